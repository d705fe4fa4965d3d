import { escapeXml, tag } from "../../base/xml-writer.js";
import { datesOf } from "../../catalog/index/extent.js";
import { centreOf } from "../../geo/rect.js";
import { WEB_MERCATOR_GRID as GRID, levelFor } from "../../geo/tile-grids.js";
import { extentOfLayer } from "../../layers/extent.js";
import { type Layer, mosaicsOf } from "../../layers/layers.js";
import { styleNames } from "../../layers/selection.js";
import type { RequestContext } from "../shared/request-context.js";
import { SELECTION_PARAMETERS } from "../shared/selection.js";

/** TileJSON 3.0. `maxzoom` is the first that shows every pixel, so that clients enlarge from there. */
export function tileJson(layer: Layer, extension: string, base: string, context: RequestContext): object {
  const mosaics = mosaicsOf(layer, context.state);
  const { tiled } = extentOfLayer(layer, context.state);
  const box = tiled?.box;
  // As in GeoJSON, bounds across the antimeridian have their west edge east of their east edge.
  const inWorld = (longitude: number): number => (longitude > 180 ? longitude - 360 : longitude);
  const maxzoom = tiled ? levelFor(GRID, tiled.pixelSize) : 0;
  const fitting = box ? Math.floor(Math.log2(720 / Math.max(box.maxX - box.minX, box.maxY - box.minY))) : 0;
  const selection = SELECTION_PARAMETERS.flatMap((name) =>
    context.query.all(name).map((value) => `${name}=${encodeURIComponent(value)}`),
  );
  const dates = datesOf(mosaics);
  return {
    tilejson: "3.0.0",
    name: layer.title,
    description: layer.abstract,
    attribution: credit(layer),
    scheme: "xyz",
    tiles: [context.link(`${base}/tiles/${encodeURIComponent(layer.name)}/{z}/{x}/{y}.${extension}`, ...selection)],
    tileSize: GRID.tileSize,
    // MapLibre's name for Terrain-RGB.
    encoding: layer.holdsHeights ? "mapbox" : undefined,
    styles: layer.styles.length > 0 ? styleNames(layer) : undefined,
    dates: dates.length > 0 ? dates : undefined,
    minzoom: 0,
    maxzoom,
    bounds: box && [box.minX, box.minY, inWorld(box.maxX), box.maxY],
    center: box && [inWorld(centreOf(box)[0]), centreOf(box)[1], Math.min(fitting, maxzoom)],
  };
}

/** Clients show it as HTML. */
function credit({ attribution }: Layer): string | undefined {
  if (!attribution?.title) return undefined;
  const { href = "" } = attribution.onlineResource;
  return /^https?:/i.test(href) ? tag("a", { href }, attribution.title).text : escapeXml(attribution.title);
}
