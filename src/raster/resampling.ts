import { LRUCache } from "lru-cache";
import type { Point, Rect } from "../geo/rect.js";

export const RESAMPLINGS = ["nearest", "bilinear", "cubic"] as const;
export type Resampling = (typeof RESAMPLINGS)[number];

/** Positions are multiples of 1/128 pixel, and weights sum to 128. */
export const SUBPIXELS = 128;

/** How the source pixels around a position are weighed, along one axis. */
export interface Kernel {
  /** How far it is stretched, from 1. At 0 it picks the nearest pixel. */
  readonly widening: number;
  /** -1 is the cubic B-spline, 0 is linear, and 1 is Catmull-Rom. Between them, they are mixed. */
  readonly curve: number;
  /**
   * How many times to add what Catmull-Rom has over linear, not stretched. That is nothing at a pixel's centre, so the
   * finest stripes, which make a moiré, gain nothing from it.
   */
  readonly sharpening: number;
}

export const NEAREST: Kernel = { widening: 0, curve: 0, sharpening: 0 };
export const LINEAR: Kernel = { widening: 1, curve: 0, sharpening: 0 };
export type Kernels = readonly [across: Kernel, down: Kernel];
/** The largest radius of a warp's kernel, in source pixels. */
export const WARP_RADIUS = 4;

/** How one axis of a target samples the same axis of its source. */
export interface Axis {
  readonly kernel: Kernel;
  /** The source pixels that are read. */
  readonly start: number;
  readonly length: number;
  /** Even. */
  readonly taps: number;
  /** For each target pixel: its first tap and its position in 128ths, both from `start`, then its weights as int16. */
  readonly entries: Int32Array;
  /** A target pixel's position from `start`, not rounded. */
  exactPosition(index: number): number;
}

/** A square of the target that maps onto the source by interpolating between its corners. */
export interface MeshCell extends Rect {
  /** Source x and y of its top left, top right, bottom left and bottom right. */
  readonly corners: readonly Point[];
}

interface WeightTable {
  readonly taps: number;
  readonly firstTap: Int32Array;
  /** The int16 weights of each 128th of a pixel. */
  readonly weightPairs: Int32Array;
}

const tables = new LRUCache<string, WeightTable>({ max: 256 });

/** Target pixel `i` has its centre at `offset + step × (i + 0.5)` in the source. */
export function planAxis(first: number, count: number, offset: number, step: number, kernel: Kernel): Axis {
  const picks = kernel.widening === 0;
  const { taps, firstTap, weightPairs } = weightTable(picks ? LINEAR : kernel);
  const exactly = (i: number): number => offset + step * (first + i + 0.5) - 0.5;
  const positionOf = (i: number): number => {
    const position = Math.round(exactly(i) * SUBPIXELS);
    return picks ? Math.floor(position / SUBPIXELS + 0.5) * SUBPIXELS : position;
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
  return { kernel, start, length, taps, entries, exactPosition: (i) => exactly(i) - start };
}

/** How many of an axis's entries belong to each target pixel. */
export function entrySize({ taps }: Axis): number {
  return 2 + taps / 2;
}

/** No pixel whose centre lies this far from a position has any weight. */
export function radiusOf({ widening, curve, sharpening }: Kernel): number {
  return Math.max(curve ? 2 * widening : widening, sharpening ? 2 : 0);
}

export function keyOf({ widening, curve, sharpening }: Kernel): string {
  return `${widening} ${curve} ${sharpening}`;
}

/** Before the weights are scaled to their sum. */
export function weightAt({ widening, curve, sharpening }: Kernel, offset: number): number {
  const distance = Math.abs(offset);
  const stretched = distance / widening;
  const bend = Math.abs(curve) * ((curve < 0 ? bSpline : catmullRom)(stretched) - triangle(stretched));
  return (triangle(stretched) + bend) / widening + sharpening * (catmullRom(distance) - triangle(distance));
}

function weightTable(kernel: Kernel): WeightTable {
  const key = keyOf(kernel);
  let table = tables.get(key);
  if (!table) {
    const radius = radiusOf(kernel);
    const taps = 2 * Math.ceil(radius);
    const firstTap = Int32Array.from({ length: SUBPIXELS }, (_, phase) => Math.floor(phase / SUBPIXELS - radius) + 1);
    const weights = new Int16Array(SUBPIXELS * taps);
    for (const [phase, tap] of firstTap.entries()) {
      const exact = Array.from({ length: taps }, (_, i) => weightAt(kernel, tap + i - phase / SUBPIXELS));
      weights.set(integerWeights(exact), phase * taps);
    }
    table = { taps, firstTap, weightPairs: new Int32Array(weights.buffer) };
    tables.set(key, table);
  }
  return table;
}

/** Rounds the running total, so that the weights sum to exactly 128 and a flat colour stays flat. */
export function integerWeights(exact: readonly number[]): number[] {
  const total = exact.reduce((sum, weight) => sum + weight);
  let [running, given] = [0, 0];
  return exact.map((weight) => {
    running += weight;
    const integer = Math.round((running / total) * SUBPIXELS) - given;
    given += integer;
    return integer;
  });
}

function triangle(distance: number): number {
  return Math.max(0, 1 - distance);
}

function catmullRom(distance: number): number {
  if (distance < 1) return (1.5 * distance - 2.5) * distance * distance + 1;
  return distance < 2 ? ((-0.5 * distance + 2.5) * distance - 4) * distance + 2 : 0;
}

function bSpline(distance: number): number {
  if (distance < 1) return (0.5 * distance - 1) * distance * distance + 2 / 3;
  return distance < 2 ? (2 - distance) ** 3 / 6 : 0;
}
