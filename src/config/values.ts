import { homedir } from "node:os";
import { resolve } from "node:path";
import { parseDecimal } from "../base/text.js";

/** One kind of value that a person can type. */
export interface ValueType<T> {
  /** Completes "expected …". */
  readonly expected: string;
  /** For the XML Schema. */
  readonly schema: {
    readonly base: "string" | "decimal" | "integer" | "boolean";
    readonly choices?: readonly string[];
    readonly range?: readonly [least: number, most: number];
  };
  /** Undefined if the text is not such a value. `folder` is the config file's. */
  parse(text: string, folder: string): T | undefined;
  /** For text that is not such a value: the whole message, where `expected` would not show the mistake. */
  explain?(text: string, label: string): string | undefined;
  /** For text that is valid, but that means something else where numbers are written otherwise. */
  doubt?(text: string): string | undefined;
}

export const text: ValueType<string> = { expected: "text", schema: { base: "string" }, parse: (value) => value };

export function matching(pattern: RegExp, expected: string): ValueType<string> {
  return { expected, schema: { base: "string" }, parse: (value) => (pattern.test(value) ? value : undefined) };
}

const TRUTHS: ReadonlyMap<string, boolean> = new Map([
  ...["true", "yes", "on", "1"].map((word) => [word, true] as const),
  ...["false", "no", "off", "0"].map((word) => [word, false] as const),
]);

export const boolean: ValueType<boolean> = {
  expected: "true or false",
  schema: { base: "boolean" },
  parse: (value) => TRUTHS.get(value.toLowerCase()),
};

/** An element that means true just by being there. */
export const flag: ValueType<boolean> = {
  ...boolean,
  parse: (value, folder) => value === "" || boolean.parse(value, folder),
};

export function decimal(expected: string, isAllowed: (value: number) => boolean = () => true): ValueType<number> {
  return {
    expected,
    schema: { base: "decimal" },
    parse(value) {
      const number = parseDecimal(value);
      return !Number.isNaN(number) && isAllowed(number) ? number : undefined;
    },
    doubt(value) {
      const digits = value.replace(".", "");
      // A fraction is seldom written with a closing zero, and 2.048 is a size.
      const isGrouped = /^-?[1-9]\d{0,2}\.\d{3}$/.test(value) && (digits.endsWith("0") || Number(digits) % 512 === 0);
      return isGrouped ? `which is read as ${Number(value)}; if you mean ${digits}, write it with no dot` : undefined;
    },
  };
}

export const positive: ValueType<number> = decimal("a number above 0", (value) => value > 0);
export const notNegative: ValueType<number> = decimal("a number from 0 up", (value) => value >= 0);

export function integer(least: number, most: number): ValueType<number> {
  const isAllowed = (value: number): boolean => Number.isInteger(value) && value >= least && value <= most;
  return {
    ...decimal(`an integer from ${least} to ${most}`, isAllowed),
    schema: { base: "integer", range: [least, most] },
  };
}

export function oneOf<const T extends string>(choices: readonly T[]): ValueType<T> {
  return {
    expected: `one of ${choices.join(", ")}`,
    schema: { base: "string", choices },
    parse: (value) => choices.find((choice) => choice.toLowerCase() === value.toLowerCase()),
  };
}

export const LIST_SEPARATOR = /[\s,;]+/;

/** Separated by commas or white space. */
export function listOf<T>(
  item: ValueType<T>,
  expected: string,
  isAllowed: (items: T[]) => boolean = () => true,
): ValueType<T[]> {
  return {
    expected,
    schema: { base: "string" },
    parse(value, folder) {
      const items = value
        .split(LIST_SEPARATOR)
        .filter(Boolean)
        .map((part) => item.parse(part, folder));
      return items.every((parsed) => parsed !== undefined) && isAllowed(items as T[]) ? (items as T[]) : undefined;
    },
    doubt(value) {
      const pair = /[\d.]+,\d+/.exec(value)?.[0];
      const isMixed = item.doubt && pair && /\d(\s+|\s*;\s*|,\s+)[-\d]/.test(value);
      return isMixed ? `in which ${pair} is read as two numbers; write a fraction with a dot` : undefined;
    },
  };
}

export const path: ValueType<string> = {
  expected: "a path",
  schema: { base: "string" },
  parse(value, folder) {
    // Windows Explorer's "Copy as path" adds the quotes, and a config written there has backslashes.
    const bare = value.replace(/^"(.*)"$/, "$1").replace(/^~(?=$|[/\\])/, () => homedir());
    return bare ? resolve(folder, bare.replaceAll("\\", "/")) : undefined;
  },
};
