import { LRUCache } from "lru-cache";
import type { Raster } from "../raster/raster.js";

/** What a tile costs beside its pixels, so that a great many tiny ones are bounded too. */
const TILE_OVERHEAD = 1024;

let tiles = create(64 * 2 ** 20);

function create(maxSize: number): LRUCache<string, Raster> {
  return new LRUCache<string, Raster>({ maxSize, sizeCalculation: costOf, dispose: (tile) => tile[Symbol.dispose]() });
}

function costOf(tile: Raster): number {
  return tile.height * (tile.stride + (tile.mask?.stride ?? 0)) + TILE_OVERHEAD;
}

/** Sets how many bytes of decoded tiles this thread keeps. */
export function limitTileMemory(bytes: number): void {
  if (bytes === tiles.maxSize) return;
  tiles.clear();
  tiles = create(bytes);
}

/** The tile may be freed at the next `await`. */
export function recallTile(key: string): Raster | undefined {
  return tiles.get(key);
}

/** Takes the tile over, and may free it at once. */
export function keepTile(key: string, tile: Raster): void {
  if (costOf(tile) > tiles.maxSize) tile[Symbol.dispose]();
  else tiles.set(key, tile);
}
