import { SkyquiltError } from "../base/errors.js";
import { datesOf } from "../catalog/index/extent.js";
import type { MosaicLayout } from "../catalog/index/mosaic-layout.js";
import type { ServerState } from "../catalog/server-state.js";
import { WEB_MERCATOR, WGS84 } from "../geo/crs.js";
import type { Box } from "../geo/rect.js";
import type { TileGrid } from "../geo/tile-grids.js";
import type { LayerExtent } from "./extent.js";
import { configuredCodes, extentOfLayer, isCode } from "./extent.js";
import { gridsOf } from "./grids.js";
import { isScanned, type Layer, mosaicsOf } from "./layers.js";

/** A layer that has imagery on the map, as it is advertised. */
export interface LayerMetadata {
  readonly layer: Layer;
  readonly mosaics: readonly MosaicLayout[];
  readonly lonLat: Box;
  readonly extent: LayerExtent;
  /** The codes of its coordinate systems. */
  readonly crsCodes: readonly string[];
  readonly grids: readonly TileGrid[];
  /** The oldest first. */
  readonly dates: readonly string[];
}

const known = new WeakMap<ServerState, Map<Layer, LayerMetadata | undefined>>();

export function serviceTitle({ settings: { globals } }: ServerState): string {
  return globals.service.title || globals.topLayer.title || "Skyquilt";
}

/** A layer is listed once it has been scanned. Throws `overloaded` if none has been yet. */
export function listedMetadata(layers: readonly Layer[], state: ServerState): LayerMetadata[] {
  const ready = layers.filter((layer) => isScanned(layer, state));
  if (ready.length === 0 && layers.length > 0)
    throw new SkyquiltError("overloaded", "The catalogs are still being scanned.");
  return ready.flatMap((layer) => layerMetadata(layer, state) ?? []);
}

export function layerMetadata(layer: Layer, state: ServerState): LayerMetadata | undefined {
  const described = known.get(state) ?? new Map<Layer, LayerMetadata | undefined>();
  known.set(state, described);
  if (!described.has(layer)) described.set(layer, describe(layer, state));
  return described.get(layer);
}

function describe(layer: Layer, state: ServerState): LayerMetadata | undefined {
  const mosaics = mosaicsOf(layer, state);
  const extent = extentOfLayer(layer, state);
  const { lonLat } = extent;
  if (!lonLat) return undefined;
  const configured = configuredCodes(layer, state);
  const crsCodes = [...new Set([WGS84, WEB_MERCATOR, ...mosaics.map(({ crs }) => crs), ...configured])].filter(isCode);
  return { layer, mosaics, lonLat, extent, crsCodes, dates: datesOf(mosaics), grids: gridsOf(layer, state) };
}
