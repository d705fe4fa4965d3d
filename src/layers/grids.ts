import type { ServerState } from "../catalog/server-state.js";
import { definedGrid, gridOnPixels, SHARED_GRIDS, type TileGrid } from "../geo/tile-grids.js";
import { extentOfLayer } from "./extent.js";
import { type Layer, mosaicsOf } from "./layers.js";

const known = new WeakMap<ServerState, Map<Layer, readonly TileGrid[]>>();

/** The shared grids, one on the layer's own pixels, and the config's. Throws `overloaded` until it has been scanned. */
export function gridsOf(layer: Layer, state: ServerState): readonly TileGrid[] {
  const byLayer = known.get(state) ?? new Map<Layer, readonly TileGrid[]>();
  known.set(state, byLayer);
  let grids = byLayer.get(layer);
  if (!grids) {
    const defined = new Map(layer.settings.tileGrids.map((grid) => [grid.name, definedGrid(grid)]));
    grids = [...SHARED_GRIDS, ...nativeGrid(layer, state), ...defined.values()];
    byLayer.set(layer, grids);
  }
  return grids;
}

export function findGrid(layer: Layer, name: string | undefined, state: ServerState): TileGrid | undefined {
  const isAsked = (grid: TileGrid): boolean => grid.name === name;
  return SHARED_GRIDS.find(isAsked) ?? gridsOf(layer, state).find(isAsked);
}

/** None where the coordinate system has no code to advertise. */
function nativeGrid(layer: Layer, state: ServerState): TileGrid[] {
  const mosaics = mosaicsOf(layer, state);
  if (mosaics.length === 0) return [];
  const { crs, transform, box } = mosaics[extentOfLayer(layer, state).finest];
  return crs.startsWith("+") ? [] : [gridOnPixels(`${layer.name}-native`, crs, transform, box)];
}
