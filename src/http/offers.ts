import { finestOf, lonLatBox } from "../catalog/extent.js";
import type { MosaicLayout } from "../catalog/mosaic-layout.js";
import { WEB_MERCATOR, WGS84 } from "../geo/crs.js";
import type { Box } from "../geo/rect.js";
import { gridOnPixels, type TileGrid, WEB_MERCATOR_GRID, WGS84_GRID } from "../geo/tile-grids.js";
import { type Layer, listedLayers, mosaicsOf } from "../render/layers.js";
import type { Pipelines } from "../render/pipelines.js";

/** A layer that has imagery on the map, as it is advertised. */
export interface Offer {
  readonly layer: Layer;
  readonly mosaics: readonly MosaicLayout[];
  readonly lonLat: Box;
  /** The codes of its coordinate systems. */
  readonly systems: readonly string[];
  readonly grids: readonly TileGrid[];
}

export const SHARED_GRIDS: readonly TileGrid[] = [WEB_MERCATOR_GRID, WGS84_GRID];

const known = new WeakMap<Pipelines, Map<Layer, Offer | undefined>>();
const isCode = (crs: string): boolean => !crs.startsWith("+");

export function serviceTitle({ settings: { globals } }: Pipelines): string {
  return globals.service.title || globals.topLayer.title || "Skyquilt";
}

export function listedOffers(pipelines: Pipelines): Offer[] {
  return listedLayers(pipelines).flatMap((layer) => offerOf(layer, pipelines) ?? []);
}

export function offerOf(layer: Layer, pipelines: Pipelines): Offer | undefined {
  const offers = known.get(pipelines) ?? new Map<Layer, Offer | undefined>();
  known.set(pipelines, offers);
  if (!offers.has(layer)) offers.set(layer, describe(layer, pipelines));
  return offers.get(layer);
}

function describe(layer: Layer, pipelines: Pipelines): Offer | undefined {
  const mosaics = mosaicsOf(layer, pipelines);
  const lonLat = lonLatBox(mosaics);
  if (!lonLat) return undefined;
  const own = layer.settings.wmsLayer.crs;
  const configured = (own.length > 0 ? own : pipelines.settings.globals.topLayer.crs).flat();
  const systems = [...new Set([WGS84, WEB_MERCATOR, ...mosaics.map(({ crs }) => crs), ...configured])].filter(isCode);
  const { crs, transform, box } = finestOf(mosaics);
  const native = isCode(crs) ? [gridOnPixels(`${layer.name}-native`, crs, transform, box)] : [];
  return { layer, mosaics, lonLat, systems, grids: [...SHARED_GRIDS, ...native] };
}
