import type { Operation } from "./expression.js";
import type { StepBuilder } from "./step-builder.js";

export interface MathsFunction {
  readonly least: number;
  readonly most: number;
  build(steps: StepBuilder, operands: number[]): number;
}

const taking = (count: number, build: MathsFunction["build"]): MathsFunction => ({ least: count, most: count, build });
const direct = (operation: Operation, count = 1): MathsFunction =>
  taking(count, (steps, operands) => steps.apply(operation, ...operands));
const folding = (operation: Operation): MathsFunction => ({
  least: 2,
  most: Infinity,
  build: (steps, operands) => operands.reduce((a, b) => steps.apply(operation, a, b)),
});

const UNARY: readonly Operation[] = [
  ...(["abs", "sqrt", "floor", "ceil", "round", "exp", "log", "log10", "log2"] as const),
  ...(["sin", "cos", "tan", "asin", "acos", "tanh"] as const),
];

export const FUNCTIONS: ReadonlyMap<string, MathsFunction> = new Map([
  ["where", direct("where", 3)],
  ["min", folding("min")],
  ["max", folding("max")],
  ["clip", taking(3, (steps, [value, low, high]) => steps.apply("min", steps.apply("max", value, low), high))],
  ["bit", taking(2, (steps, [value, bit]) => steps.apply("&", steps.shifted(value, bit), steps.constant(1)))],
  ["pow", direct("pow", 2)],
  ["atan", taking(1, (steps, [value]) => steps.apply("atan2", value, steps.constant(1)))],
  ["atan2", direct("atan2", 2)],
  ...UNARY.map((name) => [name, direct(name)] as const),
]);

/** As numpy, QGIS and SQL spell them. */
export const OTHER_NAMES: ReadonlyMap<string, string> = new Map([
  ["if", "where"],
  ["minimum", "min"],
  ["maximum", "max"],
  ["clamp", "clip"],
  ["power", "pow"],
  ["ln", "log"],
  ["arcsin", "asin"],
  ["arccos", "acos"],
  ["arctan", "atan"],
  ["arctan2", "atan2"],
]);
