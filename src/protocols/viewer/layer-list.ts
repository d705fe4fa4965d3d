import type proj4 from "proj4";
import { hashOf } from "../../base/hash.js";
import { requireLibrary } from "../../base/require-library.js";
import type { Catalog } from "../../catalog/catalog.js";
import { metresPerPixel } from "../../catalog/index/extent.js";
import { placementOf } from "../../catalog/index/item.js";
import { MemberTree } from "../../catalog/index/search.js";
import type { ServerState } from "../../catalog/server-state.js";
import { getCrs, WEB_MERCATOR, WGS84 } from "../../geo/crs.js";
import { type Box, boxOf } from "../../geo/rect.js";
import { nearest, projectBox } from "../../geo/reproject.js";
import { allowsRawValues } from "../../layers/access.js";
import { showsPlainBands } from "../../layers/drawn-style.js";
import { type LayerMetadata, layerMetadata, serviceTitle } from "../../layers/layer-metadata.js";
import { browsableCatalogs, isScanned, type Layer } from "../../layers/layers.js";
import { findStyle } from "../../layers/selection.js";
import { COLOUR_MAPS } from "../../stages/paint/colour-maps.js";
import { styleMetadata } from "../shared/legend.js";
import type { RequestContext } from "../shared/request-context.js";
import { mayDownload } from "../shared/send-file.js";
import type { Edges, ImageEntry, LayerEntry, LayerList, SystemEntry } from "./shapes.js";

const MOST_IMAGES = 200;
const SPARSE = 0.1;
/** In degrees. The browser has none of the config's datum grids. */
const FARTHEST_MISS = 1e-3;

export function layerList(base: string, context: RequestContext): LayerList {
  const { state } = context;
  const layers = context.listedLayers().map((layer) => entryOf(layer, context));
  const codes = new Set(layers.flatMap(({ map }) => Object.keys(map?.extents ?? {})));
  return {
    title: serviceTitle(state),
    url: base,
    layers,
    systems: Array.from(codes, systemOf),
    colourMaps: COLOUR_MAPS,
    basemap: state.settings.basemap,
    keyProblem: context.keyProblem(),
  };
}

function systemOf(code: string): SystemEntry {
  const { name, definition, geographic, metresPerUnit } = getCrs(code);
  return { code, name, definition, geographic, metresPerUnit };
}

/** The browser has only proj4, which lacks some of our systems and misreads others. */
function browserCanPlace(code: string, { minX, minY, maxX, maxY }: Box): boolean {
  if (code === WGS84 || code === WEB_MERCATOR) return true;
  const crs = getCrs(code);
  // Off the middle, since wrong formulas agree at their origin.
  const [x, y] = [0.7 * minX + 0.3 * maxX, 0.7 * minY + 0.3 * maxY];
  const library: typeof proj4 = requireLibrary("proj4");
  try {
    const [longitude, latitude] = library(WGS84, crs.definition).inverse([x, y], true);
    const ours = crs.toWgs84(x, y);
    return !ours || Math.hypot(nearest(longitude, ours[0], 360) - ours[0], latitude - ours[1]) < FARTHEST_MISS;
  } catch {
    return false;
  }
}

function entryOf(layer: Layer, context: RequestContext): LayerEntry {
  const { state } = context;
  const { name, title, abstract, attribution, settings } = layer;
  const hasSources =
    !layer.catalogs.some(({ stac }) => stac) &&
    layer.choices.every(({ catalog }) => mayDownload(layer, catalog) && browsableCatalogs(layer).includes(catalog));
  const downloads = (["values", "picture", "sources"] as const).filter(
    (_, i) => [allowsRawValues(layer), true, hasSources][i],
  );
  const described = { name, title, abstract, downloads, credit: attribution?.title, largest: settings.sizeConstraint };
  if (!isScanned(layer, state))
    return { ...described, isScanning: true, version: "", files: 0, images: [], moreImages: 0 };
  const files = layer.catalogs.reduce((sum, catalog) => sum + state.catalog(catalog.name).files.items.length, 0);
  const version = hashOf(layer.catalogs.map((catalog) => versionOf(state.catalog(catalog.name))).join()).slice(0, 10);
  return { ...described, isScanning: false, version, files, map: mapOf(layer, context), ...imagesOf(layer, state) };
}

const versions = new WeakMap<Catalog, string>();

/** From its files and settings, so that every node gives the same. */
function versionOf(catalog: Catalog): string {
  const {
    settings,
    snapshot: { mosaics, automaticRange },
  } = catalog;
  const version =
    versions.get(catalog) ??
    hashOf(
      JSON.stringify([
        settings,
        automaticRange,
        mosaics.map((mosaic) => MemberTree.of(mosaic).total(boxOf(mosaic.bounds))),
      ]),
    );
  versions.set(catalog, version);
  return version;
}

/** The top file's box, where the files cover little of the layer's. */
function sampleOf({ choices }: Layer, { mosaics, lonLat }: LayerMetadata, state: ServerState): Edges | undefined {
  const catalogs = choices.map(({ catalog }) => state.catalog(catalog));
  const { items, settings } = catalogs.find(({ snapshot }) => snapshot.mosaics.includes(mosaics[0])) ?? {};
  const footprint = items && settings && placementOf(items.withId(mosaics[0].top), settings)?.footprint;
  const box = footprint && projectBox(footprint, getCrs(mosaics[0].crs), getCrs(WGS84)).box;
  const areaOf = ({ minX, minY, maxX, maxY }: Box): number => (maxX - minX) * (maxY - minY);
  const files = catalogs.reduce((sum, catalog) => sum + catalog.items.length, 0);
  return box && files * areaOf(box) < SPARSE * areaOf(lonLat) ? [box.minX, box.minY, box.maxX, box.maxY] : undefined;
}

function mapOf(layer: Layer, context: RequestContext): LayerEntry["map"] {
  const metadata = layerMetadata(layer, context.state);
  if (!metadata) return undefined;
  const extents = metadata.crsCodes.flatMap((code) => {
    const box = metadata.extent.boxes.get(code);
    return box && browserCanPlace(code, box) ? [[code, [box.minX, box.minY, box.maxX, box.maxY]] as const] : [];
  });
  const { minX, minY, maxX, maxY } = metadata.lonLat;
  const tables = layer.choices
    .map(({ catalog }) => context.state.catalog(catalog).bands)
    .filter(({ bands }) => bands.length > 0);
  const finest = metadata.mosaics[metadata.extent.finest];
  return {
    crs: finest.crs,
    bounds: [minX, minY, maxX, maxY],
    sample: sampleOf(layer, metadata, context.state),
    metresPerPixel: metresPerPixel(finest),
    extents: Object.fromEntries(extents),
    dates: metadata.dates,
    styles: styleMetadata(layer, "", context).map(({ name, title, legend }) => ({
      name,
      title,
      hasLegend: !!legend,
      bands: showsPlainBands(findStyle(layer, name)) ? tables[0].shown : undefined,
    })),
    bands: [
      ...new Map(tables.flatMap(({ bands }) => bands).map(({ name, number }) => [name, { name, number }])).values(),
    ],
  };
}

/** The files that are on no map. A group leaves them to its members. */
function imagesOf(layer: Layer, state: ServerState): Pick<LayerEntry, "images" | "moreImages"> {
  if (!browsableCatalogs(layer).includes(layer.name)) return { images: [], moreImages: 0 };
  const { items, snapshot, settings } = state.catalog(layer.name).files;
  const count = settings.spatialIndex.enabled ? snapshot.unplaced.length : items.length;
  const images = Array.from({ length: Math.min(count, MOST_IMAGES) }, (_, i): ImageEntry[] => {
    const item = settings.spatialIndex.enabled ? items.find(snapshot.unplaced[i].path) : items.at(i);
    return item ? [{ path: item.path, width: item.header.width, height: item.header.height }] : [];
  }).flat();
  return { images, moreImages: count - images.length };
}
