import type { Projector } from "../../geo/crs.js";
import { type Box, boxAround, intersect, overlaps, type Point, type Rect, widen } from "../../geo/rect.js";
import type { MeshCell } from "../../raster/resampling.js";

export const MESH_SIZE = 256;
/** In target pixels. */
const TOLERANCE = 1 / 8;
/** A square of this size with no point in the source is taken to be wholly outside it. */
const SMALLEST_VOID = 32;

/** Its corners are in the source's pixels at level 0. */
export interface Patch extends MeshCell {
  /** How far the source's x and y move for one target pixel. */
  readonly span: Point;
}

/**
 * Covers `square` with patches that interpolate `project` to within an eighth of a pixel. The patches depend on the
 * square alone: `wanted` and `imagery` only say which of them can be left out.
 */
export function meshOf(square: Rect, project: Projector, wanted: Rect, imagery: Box, patches: Patch[] = []): Patch[] {
  if (!intersect(square, wanted)) return patches;
  const { x, y, width: size } = square;
  if (size === 1) return addPixel(square, project, patches);
  const half = size / 2;
  const samples = Array.from({ length: 9 }, (_, i) => project(x + (i % 3) * half, y + Math.floor(i / 3) * half));
  const points = samples.filter((point) => point !== undefined);
  if (points.length === 0 && size <= SMALLEST_VOID) return patches;
  const quarters = [0, 1, 2, 3].map((i) => ({
    x: x + (i % 2) * half,
    y: y + (i >> 1) * half,
    width: half,
    height: half,
  }));

  if (points.length === 9) {
    if (!overlaps(doubled(boxAround(points)), imagery)) return patches;
    const span = spanOf(points[3], points[5], points[1], points[7], size);
    if (interpolates(points, span)) {
      for (const [i, first] of [0, 1, 3, 4].entries()) {
        patches.push({
          ...quarters[i],
          corners: [points[first], points[first + 1], points[first + 3], points[first + 4]],
          span,
        });
      }
      return patches;
    }
  }
  for (const quarter of quarters) meshOf(quarter, project, wanted, imagery, patches);
  return patches;
}

/** Beside a cut or the edge of the world, a pixel is placed by its own centre. */
function addPixel(pixel: Rect, project: Projector, patches: Patch[]): Patch[] {
  const step = 1e-3;
  const [x, y] = [pixel.x + 0.5, pixel.y + 0.5];
  const [centre, right, below] = [project(x, y), project(x + step, y), project(x, y + step)];
  if (centre && right && below) {
    patches.push({
      ...pixel,
      corners: [centre, centre, centre, centre],
      span: spanOf(centre, right, centre, below, step),
    });
  }
  return patches;
}

function spanOf(left: Point, right: Point, top: Point, bottom: Point, distance: number): Point {
  const along = (axis: 0 | 1): number => Math.hypot(right[axis] - left[axis], bottom[axis] - top[axis]) / distance;
  return [along(0), along(1)];
}

/** The middle of each side lies between two corners, and the centre between two such middles. */
const MIDDLES: readonly (readonly [number, number, number])[] = [
  [1, 0, 2],
  [3, 0, 6],
  [5, 2, 8],
  [7, 6, 8],
  [4, 3, 5],
  [4, 1, 7],
];

function interpolates(points: readonly Point[], span: Point): boolean {
  return MIDDLES.every(([middle, a, b]) =>
    span.every(
      (length, axis) => Math.abs(points[middle][axis] - (points[a][axis] + points[b][axis]) / 2) <= TOLERANCE * length,
    ),
  );
}

/** With room for bulging sides, and for the kernel. */
function doubled(box: Box): Box {
  return widen(box, Math.max(box.maxX - box.minX, box.maxY - box.minY) / 2 + 2);
}
