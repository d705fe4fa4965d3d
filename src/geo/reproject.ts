import { type Crs, getCrs, HALF_WORLD, type Projector, WGS84 } from "./crs.js";
import { type Box, boxAround, centreOf, type Point } from "./rect.js";

const STEPS = 16;

/** Where x repeats, the result lies in the copy of the world that is centred on 0. */
export function projector(from: Crs, to: Crs): Projector {
  const { period } = to;
  return (x, y) => {
    const place = from.toWgs84(x, y);
    const point = place && to.fromWgs84(place[0], place[1]);
    if (!point || !period || Math.abs(point[0]) <= period / 2 + period * 1e-12) return point;
    return [point[0] - Math.round(point[0] / period) * period, point[1]];
  };
}

export interface ProjectedBox {
  /** Around the part that has a place; undefined if none has. */
  readonly box?: Box;
  /** Whether all of it has a place. */
  readonly whole: boolean;
}

/** A box across the antimeridian or around a pole comes out as wide as the world. */
export function projectBox(box: Box, from: Crs, to: Crs): ProjectedBox {
  if (from.id === to.id) return { box, whole: true };
  const project = projector(from, to);
  const samples = lattice(box).map(([x, y]) => project(x, y));
  const poles = [90, -90].filter((latitude) => !from.geographic && holds(box, from.fromWgs84(0, latitude)));
  samples.push(...poles.map((latitude) => to.fromWgs84(0, latitude)));
  const points = samples.filter((point) => point !== undefined);
  if (points.length === 0) return { whole: false };
  const around = boxAround(points);
  const half = (to.period ?? Infinity) / 2;
  const jumps = samples.some(
    (point, i) =>
      i % (STEPS + 1) > 0 && Math.abs((point?.[0] ?? Number.NaN) - (samples[i - 1]?.[0] ?? Number.NaN)) > half,
  );
  const wraps = to.period && (jumps || poles.length > 0);
  return { box: wraps ? { ...around, minX: -half, maxX: half } : around, whole: points.length === samples.length };
}

/** As `projectBox`, but a box across the antimeridian stays narrow, and runs on past the world's edge. */
export function projectBoxUnwrapped(box: Box, from: Crs, to: Crs): Box | undefined {
  const { box: wrapped, whole } = projectBox(box, from, to);
  const { period } = to;
  if (!wrapped || !whole || !period || wrapped.maxX - wrapped.minX < period / 2) return wrapped;
  const project = projector(from, to);
  const points = lattice(box).map((point) => project(...point) as Point);
  const [middle] = points[points.length >> 1];
  const around = boxAround(points.map(([x, y]): Point => [nearest(x, middle, period), y]));
  // Around a pole, or most of the world, there is no narrow way.
  return around.maxX - around.minX < period / 2 ? around : wrapped;
}

/** Where x repeats, the copy of it that is nearest to another. */
export function nearest(x: number, other: number, period: number | undefined): number {
  return period ? x - period * Math.round((x - other) / period) : x;
}

/** The size of a pixel at `at`, in the units of `to`: the shorter of its two sides. */
export function projectedPixelSize(at: Point, size: Point, from: Crs, to: Crs): number | undefined {
  const project = projector(from, to);
  const [here, across, down] = [project(...at), project(at[0] + size[0], at[1]), project(at[0], at[1] + size[1])];
  if (!here || !across || !down) return undefined;
  const side = (end: Point): number => Math.hypot(nearest(end[0], here[0], to.period) - here[0], end[1] - here[1]);
  return Math.min(side(across), side(down)) || undefined;
}

/** Metres on the ground for one unit northwards at the middle of a box. Far from the equator, Mercator's is well under one. */
export function groundMetresPerUnit(box: Box, crs: Crs): number {
  const [x, y] = centreOf(box);
  const step = 1 / crs.metresPerUnit;
  const project = projector(crs, getCrs(WGS84));
  const [a, b] = [project(x, y), project(x, y + step)];
  if (!a || !b || Math.abs(a[1]) > 89) return crs.metresPerUnit;
  const degrees = Math.hypot((nearest(b[0], a[0], 360) - a[0]) * Math.cos((a[1] * Math.PI) / 180), b[1] - a[1]);
  return (degrees * HALF_WORLD) / 180 / step;
}

export function lattice(box: Box): Point[] {
  return Array.from({ length: (STEPS + 1) ** 2 }, (_, i) => [
    box.minX + ((box.maxX - box.minX) * (i % (STEPS + 1))) / STEPS,
    box.minY + ((box.maxY - box.minY) * Math.floor(i / (STEPS + 1))) / STEPS,
  ]);
}

function holds(box: Box, point: Point | undefined): boolean {
  return !!point && point[0] >= box.minX && point[0] <= box.maxX && point[1] >= box.minY && point[1] <= box.maxY;
}
