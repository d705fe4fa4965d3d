// One image in its own pixels. It hangs down from the origin, so a point's row is its negated y.
import type { Extent } from "ol/extent.js";
import TileLayer from "ol/layer/Tile.js";
import Projection from "ol/proj/Projection.js";
import TileImage from "ol/source/TileImage.js";
import TileGrid from "ol/tilegrid/TileGrid.js";
import { type ImageEntry, link, type Query } from "./service.js";

const TILE = 256;

export function regionLink(
  cat: string,
  { width, height, path }: ImageEntry,
  [left, bottom, right, top]: Extent,
  [wid, hei]: readonly number[],
  more: Query,
): string {
  const rgn = [left / width, -top / height, right / width, -bottom / height].join();
  return link("lizardtech/iserv/getimage", { cat, item: path, rgn, wid, hei, method: "fill", bg: "0b1017", ...more });
}

export function imageTiles(
  cat: string,
  image: ImageEntry,
  v?: string,
): { projection: Projection; extent: Extent; tiles: TileLayer } {
  const extent = [0, -image.height, image.width, 0];
  const projection = new Projection({ code: "image", units: "pixels", extent });
  const coarsest = Math.max(0, Math.ceil(Math.log2(Math.max(image.width, image.height) / TILE)));
  const resolutions = Array.from({ length: coarsest + 1 }, (_, z) => 2 ** (coarsest - z));
  const tileGrid = new TileGrid({ extent, origin: [0, 0], resolutions, tileSize: TILE });
  const tileUrlFunction = (tile: number[]): string =>
    regionLink(cat, image, tileGrid.getTileCoordExtent(tile), [TILE, TILE], { v });
  const source = new TileImage({ projection, tileGrid, tileUrlFunction, zDirection: -1 });
  return { projection, extent, tiles: new TileLayer({ source, extent }) };
}
