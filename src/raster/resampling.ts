import { LRUCache } from "lru-cache";
import type { Point, Rect } from "../geo/rect.js";

/** The kernels know each by its place in this list. */
export const RESAMPLINGS = ["nearest", "bilinear", "cubic"] as const;
export type Resampling = (typeof RESAMPLINGS)[number];

/** Positions are whole multiples of 1/128 pixel, and weights sum to 128. */
export const SUBPIXELS = 128;
const WIDEST_KERNEL = 8;

/** How one axis of a target samples the same axis of its source. */
export interface Axis {
  /** The source pixels that are read. */
  readonly start: number;
  readonly length: number;
  /** Even. */
  readonly taps: number;
  /** Whether at most three of them have weight, and none a negative one. */
  readonly isNarrow: boolean;
  /** For each target pixel: its first tap and its position in 128ths, both from `start`, then its weights as int16. */
  readonly entries: Int32Array;
}

/** A square of the target that maps onto the source by interpolating between its corners. */
export interface MeshCell extends Rect {
  /** Source x and y of its top left, top right, bottom left and bottom right. */
  readonly corners: readonly Point[];
}

/** 0 is none, 1 is 1-6-1 and 2 is 1-2-1. */
export type Smoothing = 0 | 1 | 2;

interface WeightTable {
  readonly taps: number;
  readonly firstTap: Int32Array;
  readonly weightPairs: Int32Array;
}

const tables = new LRUCache<string, WeightTable>({ max: 256 });

/** Target pixel `i` has its centre at `offset + step × (i + 0.5)` in the source. A reduction widens the kernel. */
export function planAxis(first: number, count: number, offset: number, step: number, resampling: Resampling): Axis {
  const widening = resampling === "nearest" ? 1 : wideningFor(step);
  const { taps, firstTap, weightPairs } = weightTable(resampling, widening);
  const positionOf = (i: number): number => {
    const position = Math.round((offset + step * (first + i + 0.5) - 0.5) * SUBPIXELS);
    return resampling === "nearest" ? Math.floor(position / SUBPIXELS + 0.5) * SUBPIXELS : position;
  };
  const ends = [positionOf(0), positionOf(count - 1)];
  const start = Math.floor(Math.min(...ends) / SUBPIXELS) + firstTap[0];
  const length = Math.floor(Math.max(...ends) / SUBPIXELS) + firstTap[SUBPIXELS - 1] + taps - start;
  const pairs = taps / 2;
  const entries = new Int32Array(count * (2 + pairs));
  for (let i = 0, at = 0; i < count; i++) {
    const position = (positionOf(i) - start * SUBPIXELS) | 0;
    const phase = position & (SUBPIXELS - 1);
    entries[at++] = (position >> 7) + firstTap[phase];
    entries[at++] = position;
    for (let pair = 0; pair < pairs; pair++) entries[at++] = weightPairs[phase * pairs + pair];
  }
  return { start, length, taps, isNarrow: resampling !== "cubic" && widening <= 1.5, entries };
}

/** Source pixels are themselves means over their area, so the kernel need add only the rest of the blur. */
function wideningFor(step: number): number {
  return Math.min(WIDEST_KERNEL, Math.round(Math.sqrt(Math.max(1, step * step - 0.5)) * 16) / 16);
}

/** Four int16 weights for each 128th of a pixel. */
export function cubicWeights(): Int32Array {
  return weightTable("cubic", 1).weightPairs;
}

function weightTable(resampling: Resampling, widening: number): WeightTable {
  const key = `${resampling} ${widening}`;
  let table = tables.get(key);
  if (!table) {
    const [shape, radius] = resampling === "cubic" ? [catmullRom, 2 * widening] : [triangle, widening];
    const taps = 2 * Math.ceil(radius);
    const firstTap = Int32Array.from({ length: SUBPIXELS }, (_, phase) => Math.floor(phase / SUBPIXELS - radius) + 1);
    const weights = new Int16Array(SUBPIXELS * taps);
    for (const [phase, tap] of firstTap.entries()) {
      const exact = Array.from({ length: taps }, (_, i) => shape(Math.abs(tap + i - phase / SUBPIXELS) / widening));
      weights.set(wholeWeights(exact), phase * taps);
    }
    table = { taps, firstTap, weightPairs: new Int32Array(weights.buffer) };
    tables.set(key, table);
  }
  return table;
}

/** Rounds the running total, so that the weights sum to exactly 128 and a flat colour stays flat. */
function wholeWeights(exact: readonly number[]): number[] {
  const total = exact.reduce((sum, weight) => sum + weight);
  let [running, given] = [0, 0];
  return exact.map((weight) => {
    running += weight;
    const whole = Math.round((running / total) * SUBPIXELS) - given;
    given += whole;
    return whole;
  });
}

function triangle(distance: number): number {
  return Math.max(0, 1 - distance);
}

function catmullRom(distance: number): number {
  if (distance < 1) return (1.5 * distance - 2.5) * distance * distance + 1;
  return distance < 2 ? ((-0.5 * distance + 2.5) * distance - 4) * distance + 2 : 0;
}
