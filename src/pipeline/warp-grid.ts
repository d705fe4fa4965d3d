import { type Affine, apply, stepSizes } from "../geo/affine.js";
import { type Crs, HALF_WORLD, WEB_MERCATOR } from "../geo/crs.js";
import { boxOf, centreOf } from "../geo/rect.js";
import { projectedPixelSize } from "../geo/reproject.js";
import { georeferenceOf } from "../stages/resample/resample.js";
import type { Stage } from "../stages/stage.js";

/**
 * The Warp cache's grid: its levels are the usual tile zooms, and level 0 is the first that is as fine as the source.
 * Undefined where the source's middle has no place in `crs`.
 */
export function warpGrid(source: Stage, crs: Crs): Affine | undefined {
  const { sourceCrs, transform } = georeferenceOf(source);
  const size = projectedPixelSize(
    apply(transform, ...centreOf(boxOf(source.bounds))),
    stepSizes(transform),
    sourceCrs,
    crs,
  );
  if (!size) return undefined;
  const [left, top, topSize] =
    crs.id === WEB_MERCATOR
      ? [-HALF_WORLD, HALF_WORLD, HALF_WORLD / 128]
      : crs.geographic
        ? [-180, 90, 180 / 256]
        : [0, 0, 1];
  const resolution = topSize * 2 ** Math.floor(Math.log2(size / topSize) + 1e-6);
  return [left, resolution, 0, top, 0, -resolution];
}
