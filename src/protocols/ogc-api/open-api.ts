// The OpenAPI document: of the OGC API, the STAC API, and our own routes.
import { serviceTitle } from "../../layers/layer-metadata.js";
import { type ApiCall, GEOJSON_MEDIA, JSON_MEDIA, OPENAPI_MEDIA } from "../shared/json-api.js";

const PARAMETERS: Readonly<Record<string, readonly [type: string, description: string]>> = {
  key: ["string", "Opens a layer that needs one. It may be a bearer token or a password instead."],
  f: ["string", "png, jpeg, webp or tiff. By default as Accept says, or png."],
  bbox: ["string", "Four numbers, with commas between."],
  "bbox-crs": ["string", "That of bbox, whose order of axes it sets. By default CRS84."],
  crs: ["string", "That of the answer."],
  width: ["integer", "In pixels."],
  height: ["integer", "In pixels."],
  center: ["string", "Two numbers, in place of bbox."],
  "center-crs": ["string", "That of center. By default CRS84."],
  subset: ["string", 'Such as Lon(1:2),Lat(3:4) or time("2021").'],
  "subset-crs": ["string", "That of subset. By default CRS84."],
  "scale-denominator": ["number", "The map's scale at its middle."],
  "mm-per-pixel": ["number", "The size of the screen's pixels. By default 0.28."],
  transparent: ["boolean", "True unless there is a bgcolor."],
  bgcolor: ["string", "0xRRGGBB, or a CSS name."],
  datetime: ["string", "An instant, or an interval with .. for an open end."],
  style: ["string", "One of the layer's styles."],
  time: ["string", "A year, a month or a date; a range of those; or a list."],
  expression: ["string", "Band maths: one expression, or three with semicolons between."],
  bidx: ["string", "Bands, by name or counted from 1."],
  mask: ["string", "Where this holds, the next scene shows."],
  pixel_selection: ["string", "first, median, mean, min or max."],
  rescale: ["string", "MIN,MAX: the range that is shown."],
  colormap_name: ["string", "Such as viridis."],
  gamma: ["number", "From 0.1 to 10."],
  format: ["string", "The extension of the tiles."],
  lon: ["number", "In degrees."],
  lat: ["number", "In degrees."],
  series: ["boolean", "Adds the values of every date."],
  samples: ["integer", "How many points along the line."],
  histogram_bins: ["integer", "By default 10."],
  histogram_range: ["string", "MIN,MAX. By default that of the values."],
  max_size: ["integer", "The most pixels along the polygon's longer side."],
  exact: ["boolean", "Refuses a polygon that would be measured at a coarser level."],
  content: ["string", "values, picture, or sources for a ZIP of the files. By default values."],
  resolution: ["number", "A pixel's size in the units of crs. By default the finest files'."],
  estimate: ["boolean", "Gives the download's size in place of it."],
  intersects: ["string", "A GeoJSON geometry, in place of bbox."],
  collections: ["string", "Their ids, with commas between."],
  ids: ["string", "Those of items, with commas between."],
  limit: ["integer", "The most items in a page: by default 10, and at most 1,000."],
  offset: ["integer", "How many items to pass over."],
};

const VALUES = "style time expression bidx mask pixel_selection";
const DRAWING = `${VALUES} rescale colormap_name gamma`;
const MAP = `f bbox bbox-crs crs width height center center-crs subset subset-crs scale-denominator mm-per-pixel transparent bgcolor datetime ${DRAWING}`;
const DOWNLOAD = `crs resolution content estimate ${DRAWING}`;
const DOWNLOADS = `image/tiff application/zip ${JSON_MEDIA}`;
const SEARCH = "bbox intersects datetime ids limit offset";
const PICTURES = "image/png image/jpeg image/webp image/tiff";

/** A path that starts with POST takes JSON. */
type Route = readonly [path: string, id: string, summary: string, parameters?: string, types?: string];

const COLLECTION = "/ogcapi/collections/{collectionId}";
const mapsAt = (path: string, id: string): Route[] => [
  [`${path}/map`, `${id}.getMap`, "A map", MAP, PICTURES],
  [`${path}/map/tiles`, `${id}.map.getTileSetsList`, "Its tilesets"],
  [`${path}/map/tiles/{tileMatrixSetId}`, `${id}.map.getTileSet`, "One tileset"],
  [
    `${path}/map/tiles/{tileMatrixSetId}/{tileMatrix}/{tileRow}/{tileCol}`,
    `${id}.map.getTile`,
    "A tile",
    `f datetime subset ${DRAWING}`,
    PICTURES,
  ],
];

const ROUTES: readonly Route[] = [
  ["/ogcapi", "getLandingPage", "The OGC API"],
  ["/ogcapi/conformance", "getConformance", "Its conformance classes"],
  ["/ogcapi/api", "getAPI", "This document", "", OPENAPI_MEDIA],
  ["/ogcapi/collections", "getCollectionsList", "The layers"],
  [COLLECTION, "getCollection", "One layer"],
  [`${COLLECTION}/styles`, "collection.getStyles", "Its styles"],
  ...mapsAt(COLLECTION, ".collection"),
  ...mapsAt(`${COLLECTION}/styles/{styleId}`, ".collection.style"),
  ["/ogcapi/tileMatrixSets", "getTileMatrixSetsList", "The tile grids"],
  ["/ogcapi/tileMatrixSets/{tileMatrixSetId}", "getTileMatrixSet", "One tile grid"],
  ["/stac", "stac.getLandingPage", "The STAC API"],
  ["/stac/conformance", "stac.getConformance", "Its conformance classes"],
  ["/stac/collections", "stac.getCollections", "The layers"],
  ["/stac/collections/{collectionId}", "stac.getCollection", "One layer"],
  ["/stac/collections/{collectionId}/items", "stac.getItems", "Its files or scenes", SEARCH, GEOJSON_MEDIA],
  ["/stac/collections/{collectionId}/items/{itemId}", "stac.getItem", "One of those", "", GEOJSON_MEDIA],
  ["/stac/search", "stac.getSearch", "Finds items", `collections ${SEARCH}`, GEOJSON_MEDIA],
  ["POST /stac/search", "stac.postSearch", "The same, with those parameters as JSON", "", GEOJSON_MEDIA],
  ["/tiles/{layer}.json", "getTileJson", "A layer's TileJSON", `format ${DRAWING}`],
  [
    "/tiles/{layer}/{z}/{x}/{y}.{extension}",
    "getXyzTile",
    "A Web Mercator tile; with tif, its values",
    DRAWING,
    PICTURES,
  ],
  ["/layers/{layer}/point", "getPoint", "The values at a point", `lon lat series ${VALUES}`],
  ["POST /layers/{layer}/profile", "getProfile", "The values along a GeoJSON line", `samples ${VALUES}`],
  [
    "POST /layers/{layer}/statistics",
    "getStatistics",
    "The statistics of GeoJSON polygons",
    `histogram_bins histogram_range max_size exact ${VALUES}`,
  ],
  ["/layers/{layer}/download", "getDownload", "A box at full resolution", `bbox ${DOWNLOAD}`, DOWNLOADS],
  ["POST /layers/{layer}/download", "postDownload", "The same for GeoJSON polygons", DOWNLOAD, DOWNLOADS],
  ["/layers/{layer}/footprints.json", "getFootprints", "The outlines of its files", "bbox time", GEOJSON_MEDIA],
  ["/layers/{layer}/legend.png", "getLegend", "A style's legend", DRAWING, "image/png"],
  [
    "/layers/{layer}/files/{path}",
    "getFile",
    "A source file, where AllowItemDownload is on",
    "",
    "application/octet-stream",
  ],
  ["/healthz", "getHealth", "200 once every catalog has been scanned", "", "text/plain"],
];

export function openApi({ context, base }: ApiCall): object {
  const paths: Record<string, object> = {};
  for (const [route, operationId, summary, names = "", types = JSON_MEDIA] of ROUTES) {
    const [path, isPosted] = route.split(" ").reverse();
    const inPath = Array.from(path.matchAll(/\{(\w+)\}/g), ([, name]) => ({
      name,
      in: "path",
      required: true,
      schema: { type: "string" },
    }));
    const operation = {
      ...{ operationId, summary },
      parameters: [
        ...inPath,
        ...`${names} key`
          .trim()
          .split(" ")
          .map((name) => ({ $ref: `#/components/parameters/${name}` })),
      ],
      requestBody: isPosted && { required: true, content: { [JSON_MEDIA]: { schema: { type: "object" } } } },
      responses: {
        200: { description: summary, content: Object.fromEntries(types.split(" ").map((type) => [type, {}])) },
        default: { description: "A refusal, which names its cause" },
      },
    };
    paths[path] = { ...paths[path], [isPosted ? "post" : "get"]: operation };
  }
  const parameters = Object.entries(PARAMETERS).map(([name, [type, description]]) => [
    name,
    { name, in: "query", description, schema: { type } },
  ]);
  return {
    openapi: "3.0.3",
    info: { title: serviceTitle(context.state), version: "1" },
    servers: [{ url: base }],
    paths,
    components: { parameters: Object.fromEntries(parameters) },
  };
}
