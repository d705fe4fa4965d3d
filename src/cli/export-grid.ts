import { badArgument, unsupported } from "../base/errors.js";
import { acrossAntimeridian } from "../catalog/index/antimeridian.js";
import { boxIn, finestOf, pixelSizeIn } from "../catalog/index/extent.js";
import type { MosaicLayout } from "../catalog/index/mosaic-layout.js";
import type { ServerState } from "../catalog/server-state.js";
import { type Affine, applyToBox, chain, invert, translation } from "../geo/affine.js";
import type { Crs } from "../geo/crs.js";
import { boxOf, overlaps, rectAround } from "../geo/rect.js";
import { boxOfBounds, type Grid, gridOver } from "../library/grid.js";
import type { Bounds } from "../library/types.js";

export interface GridOptions {
  readonly bbox?: Bounds;
  readonly resolution?: [number];
  readonly size?: [number, number];
}

/** With no size or resolution, and in the layer's own CRS, the box grows to the layer's pixels, which are copied. */
export function gridFor(mosaics: readonly MosaicLayout[], state: ServerState, crs: Crs, options: GridOptions): Grid {
  const { bbox, resolution, size } = options;
  const own = boxIn(mosaics, crs);
  if (!own) throw unsupported(`the layer has no place in ${crs.id}`);
  const box = bbox ? boxOfBounds("--bbox", bbox) : acrossAntimeridian(own, mosaics, crs);
  const period = crs.period ?? 0;
  if (![0, period, -period].some((shift) => overlaps(own, { ...box, minX: box.minX + shift, maxX: box.maxX + shift })))
    throw badArgument("--bbox", bbox, `a box that meets the layer, at ${Object.values(own)} in ${crs.id}`);
  if (size || resolution || finestOf(mosaics).crs !== crs.id)
    return gridOver(box, resolution?.[0] ?? pixelSizeIn(mosaics, crs), size?.[0], size?.[1]);
  const exact = exactGrid(state, finestOf(mosaics));
  const pixels = rectAround(applyToBox(invert(exact), box));
  return {
    ...gridOver(boxOf(pixels), 1),
    transform: chain(translation(pixels.x, pixels.y), exact),
  };
}

/** A mosaic's grid is rounded a little. Where its top file lies on it, that file's own grid is the truer one. */
function exactGrid({ scanned }: ServerState, mosaic: MosaicLayout): Affine {
  const owner = [...scanned.values()].find(({ snapshot }) => snapshot.mosaics.includes(mosaic));
  const own = owner?.items.withId(mosaic.top).transform ?? mosaic.transform;
  const [x, across, skewX, y, skewY, down] = chain(own, invert(mosaic.transform));
  const isShift = [across - 1, skewX, skewY, down - 1].every((error) => Math.abs(error) < 1e-9);
  return isShift && [x, y].every((shift) => Math.abs(shift - Math.round(shift)) < 1e-3) ? own : mosaic.transform;
}
