import type { Box, Point } from "./rect.js";

/** In GDAL's order: x' = [0] + x·[1] + y·[2], and y' = [3] + x·[4] + y·[5]. Pixels count from their outer corner. */
export type Affine = readonly [number, number, number, number, number, number];

export const IDENTITY: Affine = [0, 1, 0, 0, 0, 1];

export function scaling(x: number, y: number): Affine {
  return [0, x, 0, 0, 0, y];
}

export function translation(x: number, y: number): Affine {
  return [x, 1, 0, y, 0, 1];
}

/** The pixels of a north-up picture of `box`. */
export function northUp(box: Box, width: number, height: number): Affine {
  return [box.minX, (box.maxX - box.minX) / width, 0, box.maxY, 0, (box.minY - box.maxY) / height];
}

export function apply(t: Affine, x: number, y: number): Point {
  return [t[0] + x * t[1] + y * t[2], t[3] + x * t[4] + y * t[5]];
}

/** Written out, because it runs for every file of an index and of a map. */
export function applyToBox(t: Affine, { minX, minY, maxX, maxY }: Box): Box {
  const westX = t[0] + minX * t[1];
  const eastX = t[0] + maxX * t[1];
  const westY = t[3] + minX * t[4];
  const eastY = t[3] + maxX * t[4];
  return {
    minX: Math.min(westX, eastX) + Math.min(minY * t[2], maxY * t[2]),
    minY: Math.min(westY, eastY) + Math.min(minY * t[5], maxY * t[5]),
    maxX: Math.max(westX, eastX) + Math.max(minY * t[2], maxY * t[2]),
    maxY: Math.max(westY, eastY) + Math.max(minY * t[5], maxY * t[5]),
  };
}

/** `first`, then `second`. */
export function chain(first: Affine, second: Affine): Affine {
  const [x, y] = apply(second, first[0], first[3]);
  return [
    x,
    second[1] * first[1] + second[2] * first[4],
    second[1] * first[2] + second[2] * first[5],
    y,
    second[4] * first[1] + second[5] * first[4],
    second[4] * first[2] + second[5] * first[5],
  ];
}

export function invert(t: Affine): Affine {
  if (isAxisAligned(t)) return [-t[0] / t[1], 1 / t[1], 0, -t[3] / t[5], 0, 1 / t[5]];
  const determinant = t[1] * t[5] - t[2] * t[4];
  const [a, b, c, d] = [t[5] / determinant, -t[2] / determinant, -t[4] / determinant, t[1] / determinant];
  return [-(a * t[0] + b * t[3]), a, b, -(c * t[0] + d * t[3]), c, d];
}

export function isInvertible(t: Affine): boolean {
  return t.every(Number.isFinite) && invert(t).every(Number.isFinite);
}

/** Neither rotated nor sheared; it may be flipped. */
export function isAxisAligned(t: Affine): boolean {
  return t[2] === 0 && t[4] === 0;
}

/** The lengths of one step across and one step down. */
export function stepSizes(t: Affine): Point {
  return [Math.hypot(t[1], t[4]), Math.hypot(t[2], t[5])];
}
