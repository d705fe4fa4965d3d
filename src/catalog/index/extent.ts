import { type Affine, applyToBox, chain, invert, stepSizes, translation } from "../../geo/affine.js";
import { type Crs, getCrs, WEB_MERCATOR, WGS84 } from "../../geo/crs.js";
import { type Box, boxAround, centreOf, cornersOf, rectAround } from "../../geo/rect.js";
import { groundMetresPerUnit, projectBox, projectedPixelSize } from "../../geo/reproject.js";
import { type Area, areasOf } from "./antimeridian.js";
import type { MosaicLayout } from "./mosaic-layout.js";

/** Where Web Mercator's square ends. */
const MERCATOR_LATITUDE = 85.0511287798066;
/** Resolutions this close count as equal. */
const ALIKE = 1.02;

/** Some mosaics seen as one image, on the finest one's grid. */
export interface MosaicImage {
  readonly crs: string;
  readonly transform: Affine;
  readonly width: number;
  readonly height: number;
}

/** Around all the mosaics. Undefined if none has a place in that CRS. */
export function boxIn(mosaics: readonly (Area | MosaicLayout)[], crs: Crs): Box | undefined {
  const areas = mosaics.flatMap((mosaic) => (!crs.period && "transform" in mosaic ? areasOf(mosaic) : mosaic));
  const corners = areas.flatMap((mosaic) => {
    const box =
      crs.id === WEB_MERCATOR && mosaic.crs !== crs.id
        ? mercatorBox(mosaic)
        : projectBox(mosaic.box, getCrs(mosaic.crs), crs).box;
    return box ? cornersOf(box) : [];
  });
  return corners.length > 0 ? boxAround(corners) : undefined;
}

/** Within ±180° and ±90°. Imagery across the antimeridian is as wide as the world. */
export function lonLatBox(mosaics: readonly Area[], farthestLatitude = 90): Box | undefined {
  const box = boxIn(mosaics, getCrs(WGS84));
  if (!box) return undefined;
  const shift = 360 * Math.round(centreOf(box)[0] / 360);
  const [west, east] = [box.minX - shift, box.maxX - shift];
  const wraps = west < -180 - 1e-9 || east > 180 + 1e-9;
  const within = (value: number, most: number): number => Math.max(-most, Math.min(most, value));
  return {
    minX: wraps ? -180 : within(west, 180),
    minY: within(box.minY, farthestLatitude),
    maxX: wraps ? 180 : within(east, 180),
    maxY: within(box.maxY, farthestLatitude),
  };
}

/** In degrees: the part that Web Mercator's tiles reach. */
export function tiledLonLatBox(mosaics: readonly Area[]): Box | undefined {
  return lonLatBox(mosaics, MERCATOR_LATITUDE);
}

function mercatorBox(mosaic: Area): Box | undefined {
  const box = tiledLonLatBox([mosaic]);
  return box && box.minY < box.maxY ? projectBox(box, getCrs(WGS84), getCrs(WEB_MERCATOR)).box : undefined;
}

export function metresPerPixel({ transform, box, crs }: MosaicLayout): number {
  return Math.min(...stepSizes(transform)) * groundMetresPerUnit(box, getCrs(crs));
}

/** Among equals, the top one. There must be at least one. */
export function finestOf(mosaics: readonly MosaicLayout[]): MosaicLayout {
  return mosaics.reduce((finest, next) => (metresPerPixel(next) * ALIKE < metresPerPixel(finest) ? next : finest));
}

/** The size of the finest pixels in another CRS's units. */
export function pixelSizeIn(mosaics: readonly MosaicLayout[], crs: Crs): number {
  const finest = finestOf(mosaics);
  const size = projectedPixelSize(centreOf(finest.box), stepSizes(finest.transform), getCrs(finest.crs), crs);
  return size ?? metresPerPixel(finest) / crs.metresPerUnit;
}

export function mosaicImage(mosaics: readonly MosaicLayout[]): MosaicImage | undefined {
  if (mosaics.length === 0) return undefined;
  const { crs, transform } = finestOf(mosaics);
  const { x, y, width, height } = rectAround(applyToBox(invert(transform), boxIn(mosaics, getCrs(crs)) as Box));
  return { crs, transform: chain(translation(x, y), transform), width, height };
}

/** The oldest first. */
export function datesOf(mosaics: readonly MosaicLayout[]): string[] {
  return [...new Set(mosaics.flatMap(({ date }) => date ?? []))].sort();
}

/** The dates of a series mostly lie on one spot. */
export function distinctAmong(mosaics: readonly MosaicLayout[]): MosaicLayout[] {
  return [...new Map(mosaics.map((one) => [`${one.crs} ${Object.values(one.box)}`, one])).values()];
}
