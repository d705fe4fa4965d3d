import type { Coordinate } from "ol/coordinate.js";
import { type Extent, getHeight, getIntersection, getWidth, isEmpty } from "ol/extent.js";
import TileLayer from "ol/layer/Tile.js";
import { get as getProjection, type Projection } from "ol/proj.js";
import TileWMS from "ol/source/TileWMS.js";
import XYZ from "ol/source/XYZ.js";
import type { Selection } from "./appearance.js";
import { imageTiles } from "./image-tiles.js";
import { isWorldWide, moved, WEB_MERCATOR, WGS84 } from "./projections.js";
import { type DownloadEstimate, fetchJson, type ImageEntry, type LayerEntry, layerLink, link } from "./service.js";

/** It is a class of the layer's element, by which the swipe cuts it. */
export type Side = "chosen" | "compared" | "overlay";

/** What the map shows: a layer in a projection, or one image in its own pixels. */
export interface Scene {
  readonly layer: LayerEntry;
  readonly image?: ImageEntry;
  readonly projection: Projection;
  readonly extent: Extent;
  /** The imagery's pixel, in the projection's units. */
  readonly finest: number;
  readonly selection: Selection;
  readonly tiles: TileLayer;
  describe(point: Coordinate): string;
}

/** In the projection of that code, if the layer offers it. */
export function sceneOf(
  layer: LayerEntry,
  image: ImageEntry | undefined,
  wanted: string | undefined,
  selection: Selection,
  side: Side = "chosen",
): Scene {
  const { map } = layer;
  if (image || !map) return imageScene(layer, image ?? layer.images[0]);
  // Web Mercator would cut imagery that reaches a pole, and split imagery across the antimeridian.
  const usual = map.bounds[2] - map.bounds[0] < 359 ? WEB_MERCATOR : map.crs;
  const offered = Object.keys(map.extents);
  const code = [wanted, usual].find((choice) => choice && offered.includes(choice)) ?? offered[0];
  const projection = getProjection(code) as Projection;
  return {
    ...{ layer, projection, selection, extent: [...map.extents[code]] },
    finest: map.metresPerPixel / (projection.getMetersPerUnit() ?? 1),
    tiles: mapTiles(layer, projection, selection, side),
    describe(point) {
      const place = moved(point, projection, WGS84);
      const degrees =
        place && Math.abs(place[1]) <= 90 ? `${angle(place[1], "N", "S")}  ${angle(place[0], "E", "W")}` : "";
      return [!isWorldWide(projection) && `${point[0].toFixed(1)}, ${point[1].toFixed(1)}`, degrees]
        .filter(Boolean)
        .join("\n");
    },
  };
}

export function mapTiles(
  { name, map, version }: LayerEntry,
  projection: Projection,
  selection: Selection,
  className: Side,
): TileLayer {
  const code = projection.getCode();
  // A page reuses any picture that it has had from the same address, so new imagery needs a new one.
  const { style, ...chosen } = { ...selection, v: version };
  const isDense = devicePixelRatio > 1.25;
  const source =
    code === WEB_MERCATOR
      ? new XYZ({
          url: link(`tiles/${encodeURIComponent(name)}/{z}/{x}/{y}${isDense ? "@2x" : ""}.jpgpng`, {
            style,
            ...chosen,
          }),
          tilePixelRatio: isDense ? 2 : 1,
          maxZoom: 24,
          wrapX: false,
        })
      : new TileWMS({
          url: link("wms", chosen),
          params: { LAYERS: name, STYLES: style ?? "", VERSION: "1.1.1", FORMAT: "image/jpgpng" },
          projection,
          serverType: "mapserver",
          // Imagery may run on past 180°, as a world from 0° to 360° does. The layer's extent ends the repeats.
          wrapX: code === WGS84,
        });
  source.zDirection = -1;
  return new TileLayer({ source, extent: map?.extents[code]?.slice(), className });
}

/** True also where that cannot be told. */
export async function hasImageryIn(
  { layer, projection, extent, selection: { time } }: Scene,
  view: Extent,
): Promise<boolean> {
  const box = getIntersection(view, extent);
  if (isEmpty(box)) return false;
  const query = {
    content: "picture",
    estimate: "true",
    time,
    crs: projection.getCode(),
    bbox: box.join(),
    resolution: Math.max(getWidth(box), getHeight(box)) / 16,
  };
  return fetchJson<DownloadEstimate>(layerLink(layer, "download", query)).then(
    ({ bytes }) => bytes > 0,
    () => true,
  );
}

function angle(degrees: number, positive: string, negative: string): string {
  return `${Math.abs(degrees).toFixed(5)}° ${degrees < 0 ? negative : positive}`;
}

function imageScene(layer: LayerEntry, image: ImageEntry): Scene {
  const describe = ([x, y]: Coordinate): string => `column ${Math.floor(x)}, row ${Math.floor(-y)}`;
  return { layer, image, ...imageTiles(layer.name, image, layer.version), finest: 1, selection: {}, describe };
}
