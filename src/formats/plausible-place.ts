import { badFile } from "../base/errors.js";
import { type Affine, applyToBox, isInvertible, stepSizes } from "../geo/affine.js";
import { getCrs } from "../geo/crs.js";
import { type Box, boxOf } from "../geo/rect.js";
import type { Reader } from "./reader.js";

/** In metres. A mosaic's grid cannot count finer pixels across the world, or reach farther. */
const FINEST_PIXEL = 1e-5;
const FARTHEST_EDGE = 1e13;

/** Refuses georeferencing that no imagery can have, since one such file would spoil its whole mosaic. */
export function checkPlace({ info: { transform, crs }, bounds }: Reader): void {
  if (!transform || !isInvertible(transform)) return;
  const unit = metresPerUnit(crs);
  if (unit) checkExtent(transform, applyToBox(transform, boxOf(bounds)), unit);
}

/** `unit` is that of the footprint, in metres. */
export function checkExtent(transform: Affine, footprint: Box, unit: number): void {
  const pixel = Math.min(...stepSizes(transform)) * unit;
  if (pixel < FINEST_PIXEL) throw badFile(`its georeferencing is damaged: a pixel would be ${pixel.toPrecision(2)} m`);
  const edge = Math.max(...Object.values(footprint).map(Math.abs)) * unit;
  if (edge > FARTHEST_EDGE)
    throw badFile(`its georeferencing is damaged: an edge would lie ${edge.toPrecision(2)} m from the origin`);
}

/** An unknown system is reported when the file is placed; its pixels can still be read. */
function metresPerUnit(crs: string | undefined): number | undefined {
  try {
    return crs ? getCrs(crs).metresPerUnit : undefined;
  } catch {
    return undefined;
  }
}
