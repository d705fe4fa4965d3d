import { datesOf } from "../catalog/dates.js";
import { lonLatBox } from "../catalog/extent.js";
import type { MosaicLayout } from "../catalog/mosaic-layout.js";
import { WEB_MERCATOR, WGS84 } from "../geo/crs.js";
import type { Box } from "../geo/rect.js";
import type { TileGrid } from "../geo/tile-grids.js";
import { gridsOf } from "../render/grids.js";
import { type Layer, mosaicsOf } from "../render/layers.js";
import type { Pipelines } from "../render/pipelines.js";
import type { Visit } from "./visit.js";

/** A layer that has imagery on the map, as it is advertised. */
export interface Offer {
  readonly layer: Layer;
  readonly mosaics: readonly MosaicLayout[];
  readonly lonLat: Box;
  /** The codes of its coordinate systems. */
  readonly systems: readonly string[];
  readonly grids: readonly TileGrid[];
  /** The oldest first. */
  readonly dates: readonly string[];
}

const known = new WeakMap<Pipelines, Map<Layer, Offer | undefined>>();
const isCode = (crs: string): boolean => !crs.startsWith("+");

export function serviceTitle({ settings: { globals } }: Pipelines): string {
  return globals.service.title || globals.topLayer.title || "Skyquilt";
}

export function listedOffers(visit: Visit): Offer[] {
  return visit.listedLayers().flatMap((layer) => offerOf(layer, visit.pipelines) ?? []);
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
  return { layer, mosaics, lonLat, systems, dates: datesOf(mosaics), grids: gridsOf(layer, pipelines) };
}
