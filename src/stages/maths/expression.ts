import { quote, SkyquiltError } from "../../base/errors.js";

/** The kernel knows an operation by its place in this list. */
export const OPERATIONS = [
  ...["+", "-", "*", "/", "<", "<=", ">", ">=", "==", "!=", "and", "or", "not", "&", "|", "where"],
  ...["negate", "abs", "sqrt", "floor", "ceil", "round", "min", "max", "atan2"],
  ...["pow", "%", "exp", "log", "log10", "log2", "sin", "cos", "tan", "asin", "acos", "tanh"],
] as const;
export type Operation = (typeof OPERATIONS)[number];

/** A band is a place in `bands`, and an operand is the place of an earlier step. */
export type Step =
  | { readonly band: number }
  | { readonly constant: number }
  | { readonly operation: Operation; readonly operands: readonly number[] };

export interface BandReference {
  /** In lower case. */
  readonly name: string;
  /** Where it is first written. */
  readonly at: number;
}

export interface Result {
  readonly text: string;
  readonly step: number;
  /** Those that it is computed from. It has no value where one of them has none. */
  readonly bands: readonly number[];
}

/** Band maths as steps, each of which is computed once. */
export interface Expression {
  readonly text: string;
  readonly bands: readonly BandReference[];
  readonly steps: readonly Step[];
  readonly results: readonly Result[];
}

/** Each result is one of these bands as it is. A name may be any text. */
export function plainBands(names: readonly string[]): Expression {
  const distinct = [...new Set(names)];
  return {
    text: names.join(";"),
    bands: distinct.map((name) => ({ name: name.toLowerCase(), at: 0 })),
    steps: distinct.map((_, band) => ({ band })),
    results: names.map((text) => ({ text, step: distinct.indexOf(text), bands: [distinct.indexOf(text)] })),
  };
}

/** For each result, the band that it is, unless it is computed. */
export function bareBands({ steps, results }: Expression): (number | undefined)[] {
  return results.map(({ step }) => ("band" in steps[step] ? steps[step].band : undefined));
}

/** The same for expressions that differ only in how they are written. */
export function stampOf({ steps, results }: Expression): string {
  // Stored blocks are named by it, so a constant is marked only where it could be taken for a band that comes later.
  const isLikeBand = (step: Step, at: number): boolean =>
    "constant" in step && steps.some((one, i) => i > at && "band" in one && one.band === step.constant);
  const written = steps.map((step, at) => (isLikeBand(step, at) ? "=" : "") + Object.values(step).join());
  return JSON.stringify([written, results.map(({ step }) => step)]);
}

/** Points at a place in the text. `label` is the parameter or the setting that holds it. */
export function mistakeIn(label: string, text: string, at: number, problem: string): SkyquiltError {
  const place = at < text.length ? `character ${at + 1}, ${quote(text.slice(at, at + 20))}` : "its end";
  return new SkyquiltError("bad-argument", `${label} has a mistake at ${place}: ${problem}`);
}
