import { badArgument, unsupported } from "../base/errors.js";
import { acrossAntimeridian } from "../catalog/index/antimeridian.js";
import { boxIn } from "../catalog/index/extent.js";
import type { MosaicLayout } from "../catalog/index/mosaic-layout.js";
import type { ServerState } from "../catalog/server-state.js";
import type { Crs } from "../geo/crs.js";
import { type Box, overlaps } from "../geo/rect.js";
import { nativeGrid } from "../layers/native-grid.js";
import { boxOfBounds, type Grid, gridOver } from "../library/grid.js";
import type { Bounds } from "../library/types.js";

export interface GridOptions {
  readonly bbox?: Bounds;
  readonly resolution?: [number];
  readonly size?: [number, number];
}

export function gridFor(mosaics: readonly MosaicLayout[], state: ServerState, crs: Crs, options: GridOptions): Grid {
  const { resolution, size } = options;
  const box = boxFor(mosaics, crs, options);
  return size ? gridOver(box, 1, ...size) : nativeGrid(mosaics, state, crs, box, resolution?.[0]);
}

export function boxFor(mosaics: readonly MosaicLayout[], crs: Crs, { bbox }: GridOptions): Box {
  const own = boxIn(mosaics, crs);
  if (!own) throw unsupported(`the layer has no place in ${crs.id}`);
  const box = bbox ? boxOfBounds("--bbox", bbox) : acrossAntimeridian(own, mosaics, crs);
  const period = crs.period ?? 0;
  if (![0, period, -period].some((shift) => overlaps(own, { ...box, minX: box.minX + shift, maxX: box.maxX + shift })))
    throw badArgument("--bbox", bbox, `a box that meets the layer, at ${Object.values(own)} in ${crs.id}`);
  return box;
}
