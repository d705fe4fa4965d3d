import type { Projector } from "../../geo/crs.js";
import { type Box, boxAround, intersect, overlaps, type Point, type Rect, widen } from "../../geo/rect.js";
import type { MeshCell } from "../../raster/resampling.js";

export const MESH_SIZE = 1024;
/** In target pixels. */
const TOLERANCE = 1 / 8;
/** In source pixels, and finer than the kernels can place. Where Mercator nears a pole, nothing less can be met. */
const NEGLIGIBLE = 1 / 1024;
/** A square of this size with no point in the source is taken to be wholly outside it. */
const SMALLEST_VOID = 32;

const SMALLEST_MESH_SIZE = 4;

export function meshSizeWithin(most: number): number {
  return Math.max(SMALLEST_MESH_SIZE, Math.min(MESH_SIZE, 2 ** Math.floor(Math.log2(most))));
}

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
  const points = sample(square, project);
  if (points.length === 0 && size <= SMALLEST_VOID) return patches;
  const quarters = [0, 1, 2, 3].map((i) => ({
    x: x + (i % 2) * half,
    y: y + (i >> 1) * half,
    width: half,
    height: half,
  }));

  if (points.length === 9) {
    if (!overlaps(doubled(boxAround(points)), imagery)) return patches;
    const span = spanOf(points[3], points[5], points[1], points[7], size, size);
    if (interpolates(points, span, TOLERANCE)) {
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
  // A round box puts a line of centres on the cut itself. Just beside it, a step one way or the other stays clear.
  const [x, y] = [pixel.x + 0.5 + step / 3, pixel.y + 0.5 + step / 7];
  const centre = project(x, y);
  if (!centre) return patches;
  const stepped = (dx: number, dy: number): Point | undefined => {
    const distance = (point: Point | undefined): number =>
      point ? Math.hypot(point[0] - centre[0], point[1] - centre[1]) : Infinity;
    const [ahead, behind] = [project(x + dx, y + dy), project(x - dx, y - dy)];
    return distance(ahead) <= distance(behind) ? ahead : behind;
  };
  const [across, down] = [stepped(step, 0), stepped(0, step)];
  if (across && down) {
    patches.push({
      ...pixel,
      corners: [centre, centre, centre, centre],
      span: spanOf(centre, across, centre, down, step, step),
    });
  }
  return patches;
}

/**
 * Where a rectangle lands, found from nine points without a mesh, and with room for their error. Undefined unless the
 * mapping is tame there.
 */
export function roughLanding(rect: Rect, project: Projector): { box: Box; span: Point } | undefined {
  const points = sample(rect, project);
  if (points.length < 9) return undefined;
  const span = spanOf(points[3], points[5], points[1], points[7], rect.width, rect.height);
  const tolerance = Math.min(rect.width, rect.height, 1024) / 256;
  return interpolates(points, span, tolerance)
    ? { box: widen(boxAround(points), 2 * tolerance * Math.max(...span)), span }
    : undefined;
}

/** The corners, the middles of the sides and the centre, row by row; fewer where some have no place. */
function sample({ x, y, width, height }: Rect, project: Projector): Point[] {
  const points: Point[] = [];
  for (let i = 0; i < 9; i++) {
    const point = project(x + ((i % 3) * width) / 2, y + (Math.floor(i / 3) * height) / 2);
    if (point) points.push(point);
  }
  return points;
}

function spanOf(left: Point, right: Point, top: Point, bottom: Point, width: number, height: number): Point {
  const along = (axis: 0 | 1): number =>
    Math.hypot((right[axis] - left[axis]) / width, (bottom[axis] - top[axis]) / height);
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

function interpolates(points: readonly Point[], span: Point, tolerance: number): boolean {
  return MIDDLES.every(([middle, a, b]) =>
    span.every(
      (length, axis) =>
        Math.abs(points[middle][axis] - (points[a][axis] + points[b][axis]) / 2) <=
        Math.max(tolerance * length, NEGLIGIBLE),
    ),
  );
}

/** With room for bulging sides, and for the kernel. */
function doubled(box: Box): Box {
  return widen(box, Math.max(box.maxX - box.minX, box.maxY - box.minY) / 2 + 2);
}
