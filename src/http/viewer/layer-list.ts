import { boxIn, finestOf, metresPerPixel } from "../../catalog/extent.js";
import { getCrs } from "../../geo/crs.js";
import { browsableCatalogs, isScanned, type Layer } from "../../render/layers.js";
import type { Pipelines } from "../../render/pipelines.js";
import { styleOffers } from "../legend.js";
import { offerOf, serviceTitle } from "../offers.js";
import type { Visit } from "../visit.js";
import type { ImageEntry, LayerEntry, LayerList, SystemEntry } from "./shapes.js";

const MOST_IMAGES = 200;

export function layerList(base: string, visit: Visit): LayerList {
  const { pipelines } = visit;
  const layers = visit.listedLayers().map((layer) => entryOf(layer, visit));
  const codes = new Set(layers.flatMap(({ map }) => Object.keys(map?.extents ?? {})));
  return { title: serviceTitle(pipelines), url: base, layers, systems: Array.from(codes, systemOf) };
}

function systemOf(code: string): SystemEntry {
  const { name, definition, geographic, metresPerUnit } = getCrs(code);
  return { code, name, definition, geographic, metresPerUnit };
}

function entryOf(layer: Layer, visit: Visit): LayerEntry {
  const { pipelines } = visit;
  const { name, title, abstract, attribution, settings } = layer;
  const described = { name, title, abstract, credit: attribution?.title, largest: settings.sizeConstraint };
  if (!isScanned(layer, pipelines)) return { ...described, isScanning: true, files: 0, images: [], moreImages: 0 };
  const files = layer.catalogs.reduce((sum, catalog) => sum + pipelines.catalog(catalog.name).items.length, 0);
  return { ...described, isScanning: false, files, map: mapOf(layer, visit), ...imagesOf(layer, pipelines) };
}

function mapOf(layer: Layer, visit: Visit): LayerEntry["map"] {
  const offer = offerOf(layer, visit.pipelines);
  if (!offer) return undefined;
  const extents = offer.systems.flatMap((code) => {
    const box = boxIn(offer.mosaics, getCrs(code));
    return box ? [[code, [box.minX, box.minY, box.maxX, box.maxY]] as const] : [];
  });
  const { minX, minY, maxX, maxY } = offer.lonLat;
  const finest = finestOf(offer.mosaics);
  return {
    crs: finest.crs,
    bounds: [minX, minY, maxX, maxY],
    metresPerPixel: metresPerPixel(finest),
    extents: Object.fromEntries(extents),
    dates: offer.dates,
    styles: styleOffers(layer, "", visit).map(({ name, title, legend }) => ({ name, title, hasLegend: !!legend })),
  };
}

/** The files that are on no map. A group leaves them to its members. */
function imagesOf(layer: Layer, pipelines: Pipelines): Pick<LayerEntry, "images" | "moreImages"> {
  if (!browsableCatalogs(layer).includes(layer.name)) return { images: [], moreImages: 0 };
  const { items, snapshot, catalog } = pipelines.catalog(layer.name);
  const count = catalog.spatialIndex.enabled ? snapshot.unplaced.length : items.length;
  const images = Array.from({ length: Math.min(count, MOST_IMAGES) }, (_, i): ImageEntry[] => {
    const item = catalog.spatialIndex.enabled ? items.find(snapshot.unplaced[i].path) : items.at(i);
    return item ? [{ path: item.file.path, width: item.header.width, height: item.header.height }] : [];
  }).flat();
  return { images, moreImages: count - images.length };
}
