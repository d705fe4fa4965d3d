import { metresPerPixel } from "../../catalog/index/extent.js";
import type { ServerState } from "../../catalog/server-state.js";
import { getCrs } from "../../geo/crs.js";
import { showsPlainBands } from "../../layers/drawn-style.js";
import { layerMetadata, serviceTitle } from "../../layers/layer-metadata.js";
import { browsableCatalogs, isScanned, type Layer } from "../../layers/layers.js";
import { findStyle } from "../../layers/selection.js";
import { COLOUR_MAPS } from "../../stages/paint/colour-maps.js";
import { styleMetadata } from "../shared/legend.js";
import type { RequestContext } from "../shared/request-context.js";
import type { ImageEntry, LayerEntry, LayerList, SystemEntry } from "./shapes.js";

const MOST_IMAGES = 200;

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
  };
}

function systemOf(code: string): SystemEntry {
  const { name, definition, geographic, metresPerUnit } = getCrs(code);
  return { code, name, definition, geographic, metresPerUnit };
}

function entryOf(layer: Layer, context: RequestContext): LayerEntry {
  const { state } = context;
  const { name, title, abstract, attribution, settings } = layer;
  const described = { name, title, abstract, credit: attribution?.title, largest: settings.sizeConstraint };
  if (!isScanned(layer, state)) return { ...described, isScanning: true, files: 0, images: [], moreImages: 0 };
  const files = layer.catalogs.reduce((sum, catalog) => sum + state.catalog(catalog.name).files.items.length, 0);
  return { ...described, isScanning: false, files, map: mapOf(layer, context), ...imagesOf(layer, state) };
}

function mapOf(layer: Layer, context: RequestContext): LayerEntry["map"] {
  const metadata = layerMetadata(layer, context.state);
  if (!metadata) return undefined;
  const extents = metadata.crsCodes.flatMap((code) => {
    const box = metadata.extent.boxes.get(code);
    return box ? [[code, [box.minX, box.minY, box.maxX, box.maxY]] as const] : [];
  });
  const { minX, minY, maxX, maxY } = metadata.lonLat;
  const tables = layer.choices
    .map(({ catalog }) => context.state.catalog(catalog).bands)
    .filter(({ bands }) => bands.length > 0);
  const finest = metadata.mosaics[metadata.extent.finest];
  return {
    crs: finest.crs,
    bounds: [minX, minY, maxX, maxY],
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
