import type { Coordinate } from "ol/coordinate.js";
import type { Extent } from "ol/extent.js";
import TileLayer from "ol/layer/Tile.js";
import { addCoordinateTransforms, addProjection, get as getProjection, Projection, transform } from "ol/proj.js";
import TileImage from "ol/source/TileImage.js";
import TileWMS from "ol/source/TileWMS.js";
import XYZ from "ol/source/XYZ.js";
import TileGrid from "ol/tilegrid/TileGrid.js";
import proj4 from "proj4";
import type { Selection } from "./appearance.js";
import { type ImageEntry, type LayerEntry, link, type SystemEntry, wmsLink } from "./service.js";

export const WGS84 = "EPSG:4326";
export const WEB_MERCATOR = "EPSG:3857";
const TILE = 256;
const GET_IMAGE = "lizardtech/iserv/getimage";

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
  geoTiffLink(box: Extent, size: readonly number[]): string;
}

const defined = new Set([WGS84, WEB_MERCATOR]);

/** The server's definitions replace OpenLayers' own, which for UTM are only approximate. */
export function defineSystems(systems: readonly SystemEntry[]): void {
  for (const { code, definition, geographic, metresPerUnit } of systems) {
    if (defined.has(code)) continue;
    defined.add(code);
    addProjection(new Projection({ code, units: geographic ? "degrees" : "m", metersPerUnit: metresPerUnit }));
    const converter = proj4(WGS84, definition);
    addCoordinateTransforms(
      WGS84,
      code,
      guarded((point) => converter.forward(point)),
      guarded((point) => converter.inverse(point)),
    );
  }
}

function guarded(convert: (point: Coordinate) => Coordinate): (point: Coordinate) => Coordinate {
  return (point) => {
    try {
      const [x, y] = convert(point);
      return [x, y];
    } catch {
      return [Number.NaN, Number.NaN];
    }
  };
}

/** Undefined where the point has no place in the other system. */
export function moved(point: Coordinate, from: Projection | string, to: Projection | string): Coordinate | undefined {
  const result = transform(transform(point, from, WGS84), WGS84, to);
  return result.every(Number.isFinite) ? result : undefined;
}

export function mapScene(
  layer: LayerEntry,
  map: NonNullable<LayerEntry["map"]>,
  code: string,
  selection: Selection,
  className: "chosen" | "compared" = "chosen",
): Scene {
  const projection = getProjection(code) as Projection;
  const extent = [...map.extents[code]];
  const { style, ...chosen } = selection;
  const isDense = devicePixelRatio > 1.25;
  const source =
    code === WEB_MERCATOR
      ? new XYZ({
          url: link(`tiles/${encodeURIComponent(layer.name)}/{z}/{x}/{y}${isDense ? "@2x" : ""}.jpgpng`, selection),
          tilePixelRatio: isDense ? 2 : 1,
          maxZoom: 24,
          wrapX: false,
        })
      : new TileWMS({
          url: link("wms", chosen),
          params: { LAYERS: layer.name, STYLES: style ?? "", VERSION: "1.1.1", FORMAT: "image/jpgpng" },
          projection,
          serverType: "mapserver",
          // Imagery may run on past 180°, as a world from 0° to 360° does. The layer's extent ends the repeats.
          wrapX: code === WGS84,
        });
  source.zDirection = -1;
  return {
    layer,
    projection,
    extent,
    finest: map.metresPerPixel / (projection.getMetersPerUnit() ?? 1),
    selection,
    tiles: new TileLayer({ source, extent, className }),
    describe(point) {
      const place = moved(point, projection, WGS84);
      const degrees =
        place && Math.abs(place[1]) <= 90 ? `${angle(place[1], "N", "S")}  ${angle(place[0], "E", "W")}` : "";
      const isOwn = code !== WEB_MERCATOR && projection.getUnits() !== "degrees";
      return [isOwn && `${point[0].toFixed(1)}, ${point[1].toFixed(1)}`, degrees].filter(Boolean).join("\n");
    },
    geoTiffLink: (box, size) =>
      wmsLink("GetMap", layer.name, code, box, size, {
        format: "image/tiff",
        transparent: "true",
        styles: style,
        ...chosen,
      }),
  };
}

function angle(degrees: number, positive: string, negative: string): string {
  return `${Math.abs(degrees).toFixed(5)}° ${degrees < 0 ? negative : positive}`;
}

/** The image hangs down from the origin, so a point's row is its negated y. */
export function imageScene(layer: LayerEntry, image: ImageEntry): Scene {
  const { width, height, path } = image;
  const extent = [0, -height, width, 0];
  const projection = new Projection({ code: "image", units: "pixels", extent });
  const coarsest = Math.max(0, Math.ceil(Math.log2(Math.max(width, height) / TILE)));
  const resolutions = Array.from({ length: coarsest + 1 }, (_, z) => 2 ** (coarsest - z));
  const tileGrid = new TileGrid({ extent, origin: [0, 0], resolutions, tileSize: TILE });
  const region = ([left, bottom, right, top]: Extent, [wid, hei]: readonly number[], oif?: string): string => {
    const rgn = [left / width, -top / height, right / width, -bottom / height].join();
    return link(GET_IMAGE, { cat: layer.name, item: path, rgn, wid, hei, method: "fill", oif, bg: "0b1017" });
  };
  const tileUrlFunction = (tile: number[]): string => region(tileGrid.getTileCoordExtent(tile), [TILE, TILE]);
  return {
    layer,
    image,
    projection,
    extent,
    finest: 1,
    selection: {},
    tiles: new TileLayer({ source: new TileImage({ projection, tileGrid, tileUrlFunction, zDirection: -1 }), extent }),
    describe: ([x, y]) => `column ${Math.floor(x)}, row ${Math.floor(-y)}`,
    geoTiffLink: (box, size) => region(box, size, "tiff"),
  };
}
