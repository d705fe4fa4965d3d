import { SkyquiltError } from "../base/errors.js";
import { type Crs, getCrs } from "./crs.js";
import { type Box, boxAround, cornersOf, type Point, widen } from "./rect.js";
import { projectBox } from "./reproject.js";

/** The union of some polygons. Posting it shares its points, and JSON leaves them out. */
export interface Cutline {
  readonly digest: string;
  readonly crs: string;
  readonly box: Box;
  /** Doubles: for each ring, its count of points and then their x and y. Holes turn the other way. */
  readonly rings: SharedArrayBuffer;
}

const MOST_HALVINGS = 12;

/** The part of the cutline around `box`, as rings in `crs` that stray from its true course by about `tolerance`. */
export function ringsAround(cutline: Cutline, box: Box, crs: Crs, tolerance: number, mostPoints = Infinity): Point[][] {
  const own = getCrs(cutline.crs);
  const project = (point: Point): Point | undefined => {
    const place = own.id === crs.id ? point : own.toWgs84(...point);
    return place && own.id !== crs.id ? crs.fromWgs84(place[0], place[1]) : place;
  };
  // Far from the imagery, its coordinate system may fold over or end.
  const window = windowAround(box, crs, own);
  let left = mostPoints;
  const rings = unpack(cutline).map((ring) => {
    const kept = window ? within(ring, window) : [];
    const projected: Point[] = [];
    for (const [i, from] of kept.entries()) {
      trace(from, kept[(i + 1) % kept.length], project, tolerance, projected);
      if (projected.length > left)
        throw new SkyquiltError(
          "bad-argument",
          `The polygon's outline takes over ${mostPoints} points to follow; simplify it.`,
        );
    }
    left -= projected.length;
    return projected;
  });
  const { period = 0 } = crs;
  const shifts = [
    0,
    ...(period && box.maxX > period / 2 ? [period] : []),
    ...(period && box.minX < -period / 2 ? [-period] : []),
  ];
  return shifts.flatMap((shift) => rings.map((ring) => ring.map(([x, y]): Point => [x + shift, y])));
}

/** The part of `box` that the cutline's own box reaches, or all of it where that cannot be told. */
export function trimmedTo(cutline: Cutline, box: Box, crs: Crs): Box {
  const { box: reach, whole } = projectBox(cutline.box, getCrs(cutline.crs), crs);
  if (!reach || !whole || Math.max(-box.minX, box.maxX) > (crs.period ?? Infinity) / 2) return box;
  const [minX, minY] = [Math.max(box.minX, reach.minX), Math.max(box.minY, reach.minY)];
  const [maxX, maxY] = [Math.min(box.maxX, reach.maxX), Math.min(box.maxY, reach.maxY)];
  return minX < maxX && minY < maxY ? { minX, minY, maxX, maxY } : box;
}

function unpack({ rings }: Cutline): Point[][] {
  const numbers = new Float64Array(rings);
  const unpacked: Point[][] = [];
  for (let at = 0; at < numbers.length; at += 1 + 2 * numbers[at])
    unpacked.push(Array.from({ length: numbers[at] }, (_, i) => [numbers[at + 1 + 2 * i], numbers[at + 2 + 2 * i]]));
  return unpacked;
}

function windowAround(box: Box, crs: Crs, own: Crs): Box | undefined {
  const near = projectBox(box, crs, own).box;
  if (!near) return undefined;
  const wide = widen(near, Math.min(near.maxX - near.minX, near.maxY - near.minY) / 4);
  const half = own.period && crs.period ? own.period / 2 : undefined;
  const latitude = !own.geographic ? Infinity : crs.geographic ? 90 : 89.99999;
  const corners = cornersOf(half ? { ...wide, minX: -half, maxX: half } : wide);
  return boxAround(corners.map(([x, y]) => [x, Math.max(-latitude, Math.min(latitude, y))]));
}

/** Sutherland and Hodgman's cut, one side of the box at a time. */
function within(ring: Point[], { minX, minY, maxX, maxY }: Box): Point[] {
  let points = ring;
  for (const [axis, edge, sign] of [
    [0, minX, 1],
    [0, maxX, -1],
    [1, minY, 1],
    [1, maxY, -1],
  ]) {
    const kept: Point[] = [];
    for (const [i, from] of points.entries()) {
      const to = points[(i + 1) % points.length];
      const [a, b] = [sign * (from[axis] - edge), sign * (to[axis] - edge)];
      if (a >= 0) kept.push(from);
      if (a * b < 0) kept.push(between(from, to, a / (a - b)));
    }
    points = kept;
  }
  return points;
}

function between(from: Point, to: Point, share: number): Point {
  return [from[0] + (to[0] - from[0]) * share, from[1] + (to[1] - from[1]) * share];
}

/** Adds a side without its end. A side that is straight in degrees is a curve on the map. */
function trace(
  from: Point,
  to: Point,
  project: (point: Point) => Point | undefined,
  tolerance: number,
  into: Point[],
  halvings = 0,
): void {
  const middle = between(from, to, 0.5);
  const [start, centre, end] = [from, middle, to].map(project);
  const chord = start && end && between(start, end, 0.5);
  const isStraight = chord && centre && Math.hypot(chord[0] - centre[0], chord[1] - centre[1]) <= tolerance;
  if (isStraight || halvings === MOST_HALVINGS || !(start || centre || end)) {
    if (start) into.push(start);
    return;
  }
  trace(from, middle, project, tolerance, into, halvings + 1);
  trace(middle, to, project, tolerance, into, halvings + 1);
}
