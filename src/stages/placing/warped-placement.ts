import { type Affine, apply, applyToBox, chain, IDENTITY, invert, scaling, stepSizes } from "../../geo/affine.js";
import type { Projector } from "../../geo/crs.js";
import { interpolated } from "../../geo/fit/interpolated.js";
import { type Box, boxAround, intersectBoxes, type Point, widen } from "../../geo/rect.js";
import type { Placement } from "../placement.js";

/** Points along each side of an image, between which its outline is all but straight. */
const SIDE_STEPS = 16;

/** An image that no affine transform places. */
export interface WarpedImage {
  readonly stamp: string;
  /** Around the image, in its CRS. */
  readonly footprint: Box;
  /** From the CRS to the image's pixels, at its middle. */
  readonly tangent: Affine;
  /** How many squares of a mesh it takes to cross the image, and miss no bend. */
  readonly squares: number;
  /** For an image that follows the terrain: from its CRS to degrees, and from there and a height to its pixels. */
  readonly sensor?: {
    readonly toWgs84: Projector;
    toPixel(longitude: number, latitude: number, height: number | undefined): Point | undefined;
  };
  readonly toPixel: Projector;
  locate(column: number, row: number): Point | undefined;
}

export function outlineOf(width: number, height: number, steps: number = SIDE_STEPS): Point[] {
  const side = (at: (share: number) => Point): Point[] => Array.from({ length: steps }, (_, i) => at(i / steps));
  return [
    ...side((share) => [0, share * height]),
    ...side((share) => [share * width, height]),
    ...side((share) => [width, (1 - share) * height]),
    ...side((share) => [(1 - share) * width, 0]),
  ];
}

/** Around points of an outline, with room for it to bulge between them. */
export function footprintAround(points: readonly Point[]): Box {
  const box = boxAround(points);
  return widen(box, Math.min(box.maxX - box.minX, box.maxY - box.minY) / 1024);
}

/** `fromCrs` leads to the coordinates that the placement is asked about. */
export function warpedPlacement(image: WarpedImage, fromCrs: Affine = IDENTITY): Placement {
  const { sensor } = image;
  const toCrs = invert(fromCrs);
  const footprint = applyToBox(fromCrs, image.footprint);
  // Two digits, so that the scenes of one survey agree on their mosaic's grid.
  const [across, down] = stepSizes(image.tangent).map((pixels) => Number((1 / pixels).toPrecision(2)));
  return {
    footprint,
    fingerprint: image.stamp,
    grid: chain(scaling(across, -down), fromCrs),
    followsTerrain: !!sensor,
    async mappingFor(region, context, terrain) {
      const square = Math.min(footprint.maxX - footprint.minX, footprint.maxY - footprint.minY) / image.squares;
      if (!terrain || !sensor)
        return { project: (x, y) => image.toPixel(...apply(toCrs, x, y)), stamp: `${image.stamp} ${toCrs}`, square };
      const heightAt = await terrain.read(intersectBoxes(region, footprint), context);
      const toWgs84 = interpolated((x, y) => sensor.toWgs84(...apply(toCrs, x, y)), terrain.straight);
      const [, a, b, , c, d] = chain(toCrs, image.tangent);
      return {
        project(x, y) {
          const place = toWgs84(x, y);
          return place && sensor.toPixel(place[0], place[1], heightAt(x, y));
        },
        stamp: `${image.stamp} ${toCrs}`,
        square: Math.min(square, terrain.square),
        span: [Math.hypot(a, b), Math.hypot(c, d)],
      };
    },
    locate(column, row) {
      const point = image.locate(column, row);
      return point && apply(fromCrs, ...point);
    },
    transformed: (next) => warpedPlacement(image, chain(fromCrs, next)),
  };
}
