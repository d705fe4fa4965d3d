import { LRUCache } from "lru-cache";
import type { Catalogs } from "../catalog/catalog.js";
import { acrossAntimeridian } from "../catalog/index/antimeridian.js";
import type { MosaicImage } from "../catalog/index/extent.js";
import {
  boxIn,
  distinctAmong,
  finestOf,
  lonLatBox,
  mosaicImage,
  pixelSizeIn,
  tiledLonLatBox,
} from "../catalog/index/extent.js";
import type { MosaicLayout } from "../catalog/index/mosaic-layout.js";
import type { ServerState } from "../catalog/server-state.js";
import { getCrs, WEB_MERCATOR, WGS84 } from "../geo/crs.js";
import type { Box } from "../geo/rect.js";
import { SHARED_GRIDS } from "../geo/tile-grids.js";
import type { Layer } from "./layers.js";
import { isScanned, mosaicsOf } from "./layers.js";

/** Where a layer's imagery lies. It can be posted. */
export interface LayerExtent {
  readonly lonLat?: Box;
  /** By the code of each CRS that is advertised, for maps or for a tile grid. */
  readonly boxes: ReadonlyMap<string, Box | undefined>;
  /** The layer as one image. */
  readonly image?: MosaicImage;
  /** Its place among the layer's mosaics. */
  readonly finest: number;
  readonly tiled?: TiledExtent;
}

/** What Web Mercator's tiles show of some mosaics. */
interface TiledExtent {
  /** In degrees. Across the antimeridian, its east edge is past 180. */
  readonly box: Box;
  /** Of the finest pixels, in Web Mercator's metres. */
  readonly pixelSize: number;
}

export interface ExtentRequest {
  /** The top one first. */
  readonly catalogs: readonly string[];
  /** Beside those of its own mosaics. */
  readonly crsCodes: readonly string[];
}

/** Projecting one mosaic's box takes up to half a millisecond. */
const FEW_PROJECTIONS = 24;

/** By the versions of the catalogs, so that a change to another catalog costs nothing. */
const known = new LRUCache<string, LayerExtent>({ max: 4096 });
const underWay = new Map<string, Promise<unknown>>();

export const isCode = (crs: string): boolean => !crs.startsWith("+");

/** The codes that the config adds to those of a layer's files. */
export function configuredCodes({ settings }: Layer, state: ServerState): string[] {
  const own = settings.wmsLayer.crs;
  return (own.length > 0 ? own : state.settings.globals.topLayer.crs).flat();
}

/** Throws `overloaded` until the layer has been scanned. Call `prepareExtent` first, where there may be many mosaics. */
export function extentOfLayer(layer: Layer, state: ServerState): LayerExtent {
  const { key, request } = requestFor(layer, state);
  const extent = known.get(key) ?? measureExtent(request, state);
  known.set(key, extent);
  return extent;
}

/** Has `measure` find the extent, unless it is known or quick to find. */
export async function prepareExtent(
  layer: Layer,
  state: ServerState,
  measure: (request: ExtentRequest) => Promise<LayerExtent>,
): Promise<void> {
  if (!isScanned(layer, state)) return;
  const { key, request } = requestFor(layer, state);
  if (known.has(key)) return;
  const mosaics = mosaicsOf(layer, state);
  if (mosaics.length * codesOf(mosaics, request).length <= FEW_PROJECTIONS) {
    extentOfLayer(layer, state);
    // There may be thousands of such layers.
    return new Promise(setImmediate);
  }
  const work = underWay.get(key) ?? measure(request).then((extent) => known.set(key, extent));
  underWay.set(key, work);
  await work.finally(() => underWay.delete(key));
}

export function measureExtent(request: ExtentRequest, catalogs: Catalogs): LayerExtent {
  const mosaics = request.catalogs.flatMap((name) => catalogs.catalog(name).snapshot.mosaics);
  const distinct = distinctAmong(mosaics);
  const finest = mosaics.length > 0 ? finestOf(mosaics) : undefined;
  return {
    lonLat: lonLatBox(distinct),
    boxes: new Map(codesOf(mosaics, request).map((code) => [code, boxIn(distinct, getCrs(code))])),
    image: mosaicImage(mosaics),
    finest: finest ? mosaics.indexOf(finest) : -1,
    tiled: finest && tiledExtent(distinct, finest),
  };
}

function tiledExtent(distinct: readonly MosaicLayout[], finest: MosaicLayout): TiledExtent | undefined {
  const plain = tiledLonLatBox(distinct);
  if (!plain) return undefined;
  return {
    box: acrossAntimeridian(plain, distinct, getCrs(WGS84)),
    pixelSize: pixelSizeIn([finest], getCrs(WEB_MERCATOR)),
  };
}

function codesOf(mosaics: readonly MosaicLayout[], { crsCodes }: ExtentRequest): string[] {
  return [...new Set([...mosaics.map(({ crs }) => crs), ...crsCodes])].filter(isCode);
}

function requestFor(layer: Layer, state: ServerState): { key: string; request: ExtentRequest } {
  const catalogs = layer.choices.map(({ catalog }) => catalog);
  const grids = [...SHARED_GRIDS, ...layer.settings.tileGrids].map(({ crs }) => crs);
  const crsCodes = [WGS84, WEB_MERCATOR, ...grids, ...configuredCodes(layer, state)];
  const key = `${catalogs.map((name) => state.catalog(name).version.number)} ${crsCodes}`;
  return { key, request: { catalogs, crsCodes } };
}
