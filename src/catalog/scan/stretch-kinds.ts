import { isFloat, type SampleType } from "../../raster/sample-types.js";
import { automaticRange, type Measurement } from "../../stages/automatic-range.js";
import type { Range } from "../../stages/display.js";
import type { Scaling } from "../../stages/image-info.js";
import type { Stretch } from "../index/header.js";

/** Values this many times smaller than the others would all show as one grey. */
const APART = 256;
/** Reflectances and indexes stay below this, and counts are at least `APART_FROM_SHARES` times as great. */
const GREATEST_SHARE = 2;
const APART_FROM_SHARES = 16;

/** A catalog's files of one type, scale and offset. */
export interface MeasuredKind {
  readonly name: string;
  readonly type: SampleType;
  readonly scaling: Scaling;
  /** Its files among the catalog's own sample. */
  readonly first: (Measurement | undefined)[];
  /** Where it has none there, some others. */
  readonly further: (Measurement | undefined)[];
}

/** Kinds share a range, in the values that they stand for, unless they are plainly in different units. */
export function stretchOf(given: readonly MeasuredKind[], hasBytes: boolean): Stretch | undefined {
  // With one scale for all, the samples themselves compare.
  const isOneScale = new Set(given.map(({ scaling }) => String(scaling))).size === 1;
  const kinds = given.map((kind) => (isOneScale ? { ...kind, scaling: [1, 0] as const } : inValues(kind)));
  const groups: MeasuredKind[][] = [];
  for (const kind of kinds.toSorted((a, b) => magnitudeOf(b) - magnitudeOf(a))) {
    const last = groups.at(-1);
    if (last && !isApart(kind, last[0])) last.push(kind);
    else groups.push([kind]);
  }
  const ranges = groups.flatMap((group) => {
    const range = hasBytes && group.every(holdsBytes) ? ([0, 255] as const) : rangeOf(group);
    return range ? group.map(({ name, scaling }) => [name, inSamples(range, scaling)] as const) : [];
  });
  if (new Set(ranges.map(([, range]) => String(range))).size <= 1) return ranges[0]?.[1];
  return Object.fromEntries(ranges.sort(([a], [b]) => (a < b ? -1 : 1)));
}

function rangeOf(group: readonly MeasuredKind[]): Range | undefined {
  return automaticRange(group.flatMap(({ first }) => first)) ?? automaticRange(group.flatMap(({ further }) => further));
}

function endsOf({ first, further }: MeasuredKind): number[] {
  return [...first, ...further].flatMap((one) => one?.range ?? []);
}

function magnitudeOf(kind: MeasuredKind): number {
  return Math.max(0, ...endsOf(kind).map(Math.abs));
}

function isApart(kind: MeasuredKind, greatest: MeasuredKind): boolean {
  const [own, other] = [magnitudeOf(kind), magnitudeOf(greatest)];
  const isShares = own <= GREATEST_SHARE && (isFloat(kind.type) || kind.scaling[0] < 1);
  return own > 0 && other >= own * (isShares ? APART_FROM_SHARES : APART);
}

/** GIS programs widen a sheet of bytes to make room for a no-data value. */
function holdsBytes(kind: MeasuredKind): boolean {
  const ends = endsOf(kind);
  return (
    String(kind.scaling) === "1,0" &&
    Math.max(...ends) >= APART_FROM_SHARES &&
    ends.every((end) => end >= 0 && end <= 255)
  );
}

function inValues(kind: MeasuredKind): MeasuredKind {
  const convert = (one: Measurement | undefined): Measurement | undefined => scaledMeasurement(one, kind.scaling);
  return { ...kind, first: kind.first.map(convert), further: kind.further.map(convert) };
}

export function scaledMeasurement(one: Measurement | undefined, [scale, offset]: Scaling): Measurement | undefined {
  const scaled = (samples: readonly number[]): number[] =>
    samples.map((sample) => sample * scale + offset).sort((a, b) => a - b);
  const [low, high] = scaled(one?.range ?? []);
  return one && { ...one, range: [low, high], quantiles: scaled(one.quantiles) };
}

function inSamples([low, high]: Range, [scale, offset]: Scaling): Range {
  return [(low - offset) / scale, (high - offset) / scale];
}
