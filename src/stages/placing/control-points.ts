import { badFile, unsupported } from "../../base/errors.js";
import { type Affine, apply, invert, isInvertible, stepSizes } from "../../geo/affine.js";
import type { Crs } from "../../geo/crs.js";
import { groundOf, tangentAt } from "../../geo/fit/inverse.js";
import { type Fitted, fitAffine, fitPolynomial, termCount } from "../../geo/fit/polynomial.js";
import { fitThinPlateSpline } from "../../geo/fit/thin-plate-spline.js";
import type { Point } from "../../geo/rect.js";
import type { ControlPoint } from "../georeference.js";
import { affinePlacement, type Placement } from "../placement.js";
import { footprintAround, outlineOf, warpedPlacement } from "./warped-placement.js";

export const CONTROL_POINT_FITS = ["auto", "affine", "quadratic", "cubic", "thin-plate-spline"] as const;
export type ControlPointFit = (typeof CONTROL_POINT_FITS)[number];

/** A spline's cost grows with the cube of its points. */
const MOST_SPLINE_POINTS = 1000;
const ORDERS = { affine: 1, quadratic: 2, cubic: 3 } as const;

/** The fit leads from the ground to the pixels, as the one that `gdalwarp` draws with does. Throws with the cause. */
export function controlPointPlacement(
  given: readonly ControlPoint[],
  [width, height]: Point,
  crs: Crs,
  fit: ControlPointFit,
): Placement {
  const points = withThirdPoint(inOneWorld(given, crs));
  if (points.length < 3) throw badFile(`it needs three control points, and has ${points.length}`);
  const [pixels, places] = split(points);
  const toPixels = fitAffine(places, pixels);
  if (!toPixels || !isInvertible(toPixels) || !fitAffine(pixels, places))
    throw badFile("its control points lie on one line");
  const rough = invert(toPixels);
  const stamp = `points ${fit}`;
  const toPixel = curveOf(points, fit);
  const outline = outlineOf(width, height);
  const isStraight = (curve: Fitted): boolean =>
    [...outline, ...pixels].every((pixel) => distance(curve(...apply(rough, ...pixel)), pixel) < 1e-3);
  if (!toPixel || isStraight(toPixel)) return affinePlacement(rough, { minX: 0, minY: 0, maxX: width, maxY: height });

  const step = Math.min(...stepSizes(rough));
  const locate = (column: number, row: number): Point | undefined =>
    groundOf(toPixel, [column, row], apply(rough, column, row), step);
  // A polynomial may fold over before it reaches a corner that is far from every point.
  const edge = outline.map((pixel) => locate(...pixel) ?? apply(rough, ...pixel));
  const middle = locate(width / 2, height / 2);
  const tangent: Affine | undefined = middle && tangentAt(toPixel, middle, step);
  if (!tangent || !isInvertible(tangent))
    throw badFile("its control points fold it over; correct them, or set ControlPointFit to affine");
  const squares = fit === "thin-plate-spline" ? Math.max(8, 2 * Math.sqrt(points.length)) : 4;
  return warpedPlacement({ stamp, footprint: footprintAround(edge), tangent, squares, toPixel, locate });
}

/** Undefined where the fit is affine. An order that the points cannot decide gives way to the next one down. */
function curveOf(points: readonly ControlPoint[], fit: ControlPointFit): Fitted | undefined {
  if (fit === "thin-plate-spline") {
    const [pixels, places] = split([...new Map(points.map((point) => [point.join(), point])).values()]);
    if (pixels.length > MOST_SPLINE_POINTS)
      throw unsupported(`it has ${pixels.length} control points, and a spline takes at most ${MOST_SPLINE_POINTS}`);
    const spline = fitThinPlateSpline(places, pixels);
    if (!spline) throw badFile("two of its control points give one place to different pixels");
    return spline;
  }
  const [pixels, places] = split(points);
  // Unless it is told to, gdalwarp fits no cubic.
  for (let order: number = fit === "auto" ? 2 : ORDERS[fit]; order > 1; order--) {
    const isDecided = points.length >= termCount(order) && fitPolynomial(pixels, places, order);
    const curve = isDecided && fitPolynomial(places, pixels, order);
    if (curve) return curve;
  }
  return undefined;
}

function split(points: readonly ControlPoint[]): Point[][] {
  return [0, 2].map((at) => points.map((point): Point => [point[at], point[at + 1]]));
}

/** A scene across the antimeridian has points at both ends of the world, and none near its middle. */
function inOneWorld(points: readonly ControlPoint[], { period }: Crs): readonly ControlPoint[] {
  if (!period || points.some(([, , x]) => Math.abs(x) < period / 4) || points.every(([, , x]) => x < 0)) return points;
  // A map of the whole world may have points at its corners alone. Joined at the back, it would be a mirror image.
  const joined = points.map(([column, row, x, y]): ControlPoint => [column, row, x < 0 ? x + period : x, y]);
  const [pixels, places] = split(joined);
  const fit = fitAffine(pixels, places);
  const [, own] = split(points);
  const plain = fitAffine(pixels, own);
  const miss = (by: Affine | undefined, to: Point[]): number =>
    by && isInvertible(by)
      ? Math.max(...to.map((place, i) => distance(apply(invert(by), ...place), pixels[i])))
      : Infinity;
  const isMirrored = (by: Affine | undefined): boolean => !!by && by[1] * by[5] - by[2] * by[4] > 0;
  const isWholeWorld = plain && !isMirrored(plain) && miss(plain, own) <= miss(fit, places) + 1;
  return isWholeWorld ? points : joined;
}

/** Two points on a diagonal place a north-up image. */
function withThirdPoint(points: readonly ControlPoint[]): readonly ControlPoint[] {
  const [a, b] = points;
  return points.length === 2 ? [a, b, [b[0], a[1], b[2], a[3]]] : points;
}

const distance = (a: Point, b: Point): number => Math.hypot(a[0] - b[0], a[1] - b[1]);
