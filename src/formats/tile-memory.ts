import { FrequencyCache } from "../base/frequency-cache.js";
import type { Planes } from "../raster/planes.js";
import type { Raster } from "../raster/raster.js";

/** What a tile costs beside its pixels, so that a great many tiny ones are bounded too. */
const TILE_OVERHEAD = 1024;

type Tile = Raster | Planes;

let passes = 0;
let tiles = create(64 * 2 ** 20);

function create(bytes: number): FrequencyCache<Tile> {
  const costOf = (tile: Tile): number => tile.byteLength + TILE_OVERHEAD;
  return new FrequencyCache(bytes, costOf, (tile) => tile[Symbol.dispose]());
}

/** Sets how many bytes of decoded tiles this thread keeps. */
export function limitTileMemory(bytes: number): void {
  if (bytes === tiles.capacity) return;
  tiles.clear();
  tiles = create(bytes);
}

/** The tile may be freed at the next `await`, or when another is kept. */
export function recallTile<Kind extends Tile = Raster>(key: string): Kind | undefined {
  return tiles.get(key) as Kind | undefined;
}

/** Takes the tile over, and may free it at once. */
export function keepTile(key: string, tile: Tile): void {
  tiles.set(key, tile, passes > 0);
}

/** Until it is disposed, tiles are kept only briefly: they are being passed through once, to make something else. */
export function passingThrough(): Disposable {
  passes++;
  return { [Symbol.dispose]: () => void passes-- };
}
