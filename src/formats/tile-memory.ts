// Decoded tiles. The render threads of a server share one store of them, so that none decodes what another has. Each
// thread also keeps the last few that the store did not take, because the next read is often for their neighbours.
import { threadId } from "node:worker_threads";
import { LRUCache } from "lru-cache";
import { digestOf, type EntryReader, ThreadSharedCache } from "../base/thread-shared-cache.js";
import { intersect, type Rect } from "../geo/rect.js";
import { MASK, Raster } from "../raster/raster.js";
import { SAMPLE_TYPES } from "../raster/sample-types.js";

/** What a tile costs beside its pixels, so that a great many tiny ones are bounded too. */
const TILE_OVERHEAD = 3072;
/** From this many bytes a row, it pays to copy only the columns that are needed. */
const WIDE_ROW = 8192;

/** A shared tile starts with its rectangle, sample type, bands and whether it is masked. */
const header = new Float64Array(8);
const headerBytes = Buffer.from(header.buffer);

let passes = 0;
let namesGiven = 0;
let own = create(64 * 2 ** 20);
let shared: ThreadSharedCache | undefined;

function costOf(tile: Raster): number {
  return tile.byteLength + TILE_OVERHEAD;
}

function create(maxSize: number): LRUCache<string, Raster> {
  return new LRUCache({ maxSize, sizeCalculation: costOf, dispose: (tile) => tile[Symbol.dispose]() });
}

/** Sets how many bytes this thread keeps for itself, and the buffer of the store that it shares. */
export function limitTileMemory(bytes: number, store?: SharedArrayBuffer): void {
  shared = store && new ThreadSharedCache(store);
  if (bytes === own.maxSize) return;
  own.clear();
  own = create(bytes);
}

/** For tiles that no other reader will ask for. */
export function uniqueTileName(): string {
  return `${threadId}.${namesGiven++}`;
}

export interface TileUse {
  /** It must lie within the tile, of which the rest may then be left out. */
  readonly part?: Rect;
  /** Whether it is only a step on the way to other tiles, and should give way to any of those. */
  readonly isIntermediate?: boolean;
}

/** Returns whether the tile was found. `use` must not keep it, or keep another. */
export function lendTile(key: string, use: (tile: Raster) => unknown, { part, isIntermediate }: TileUse = {}): boolean {
  const kept = own.get(key);
  const digest = shared && digestOf(key);
  if (digest && !isIntermediate && passes === 0) shared?.count(digest);
  const entry = kept || !digest ? undefined : shared?.find(digest);
  using copy = entry && copyOut(entry, part);
  const tile = kept ?? copy;
  if (tile) use(tile);
  return !!tile;
}

/** Does not count as a use of it. */
export function holdsTile(key: string): boolean {
  return own.has(key) || !!shared?.find(digestOf(key));
}

/** Whether a tile that was just asked for, and missed, is likely to be asked for again. */
export function isWorthKeeping(key: string): boolean {
  return !shared || passes > 0 || shared.timesAsked(digestOf(key)) > 1;
}

/** Takes the tile over, and may free it at once. It has no gaps between its rows. */
export function keepTile(key: string, tile: Raster): void {
  const isLarge = costOf(tile) > own.maxSize;
  const isShared = shared && (isLarge || passes === 0) && shared.add(digestOf(key), partsOf(tile), isLarge);
  if (isShared || isLarge || own.has(key)) tile[Symbol.dispose]();
  else own.set(key, tile);
}

/** Room for bytes that are not pixels, in a shape that can be kept as a tile. */
export function allocateBytes(length: number): Raster {
  return Raster.allocate({ x: 0, y: 0, width: length, height: 1 }, MASK);
}

/** Until it is disposed, tiles are kept only briefly: they are being passed through once, to make something else. */
export function passingThrough(): Disposable {
  passes++;
  return { [Symbol.dispose]: () => void passes-- };
}

function planesOf(tile: Raster): Raster[] {
  return tile.height === 0 ? [] : tile.mask ? [tile, tile.mask] : [tile];
}

function partsOf(tile: Raster): Buffer[] {
  const { x, y, width, height, format } = tile;
  header.set([x, y, width, height, SAMPLE_TYPES.indexOf(format.type), format.bands, Number(format.masked)]);
  return [headerBytes, ...planesOf(tile).map((plane) => plane.bytes())];
}

function copyOut(read: EntryReader, part: Rect | undefined): Raster | undefined {
  if (!read(0, headerBytes)) return undefined;
  const [x, y, width, height, type, bands, masked] = header;
  const whole = { x, y, width, height };
  const needed = (part && intersect(part, whole)) ?? whole;
  const isNarrow = (width - needed.width) * bands >= WIDE_ROW;
  const format = { type: SAMPLE_TYPES[type], bands, masked: masked === 1 };
  const copy = Raster.allocate(isNarrow ? needed : { ...needed, x, width }, format);
  let [start, isIntact] = [headerBytes.length, true];
  for (const plane of planesOf(copy)) {
    const [bytes, stride] = [plane.bytes(), width * plane.pixelBytes];
    const step = isNarrow ? plane.stride : bytes.length;
    let from = start + (plane.y - y) * stride + (plane.x - x) * plane.pixelBytes;
    for (let at = 0; at < bytes.length; at += step, from += stride)
      isIntact &&= read(from, bytes.subarray(at, at + step));
    start += height * stride;
  }
  if (isIntact) return copy;
  copy[Symbol.dispose]();
  return undefined;
}
