import type { FastifyInstance } from "fastify";
import { OUTPUT_FORMATS } from "../../encode/formats.js";
import type { Engine } from "../../engine/engine.js";
import { getCrs, WGS84 } from "../../geo/crs.js";
import { scaleDenominator } from "../../geo/tile-grids.js";
import { type LayerMetadata, serviceTitle } from "../../layers/layer-metadata.js";
import {
  type ApiCall,
  type ApiHandler,
  apiRoute,
  collectionOf,
  type Link,
  linkTo,
  listedCollections,
  namedCollection,
  OPENAPI_MEDIA,
} from "../shared/json-api.js";
import { frameAt, pixelSizesOf, uriOf } from "../shared/layer-grid.js";
import { styleMetadata } from "../shared/legend.js";
import type { Protocol } from "../shared/protocol.js";
import { MAP_FORMATS, sendMap } from "./map.js";
import { openApi } from "./open-api.js";
import { mapPath, RELATION, sendApiTile, tileMatrixSet, tileMatrixSets, tileset, tilesets } from "./tiles.js";

const classes = (prefix: string, names: string): string[] =>
  names.split(" ").map((name) => `${prefix}/1.0/conf/${name}`);
const CONFORMANCE = [
  ...classes(
    "https://www.opengis.net/spec/ogcapi-maps-1",
    "core collection-map styled-map scaling spatial-subsetting crs background datetime display-resolution tilesets png jpeg tiff cors",
  ),
  ...classes(
    "http://www.opengis.net/spec/ogcapi-tiles-1",
    "core tileset tilesets-list geodata-tilesets datetime png jpeg",
  ),
];

export const ogcApi: Protocol = { name: "ogcapi", paths: /^\/+ogcapi\b/, register };

function register(app: FastifyInstance, engine: Engine): void {
  const route = (path: string, handle: ApiHandler, type?: string): void =>
    apiRoute(app, engine, `/ogcapi${path}`, handle, type);
  route("", landingPage);
  route("/conformance", () => ({ conformsTo: CONFORMANCE }));
  route("/api", openApi, OPENAPI_MEDIA);
  route("/collections", async (call) => ({
    links: [linkTo(call, "self", "/ogcapi/collections")],
    collections: (await listedCollections(call)).map((one) => collection(call, one)),
  }));
  route("/collections/:layer", async (call) => collection(call, await namedCollection(call)));
  route("/collections/:layer/styles", styles);
  for (const map of ["/collections/:layer/map", "/collections/:layer/styles/:style/map"]) {
    for (const ending of ["", ".:extension"]) route(map + ending, sendMap);
    route(`${map}/tiles`, tilesets);
    route(`${map}/tiles/:set`, tileset);
    route(`${map}/tiles/:set/:matrix/:row/:column`, sendApiTile);
  }
  route("/tileMatrixSets", tileMatrixSets);
  route("/tileMatrixSets/:set", tileMatrixSet);
}

function landingPage(call: ApiCall): object {
  const { state } = call.context;
  const links = [
    linkTo(call, "self", "/ogcapi"),
    linkTo(call, "service-desc", "/ogcapi/api", OPENAPI_MEDIA),
    ...["conformance", `${RELATION}/conformance`].map((rel) => linkTo(call, rel, "/ogcapi/conformance")),
    ...["data", `${RELATION}/data`].map((rel) => linkTo(call, rel, "/ogcapi/collections")),
    linkTo(call, `${RELATION}/tiling-schemes`, "/ogcapi/tileMatrixSets"),
  ];
  return { title: serviceTitle(state), description: state.settings.globals.service.abstract, links };
}

/** It has no `storageCrs`, since GDAL takes a map that names no CRS for longitude and latitude. */
function collection(call: ApiCall, metadata: LayerMetadata): object {
  const { layer, lonLat, crsCodes } = metadata;
  const path = `/ogcapi/collections/${encodeURIComponent(layer.name)}`;
  const [cellSize] = pixelSizesOf(frameAt(metadata, getCrs(WGS84), lonLat));
  const scale = scaleDenominator(cellSize, WGS84);
  return {
    ...collectionOf(metadata),
    ...{
      dataType: "map",
      attribution: layer.attribution?.title,
      scaleDenominator: scale,
      minScaleDenominator: scale,
      minCellSize: cellSize,
    },
    crs: ["CRS:84", ...crsCodes].map((code) => uriOf(getCrs(code))),
    links: [
      linkTo(call, "self", path),
      ...mapLinks(call, `${path}/map`, layer.holdsHeights),
      linkTo(call, `${RELATION}/styles`, `${path}/styles`),
    ],
  };
}

async function styles(call: ApiCall): Promise<object> {
  const { layer } = await namedCollection(call);
  const listed = styleMetadata(layer, call.base, call.context).map(({ name, title, legend }) => ({
    ...{ id: name, title },
    links: [
      ...mapLinks(
        call,
        mapPath(call, name),
        layer.styles.some((one) => one.name === name && one.type === "terrain-rgb"),
      ),
      ...(legend ? [{ rel: `${RELATION}/legend`, type: "image/png", href: legend.href }] : []),
    ],
  }));
  return {
    default: listed[0].id,
    styles: listed,
    links: [linkTo(call, "self", mapPath(call).replace(/map$/, "styles"))],
  };
}

/** The standard for maps spells its relations with https, and GDAL knows only http. */
function mapLinks(call: ApiCall, path: string, isLossless: boolean): Link[] {
  const formats = MAP_FORMATS.filter((format) => !(isLossless && format === "jpeg"));
  return [RELATION, RELATION.replace("http", "https")].flatMap((prefix) => [
    ...formats.map((format) => linkTo(call, `${prefix}/map`, path, OUTPUT_FORMATS[format].mediaType, `f=${format}`)),
    linkTo(call, `${prefix}/tilesets-map`, `${path}/tiles`),
  ]);
}
