import { hasCode } from "../base/errors.js";
import { inLanes } from "../base/lanes.js";
import { area, cellsTouching, encloses, intersect, type Rect } from "../geo/rect.js";
import { Raster } from "../raster/raster.js";
import { copyBands } from "../raster/values.js";
import type { ImageInfo } from "../stages/image-info.js";
import type { Level } from "../stages/levels.js";
import type { Prefetch } from "../stages/prefetch.js";
import type { ReadContext } from "../stages/read-context.js";
import type { Visitor } from "../stages/stage.js";
import { Reader, type Storage } from "./reader.js";
import { holdsTile, isWorthKeeping, keepTile, lendTile, uniqueTileName } from "./tile-memory.js";

const READ_AHEAD_PIXELS = 1 << 22;
/** More would not fit in one prefetch, and the region of a far overview can have millions of tiles. */
const PREFETCH_PIXELS = 1 << 27;

/** A reader that decodes a tile at a time. Decoded tiles are kept in the tile memory, and lent from there. */
export abstract class TiledReader extends Reader {
  /** Names its tiles in the tile memory. */
  protected tileName: string = uniqueTileName();
  /** Whether `decodeTile` takes any part of a cell, and is the quicker for it. */
  protected decodesParts = false;

  protected abstract tileSize(level: number, bands?: number): readonly [width: number, height: number];

  /** Allocates and fills a raster that holds at least the part of `cell` inside the image. The caller frees it. */
  protected abstract decodeTile(cell: Rect, level: number, context: ReadContext): Promise<Raster>;

  /** As `decodeTile`, for some of the bands. A reader that has separate bands leaves the others unread. */
  protected async decodeBands(
    cell: Rect,
    level: number,
    context: ReadContext,
    bands: readonly number[],
  ): Promise<Raster> {
    using whole = await this.decodeTile(cell, level, context);
    const tile = Raster.allocate(whole, { ...this.info, bands: bands.length });
    copyBands(whole, bands, tile);
    if (whole.mask) tile.mask?.copyFrom(whole.mask);
    return tile;
  }

  nameTiles(name: string): void {
    this.tileName = name;
  }

  /** Fetches the bytes that decoding these cells will read. A reader that cannot tell where they lie reads as it decodes. */
  protected async prefetchTiles(
    _cells: readonly Rect[],
    _level: number,
    _prefetch: Prefetch,
    _bands?: readonly number[],
  ): Promise<void> {}

  withBands(bands: readonly number[]): Reader {
    const some = new SomeBands(this, `${this.tileName}:${bands}`, bands.length, {
      tileSize: (level) => this.tileSize(level, bands.length),
      decodeTile: (cell, level, context) => this.decodeBands(cell, level, context, bands),
      prefetchTiles: (cells, level, prefetch) => this.prefetchTiles(cells, level, prefetch, bands),
    });
    return Object.assign(some, { decodesParts: this.decodesParts });
  }

  draw(target: Raster, level: number, context: ReadContext): Promise<void> {
    return this.visit(target, level, context, (rect, piece) =>
      piece ? target.copyFrom(piece) : target.window(rect).clear(),
    );
  }

  override async visit(region: Rect, level: number, context: ReadContext, visitor: Visitor): Promise<void> {
    const missing: Rect[] = [];
    for (const cell of cellsTouching(region, ...this.tileSize(level))) {
      const part = intersect(cell, region) as Rect;
      if (!lendTile(this.keyOf(cell, level), (kept) => visitor(part, kept.window(part)), { part })) missing.push(cell);
    }
    if (missing.length === 0) return;
    const together = Math.max(1, Math.floor(READ_AHEAD_PIXELS / area(missing[0])));
    await inLanes(missing, context.readsAhead ? Math.min(missing.length, together) : 1, async (cell) => {
      context.check();
      const part = intersect(cell, region) as Rect;
      const isWhole = this.isDecodedWhole(cell, part, level);
      const tile = await this.decodeOrReport(isWhole ? cell : part, level, context);
      try {
        visitor(part, tile?.window(part));
      } finally {
        if (tile && isWhole) keepTile(this.keyOf(cell, level), tile);
        else tile?.[Symbol.dispose]();
      }
    });
  }

  /** In an archive far larger than memory, most cells are never seen twice, and their other parts never. */
  private isDecodedWhole(cell: Rect, part: Rect, level: number): boolean {
    if (!this.decodesParts || encloses(part, intersect(cell, this.levels[level].extent) as Rect)) return true;
    return isWorthKeeping(this.keyOf(cell, level));
  }

  override prefetch(region: Rect, level: number, { prefetch, signal }: ReadContext): void {
    if (!prefetch || signal?.aborted) return;
    const top = { ...region, height: Math.min(region.height, Math.ceil(PREFETCH_PIXELS / region.width)) };
    const missing = cellsTouching(top, ...this.tileSize(level)).filter((cell) => !holdsTile(this.keyOf(cell, level)));
    // Decoding meets a failure again.
    if (missing.length > 0) this.prefetchTiles(missing, level, prefetch).catch(() => {});
  }

  private keyOf(cell: Rect, level: number): string {
    return `${this.tileName}/${level}/${cell.x}/${cell.y}`;
  }

  /** Only the damaged tile goes missing, so that a pixel is the same whichever region it is read with. */
  private async decodeOrReport(cell: Rect, level: number, context: ReadContext): Promise<Raster | undefined> {
    try {
      return await this.decodeTile(cell, level, context);
    } catch (error) {
      if (!context.onDamage || !hasCode(error, "bad-file", "unsupported")) throw error;
      context.onDamage(error);
      return undefined;
    }
  }
}

interface Tiles {
  tileSize(level: number): readonly [number, number];
  decodeTile(cell: Rect, level: number, context: ReadContext): Promise<Raster>;
  prefetchTiles(cells: readonly Rect[], level: number, prefetch: Prefetch): Promise<void>;
}

class SomeBands extends TiledReader {
  readonly info: ImageInfo;
  readonly levels: readonly Level[];
  readonly storage: Storage;
  protected readonly tileSize: Tiles["tileSize"];
  protected readonly decodeTile: Tiles["decodeTile"];
  protected override readonly prefetchTiles: Tiles["prefetchTiles"];

  constructor({ info, levels, storage }: Reader, tileName: string, bands: number, tiles: Tiles) {
    super();
    this.tileName = tileName;
    this.info = { ...info, bands };
    this.levels = levels;
    this.storage = storage;
    this.tileSize = tiles.tileSize;
    this.decodeTile = tiles.decodeTile;
    this.prefetchTiles = tiles.prefetchTiles;
  }
}

/** Hands the raster on if `fill` succeeds, and frees it if not. */
export async function filled(raster: Raster, fill: (raster: Raster) => Promise<void> | void): Promise<Raster> {
  try {
    await fill(raster);
    return raster;
  } catch (error) {
    raster[Symbol.dispose]();
    throw error;
  }
}
