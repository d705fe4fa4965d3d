import { finestOf, pixelSizeIn } from "../catalog/index/extent.js";
import type { MosaicLayout } from "../catalog/index/mosaic-layout.js";
import type { ServerState } from "../catalog/server-state.js";
import { type Affine, applyToBox, chain, invert, translation } from "../geo/affine.js";
import type { Crs } from "../geo/crs.js";
import { type Box, rectAround, widen } from "../geo/rect.js";

/** In pixels. An edge that is written with too few digits takes no more of them. */
const LEEWAY = 1e-3;

/** A box at full resolution, unless one is given. In the finest files' own CRS it grows to their pixels, which are copied. */
export function nativeGrid(
  mosaics: readonly MosaicLayout[],
  state: ServerState,
  crs: Crs,
  box: Box,
  resolution?: number,
): { transform: Affine; width: number; height: number } {
  const [finest, size] = [finestOf(mosaics), resolution ?? pixelSizeIn(mosaics, crs)];
  const grid: Affine =
    !resolution && finest.crs === crs.id ? exactGrid(state, finest) : [box.minX, size, 0, box.maxY, 0, -size];
  const { x, y, width, height } = rectAround(widen(applyToBox(invert(grid), box), -LEEWAY));
  return { transform: chain(translation(x, y), grid), width: Math.max(1, width), height: Math.max(1, height) };
}

/** A mosaic's grid is rounded a little. Where its top file lies on it, that file's own grid is the truer one. */
function exactGrid({ scanned }: ServerState, mosaic: MosaicLayout): Affine {
  const owner = [...scanned.values()].find(({ snapshot }) => snapshot.mosaics.includes(mosaic));
  const own = owner?.items.withId(mosaic.top).transform ?? mosaic.transform;
  const [x, across, skewX, y, skewY, down] = chain(own, invert(mosaic.transform));
  const isShift = [across - 1, skewX, skewY, down - 1].every((error) => Math.abs(error) < 1e-9);
  return isShift && [x, y].every((shift) => Math.abs(shift - Math.round(shift)) < 1e-3) ? own : mosaic.transform;
}
