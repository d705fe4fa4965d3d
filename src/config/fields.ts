import { text, type ValueType } from "./values.js";

/** One setting. The tables in `settings/` are made of these, and drive the parser. */
export type Field<T> = {
  readonly name: string;
  readonly doc: string;
  /** Why the setting has no effect, if it has none. */
  readonly whyIgnored?: string;
  /** Never set. In a list, so that inference keeps `undefined`. */
  readonly __value?: readonly [T];
} & (
  | {
      readonly place: "attribute" | "element" | "content";
      readonly type: ValueType<unknown>;
      readonly fallback: unknown;
    }
  | { readonly place: "elements"; readonly type: ValueType<unknown> }
  | { readonly place: "section" | "optional section" | "sections"; readonly shape: Shape }
);

export interface Shape<Fields extends FieldTable = FieldTable> {
  readonly fields: Fields;
  /** Says what is wrong with the values together, if anything is. */
  readonly check?: (values: never) => string | undefined;
}

export type FieldTable = Readonly<Record<string, Field<unknown>>>;
export type ValuesOf<Fields extends FieldTable> = {
  readonly [Key in keyof Fields]: Fields[Key] extends Field<infer T> ? T : never;
};
export type Settled<S> = S extends Shape<infer Fields> ? ValuesOf<Fields> : never;

/** In place of a default. */
export const REQUIRED: unique symbol = Symbol("required");

type Value<T, Fallback> = Field<Fallback extends undefined ? T | undefined : T>;
type Fallback<T> = T | undefined | typeof REQUIRED;

export function shape<Fields extends FieldTable>(
  fields: Fields,
  check?: (values: ValuesOf<Fields>) => string | undefined,
): Shape<Fields> {
  return { fields, check };
}

export function attribute<T, F extends Fallback<T>>(
  name: string,
  type: ValueType<T>,
  fallback: F,
  doc: string,
): Value<T, F> {
  return { place: "attribute", name, type, fallback, doc };
}

/** A child element that holds only text. */
export function element<T, F extends Fallback<T>>(
  name: string,
  type: ValueType<T>,
  fallback: F,
  doc: string,
): Value<T, F> {
  return { place: "element", name, type, fallback, doc };
}

/** An element of Express Server's that is accepted, whatever it holds, with a warning. */
export function ignored(name: string, why: string): Field<undefined> {
  return { place: "element", name, type: text, fallback: undefined, doc: `Has no effect: ${why}.`, whyIgnored: why };
}

export function elements<T>(name: string, type: ValueType<T>, doc: string): Field<readonly T[]> {
  return { place: "elements", name, type, doc };
}

/** The element's own text. */
export function content<T, F extends Fallback<T>>(type: ValueType<T>, fallback: F, doc: string): Value<T, F> {
  return { place: "content", name: "", type, fallback, doc };
}

/** A child element with settings of its own. Left out, it has their defaults. */
export function section<Fields extends FieldTable>(
  name: string,
  of: Shape<Fields>,
  doc: string,
): Field<ValuesOf<Fields>> {
  return { place: "section", name, shape: of, doc };
}

export function optionalSection<Fields extends FieldTable>(
  name: string,
  of: Shape<Fields>,
  doc: string,
): Field<ValuesOf<Fields> | undefined> {
  return { place: "optional section", name, shape: of, doc };
}

export function sections<Fields extends FieldTable>(
  name: string,
  of: Shape<Fields>,
  doc: string,
): Field<readonly ValuesOf<Fields>[]> {
  return { place: "sections", name, shape: of, doc };
}
