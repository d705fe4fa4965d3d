import { quote, SkyquiltError } from "../../base/errors.js";
import { getCrs, WGS84 } from "../../geo/crs.js";
import { levelFor, SHARED_GRIDS, scaleDenominator, type TileGrid } from "../../geo/tile-grids.js";
import { findGrid } from "../../layers/grids.js";
import type { LayerMetadata } from "../../layers/layer-metadata.js";
import { tileJob } from "../../pipeline/tile-job.js";
import { type ApiCall, JSON_MEDIA, type Link, linkTo, listedCollections, namedCollection } from "../shared/json-api.js";
import { edgesOf, frameAt, inAxisOrder, pixelSizesOf, uriOf } from "../shared/layer-grid.js";
import { tileIndex } from "../shared/parameters.js";
import { SELECTION_PARAMETERS } from "../shared/selection.js";
import { sendTile } from "../shared/send-picture.js";
import { chosenLayer, formatOf } from "./map.js";

export const RELATION = "http://www.opengis.net/def/rel/ogc/1.0";
/** OpenLayers takes the last, and GDAL looks for PNG. */
const TILE_TYPES = { jpeg: "image/jpeg", webp: "image/webp", png: "image/png" };

const noSuch = (what: string, name: string): SkyquiltError =>
  new SkyquiltError("not-found", `There is no ${what} ${quote(name)}.`);

/** Of the collection's map, in the path's style. */
export function mapPath({ request: { params } }: ApiCall, style: string | undefined = params.style): string {
  return `/ogcapi/collections/${encodeURIComponent(params.layer)}${style ? `/styles/${encodeURIComponent(style)}` : ""}/map`;
}

export async function tilesets(call: ApiCall): Promise<object> {
  const metadata = await namedCollection(call);
  chosenLayer(call, metadata.layer);
  return {
    links: [linkTo(call, "self", `${mapPath(call)}/tiles`)],
    tilesets: metadata.grids.map((grid) => summaryOf(call, metadata, grid)),
  };
}

export async function tileset(call: ApiCall): Promise<object> {
  const metadata = await namedCollection(call);
  const { holdsHeights } = chosenLayer(call, metadata.layer);
  const grid = gridIn(call, metadata);
  const crs = getCrs(grid.crs);
  const box = crs.id === WGS84 ? metadata.lonLat : metadata.extent.boxes.get(grid.crs);
  const summary = summaryOf(call, metadata, grid);
  const passed = [...SELECTION_PARAMETERS, "datetime"].flatMap((name) =>
    call.context.query.all(name).map((value) => `${name}=${encodeURIComponent(value)}`),
  );
  const template = `${mapPath(call)}/tiles/${encodeURIComponent(grid.name)}/{tileMatrix}/{tileRow}/{tileCol}`;
  const types = Object.entries(TILE_TYPES).filter(([name]) => !(holdsHeights && name === "jpeg"));
  const links = [
    ...summary.links,
    ...types.map(([name, type]) => ({
      ...linkTo(call, "item", template, type, `f=${name}`, ...passed),
      templated: true,
    })),
  ];
  if (!box) return { ...summary, links };
  const levels = grid.levels.slice(0, 1 + levelFor(grid, pixelSizesOf(frameAt(metadata, crs, box))[0]));
  const tileMatrixSetLimits = levels.map(({ resolution, columns, rows }, level) => {
    const within = (from: number, to: number, count: number): number[] =>
      [from + resolution / 100, to - resolution / 100].map((edge) =>
        Math.max(0, Math.min(count - 1, Math.floor(edge / resolution / grid.tileSize))),
      );
    const [minTileCol, maxTileCol] = within(box.minX - grid.origin[0], box.maxX - grid.origin[0], columns);
    const [minTileRow, maxTileRow] = within(grid.origin[1] - box.maxY, grid.origin[1] - box.minY, rows);
    return { tileMatrix: `${grid.levelPrefix ?? ""}${level}`, minTileRow, maxTileRow, minTileCol, maxTileCol };
  });
  const edges = edgesOf(inAxisOrder(box, crs));
  return {
    ...summary,
    links,
    tileMatrixSetLimits,
    boundingBox: { lowerLeft: edges.slice(0, 2), upperRight: edges.slice(2), crs: uriOf(crs) },
  };
}

export async function sendApiTile(call: ApiCall): Promise<undefined> {
  const { engine, request, reply, context } = call;
  const { params } = request;
  const layer = chosenLayer(call, context.requireMapLayer(params.layer));
  const grid = findGrid(context.requireMapLayer(params.layer), params.set, context.state);
  if (!grid) throw noSuch("tile matrix set", params.set);
  const [last, extension] = params.column.split(".");
  const { levelPrefix = "", levels } = grid;
  const level = tileIndex(params.matrix.replace(levelPrefix, ""), levels.length);
  const [row, column] = [tileIndex(params.row, levels[level ?? 0].rows), tileIndex(last, levels[level ?? 0].columns)];
  if (level === undefined || row === undefined || column === undefined)
    throw noSuch("tile", `${params.matrix}/${params.row}/${last}`);
  await sendTile(
    engine,
    reply,
    tileJob(context.state, layer, grid, { level, row, column }, formatOf(call, extension, layer.holdsHeights)),
  );
  return undefined;
}

export async function tileMatrixSets(call: ApiCall): Promise<object> {
  const grids = new Map(
    [...SHARED_GRIDS, ...(await listedCollections(call)).flatMap((one) => one.grids)].map((grid) => [grid.name, grid]),
  );
  const entries = Array.from(grids.values(), (grid) => ({
    id: grid.name,
    title: grid.name,
    uri: registeredUri(grid),
    crs: uriOf(getCrs(grid.crs)),
    links: [linkTo(call, "self", `/ogcapi/tileMatrixSets/${encodeURIComponent(grid.name)}`)],
  }));
  return { tileMatrixSets: entries, links: [linkTo(call, "self", "/ogcapi/tileMatrixSets")] };
}

/** Two collections may give one name to different grids, so a tileset's link names its own. */
export async function tileMatrixSet(call: ApiCall): Promise<object> {
  const { context, request } = call;
  const [name, owner] = [request.params.set, context.query.text("collection")];
  const isNamed = (grid: TileGrid): boolean => grid.name === name;
  const grid = owner
    ? findGrid(context.requireMapLayer(owner), name, context.state)
    : (SHARED_GRIDS.find(isNamed) ?? (await listedCollections(call)).flatMap((one) => one.grids).find(isNamed));
  if (!grid) throw noSuch("tile matrix set", name);
  const crs = getCrs(grid.crs);
  const ordered = <One>(pair: readonly One[]): readonly One[] => (crs.northFirst ? pair.toReversed() : pair);
  const tileMatrices = grid.levels.map(({ resolution, columns, rows }, level) => ({
    ...{
      id: `${grid.levelPrefix ?? ""}${level}`,
      cellSize: resolution,
      scaleDenominator: scaleDenominator(resolution, grid.crs),
    },
    ...{ cornerOfOrigin: "topLeft", pointOfOrigin: ordered(grid.origin) },
    ...{ tileWidth: grid.tileSize, tileHeight: grid.tileSize, matrixWidth: columns, matrixHeight: rows },
  }));
  return {
    id: name,
    title: name,
    uri: registeredUri(grid),
    crs: uriOf(crs),
    orderedAxes: ordered(crs.geographic ? ["Lon", "Lat"] : ["X", "Y"]),
    tileMatrices,
  };
}

function registeredUri(grid: TileGrid): string | undefined {
  return SHARED_GRIDS.includes(grid) ? `http://www.opengis.net/def/tilematrixset/OGC/1.0/${grid.name}` : undefined;
}

function gridIn({ request: { params } }: ApiCall, { grids }: LayerMetadata): TileGrid {
  const grid = grids.find(({ name }) => name === params.set);
  if (!grid) throw noSuch("tile matrix set", params.set);
  return grid;
}

function summaryOf(
  call: ApiCall,
  { layer }: LayerMetadata,
  grid: TileGrid,
): { links: Link[]; [more: string]: unknown } {
  const name = encodeURIComponent(grid.name);
  const owner = registeredUri(grid) ? [] : [`collection=${encodeURIComponent(layer.name)}`];
  const scheme = linkTo(call, `${RELATION}/tiling-scheme`, `/ogcapi/tileMatrixSets/${name}`, JSON_MEDIA, ...owner);
  return {
    ...{
      title: `${layer.title}, in ${grid.name}`,
      dataType: "map",
      crs: uriOf(getCrs(grid.crs)),
      tileMatrixSetURI: registeredUri(grid) ?? scheme.href,
    },
    links: [linkTo(call, "self", `${mapPath(call)}/tiles/${name}`), scheme],
  };
}
