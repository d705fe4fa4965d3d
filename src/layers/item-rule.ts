// Which of a catalog's items are wanted, and in what order: a mosaic rule, or a query. It is plain data.
import { posix } from "node:path";
import { hashOf } from "../base/hash.js";
import type { Item } from "../catalog/index/item.js";

/** A date is in milliseconds, and a pixel's size in metres. */
export interface ItemFields {
  readonly id: number;
  readonly name: string;
  readonly date: number | null;
  readonly pixelSize: number;
}

export type Operand =
  { readonly field: keyof ItemFields; readonly letterCase?: "upper" | "lower" } | { readonly value: string | number };

export type Comparison = "=" | "<" | "<=" | "like";

export type Condition =
  | { readonly all: readonly Condition[] }
  | { readonly any: readonly Condition[] }
  | { readonly not: Condition }
  | { readonly isNull: Operand }
  | { readonly test: Comparison; readonly left: Operand; readonly right: Operand };

export interface Ordering {
  /** With none, it is the order of the stack. */
  readonly field?: keyof ItemFields;
  /** Numbers are ordered by their distance from this. */
  readonly from?: number;
  readonly isDescending?: boolean;
}

export interface ItemRule {
  readonly ids?: readonly number[];
  readonly where?: Condition;
  readonly order?: readonly Ordering[];
}

/** The id comes from the path, so that it outlives a rescan. It has 31 bits, as ArcGIS needs. */
export function fieldsOfItem(catalog: string, { path, scene, date }: Item, pixelSize: number): ItemFields {
  return {
    id: Number.parseInt(hashOf(`${catalog}/${path}`).slice(0, 8), 16) >>> 1 || 1,
    name: scene?.name ?? posix.parse(path).name,
    date: date ? Date.parse(date) : null,
    pixelSize,
  };
}

/** Those that the rule keeps, in its order. */
export function* underRule<One>(
  all: Iterable<One>,
  { ids, where, order }: ItemRule,
  fieldsOf: (one: One) => ItemFields,
): Iterable<One> {
  const wanted = ids && new Set(ids);
  const kept: [One, ItemFields, number][] = [];
  for (const one of all) {
    const fields = fieldsOf(one);
    if (wanted?.has(fields.id) === false || (where && !holds(where, fields))) continue;
    if (order) kept.push([one, fields, kept.length]);
    else yield one;
  }
  const compare = ({ field, from, isDescending }: Ordering, a: (typeof kept)[number], b: typeof a): number => {
    const [own, other] = [a, b].map(([, fields, place]) => (field ? fields[field] : place));
    // What has no value comes last, either way.
    if (own === null || other === null) return Number(own === null) - Number(other === null);
    const [x, y] = [own, other].map((value) => (from === undefined ? value : Math.abs((value as number) - from)));
    return (x < y ? -1 : Number(x > y)) * (isDescending ? -1 : 1);
  };
  kept.sort((a, b) => (order ?? []).reduce((found, ordering) => found || compare(ordering, a, b), 0));
  for (const [one] of kept) yield one;
}

/** As in SQL, it is undefined where a null leaves it unknown. */
function holds(condition: Condition, fields: ItemFields): boolean | undefined {
  if ("isNull" in condition) return operandOf(condition.isNull, fields) === null;
  if ("not" in condition) {
    const inner = holds(condition.not, fields);
    return inner === undefined ? undefined : !inner;
  }
  if ("test" in condition) {
    const [left, right] = [condition.left, condition.right].map((operand) => operandOf(operand, fields));
    if (left === null || right === null) return undefined;
    const { test } = condition;
    return test === "like"
      ? isLike(`${left}`, `${right}`)
      : test === "="
        ? left === right
        : test === "<"
          ? left < right
          : left <= right;
  }
  const decisive = "any" in condition;
  const results = ("any" in condition ? condition.any : condition.all).map((one) => holds(one, fields));
  return results.includes(decisive) ? decisive : results.includes(undefined) ? undefined : !decisive;
}

function operandOf(operand: Operand, fields: ItemFields): string | number | null {
  if ("value" in operand) return operand.value;
  const value = fields[operand.field];
  if (!operand.letterCase) return value;
  return operand.letterCase === "upper" ? `${value}`.toUpperCase() : `${value}`.toLowerCase();
}

/** It goes back only to the last `%`, so no pattern takes long. */
function isLike(text: string, pattern: string): boolean {
  let [at, next, star, resume] = [0, 0, -1, 0];
  while (at < text.length) {
    if (pattern[next] === "%") [star, resume] = [next++, at];
    else if (pattern[next] === "_" || pattern[next] === text[at]) [at, next] = [at + 1, next + 1];
    else if (star < 0) return false;
    else [at, next] = [++resume, star + 1];
  }
  return /^%*$/.test(pattern.slice(next));
}
