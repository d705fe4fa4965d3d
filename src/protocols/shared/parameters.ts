import { badArgument } from "../../base/errors.js";
import { parseDecimal } from "../../base/text.js";

const LONGEST_VALUE = 4096;

/** A request's parameters. Names match in any case, and an empty value counts as absent. */
export class Parameters {
  /** As they were sent. */
  readonly pairs: readonly (readonly [name: string, value: string])[];
  private readonly values: Map<string, string> = new Map();

  constructor(pairs: Iterable<readonly [string, string]>) {
    this.pairs = [...pairs];
    for (const [name, value] of this.pairs) if (value !== "") this.values.set(name.toLowerCase(), value);
  }

  static of(url: string): Parameters {
    const start = url.indexOf("?");
    return new Parameters(start < 0 ? [] : new URLSearchParams(url.slice(start + 1)));
  }

  /** Whether there is at most a key. */
  get isBare(): boolean {
    return this.pairs.every(([name]) => /^(key|login)$/i.test(name));
  }

  text(name: string, longest: number = LONGEST_VALUE): string | undefined {
    const value = this.values.get(name.toLowerCase());
    if (value && value.length > longest) throw badArgument(name, value, `at most ${longest} characters`);
    return value;
  }

  /** For one that may be repeated. */
  all(name: string): string[] {
    if (!this.values.has(name.toLowerCase())) return [];
    const values = this.pairs.filter(([own, value]) => value !== "" && own.toLowerCase() === name.toLowerCase());
    const long = values.find(([, value]) => value.length > LONGEST_VALUE);
    if (long) throw badArgument(name, long[1], `at most ${LONGEST_VALUE} characters`);
    return values.map(([, value]) => value);
  }

  required(name: string, expected: string): string {
    const value = this.text(name);
    if (value === undefined) throw badArgument(name, undefined, expected);
    return value;
  }

  /** `parse` returns undefined for a value that is not allowed. */
  parsed<T>(name: string, expected: string, parse: (value: string) => T | undefined): T | undefined {
    const value = this.text(name);
    const result = value === undefined ? undefined : parse(value.trim());
    if (value !== undefined && result === undefined) throw badArgument(name, value, expected);
    return result;
  }

  integer(name: string, least: number, most: number): number | undefined {
    return this.parsed(name, `an integer from ${least} to ${most}`, (value) => {
      const number = parseDecimal(value);
      return Number.isInteger(number) && number >= least && number <= most ? number : undefined;
    });
  }

  /** Finite, and separated by commas. */
  numbers(name: string, count: number, expected: string): number[] | undefined {
    return this.parsed(name, expected, (value) => {
      // An unescaped plus in an exponent arrives as a space.
      const numbers = value.replace(/e /gi, "e+").split(",").map(parseDecimal);
      return numbers.length === count && !numbers.some(Number.isNaN) ? numbers : undefined;
    });
  }

  /** The keys of `choices` are in lower case. */
  choice<T>(name: string, choices: Readonly<Record<string, T>>): T | undefined {
    if (this.text(name) === undefined) return undefined;
    return this.parsed(name, `one of ${Object.keys(choices).join(", ")}`, (value) =>
      Object.hasOwn(choices, value.toLowerCase()) ? choices[value.toLowerCase()] : undefined,
    );
  }

  boolean(name: string): boolean | undefined {
    return this.choice(name, { true: true, false: false, 1: true, 0: false });
  }

  /** As `0xRRGGBB`. */
  colour(name: string): number | undefined {
    return this.parsed(name, "six hex digits, RRGGBB", (value) => {
      const digits = /^(?:0x|#)?([0-9a-f]{6})$/i.exec(value)?.[1];
      return digits ? Number.parseInt(digits, 16) : undefined;
    });
  }
}

/** Undefined unless the text is an integer below `count`. */
export function tileIndex(text: string | undefined, count: number): number | undefined {
  return text && /^\d{1,10}$/.test(text) && Number(text) < count ? Number(text) : undefined;
}
