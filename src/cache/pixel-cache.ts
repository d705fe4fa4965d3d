import { LRUCache } from "lru-cache";
import { hashOf } from "../base/hash.js";
import { keepTile, lendTile, passingThrough } from "../formats/tile-memory.js";
import { area, cellsTouching, encloses, intersect, type Rect, union } from "../geo/rect.js";
import type { Planes } from "../raster/planes.js";
import { Raster } from "../raster/raster.js";
import { isRepeatable, type ReadContext } from "../stages/read-context.js";
import { Filter, NOTHING, type Stage } from "../stages/stage.js";
import {
  copyBlock,
  copyPlanes,
  decodeBlock,
  encodeBlock,
  isOpaqueIn,
  longestBlock,
  packPlanes,
} from "./block-coding.js";
import type { BlockStore } from "./block-store.js";
import type { EntryName } from "./layout.js";
import { mergeNeighbours } from "./merge-neighbours.js";
import { RENDERER_VERSION } from "./renderer-version.js";

export type PixelCacheKind = "image" | "index" | "warp" | "overview";
export type BlockResult = "hit" | "miss" | "stored";

export interface BlockRules {
  readonly tileWidth: number;
  readonly tileHeight: number;
  /** The least share of the touched blocks' pixels that a scene must use for them to be drawn whole. */
  readonly utility: number;
  /** Scenes at a higher magnification store nothing. */
  readonly maxMag: number;
}

/** How one block of an overview is made. */
export interface OverviewPlan {
  /** From the level before. */
  readonly isHalved: boolean;
  readonly isStored: boolean;
}

export interface PixelCacheOptions extends BlockRules {
  readonly store: BlockStore;
  readonly layer: string;
  readonly kind: PixelCacheKind;
  /** Finer levels pass straight through. */
  readonly firstLevel?: number;
  /** By default, every block is stored, and those past the first level are halved. */
  readonly planOf?: (block: Rect, level: number) => OverviewPlan;
  /** Renames the blocks, and nothing that is drawn from them. */
  readonly revision?: number;
  readonly count: (kind: PixelCacheKind, result: BlockResult) => void;
}

/** A box in a URL is rounded, so a request for 1:1 is not exactly that. */
const MAGNIFICATION_NOISE = 1 + 1e-4;

/** Naming a block means finding the files that touch it, so names are remembered. One bound serves all stages. */
const names = new LRUCache<string, string>({ max: 50_000 });
let cachesMade = 0;

/** Keeps any stage's pixels on disk, in blocks on a fixed grid. A block's name changes whenever its pixels could. */
export class PixelCache extends Filter {
  readonly firstLevel: number;
  private readonly options: PixelCacheOptions;
  private readonly serial: number = cachesMade++;

  constructor(source: Stage, options: PixelCacheOptions) {
    super(source);
    this.options = options;
    this.firstLevel = options.firstLevel ?? 0;
  }

  override async draw(target: Raster, level: number, context: ReadContext): Promise<void> {
    const { kind, count } = this.options;
    if (level < this.firstLevel) return this.source.draw(target, level, context);
    const blocks = this.blocksTouching(target, level);
    const mayStore = this.mayStore(context);
    const drawsWhole = this.drawsWhole(target, blocks, context);

    const trustsMemory = this.trustsMemory(blocks, level);
    const missing: Rect[] = [];
    for (const block of blocks) {
      if (this.load(block, level, target, trustsMemory)) continue;
      if (!this.planOf(block, level).isStored) {
        await this.source.draw(target.window(intersect(block, target) as Rect), level, context);
        continue;
      }
      count(kind, "miss");
      // An overview is slow to draw, and another thread may be drawing the next one.
      if (kind === "overview") {
        using _pass = passingThrough();
        await this.fetch([block], block, level, target, mayStore, context);
      } else missing.push(block);
    }
    for (const run of mergeNeighbours(missing)) {
      const rect = drawsWhole ? run : (intersect(run, target) as Rect);
      await this.fetch(missing, rect, level, target, mayStore, context);
    }
  }

  override recallPlanes(target: Planes, opaque: Rect, level: number): boolean {
    const { kind, tileWidth, tileHeight, count } = this.options;
    if (level < this.firstLevel || tileWidth % 2 || tileHeight % 2) return false;
    const blocks = this.blocksTouching(opaque, level);
    const isWhole =
      this.trustsMemory(blocks, level) && blocks.every((block) => this.loadPlanes(block, level, target, opaque));
    if (isWhole) for (const _ of blocks) count(kind, "hit");
    return isWhole;
  }

  override prefetch(region: Rect, level: number, context: ReadContext): void {
    if (level < this.firstLevel) return void this.source.prefetch(region, level, context);
    const blocks = this.blocksTouching(region, level);
    const missing = blocks.filter((block) => !this.holds(block, level));
    const partOf = (rect: Rect, isWhole: boolean): Rect => (isWhole ? rect : (intersect(rect, region) as Rect));
    const parts =
      this.options.kind === "overview"
        ? missing.map((block) => partOf(block, this.planOf(block, level).isStored))
        : mergeNeighbours(missing).map((run) => partOf(run, this.drawsWhole(region, blocks, context)));
    for (const part of parts) if (context.prefetch?.admits()) this.source.prefetch(part, level, context);
  }

  planOf(block: Rect, level: number): OverviewPlan {
    return this.options.planOf?.(block, level) ?? { isHalved: level > this.firstLevel, isStored: true };
  }

  /** Whether the block has nothing left to draw. */
  holds(block: Rect, level: number): boolean {
    const name = this.nameOf(block, level);
    return !name || this.options.store.has(name);
  }

  blocksTouching(region: Rect, level: number): Rect[] {
    const { extent } = this.levels[level];
    return cellsTouching(region, this.options.tileWidth, this.options.tileHeight).flatMap(
      (cell) => intersect(cell, extent) ?? [],
    );
  }

  private mayStore({ magnification }: ReadContext): boolean {
    return magnification <= this.options.maxMag * MAGNIFICATION_NOISE;
  }

  private drawsWhole(scene: Rect, blocks: readonly Rect[], context: ReadContext): boolean {
    return (
      this.mayStore(context) && area(scene) / area(union(blocks[0], blocks[blocks.length - 1])) >= this.options.utility
    );
  }

  /** Blocks in memory count only while the disk still has them, so that a cache that was emptied fills again. */
  private trustsMemory(blocks: readonly Rect[], level: number): boolean {
    const witness = blocks.find((block) => this.nameOf(block, level) && this.planOf(block, level).isStored);
    return !witness || this.holds(witness, level);
  }

  private load(block: Rect, level: number, target: Raster, trustsMemory: boolean): boolean {
    const name = this.nameOf(block, level);
    if (!name) {
      target.window(intersect(block, target) as Rect).clear();
      return true;
    }
    const isFound = this.lend(name, block, trustsMemory, (pixels) => copyBlock(pixels, block, target));
    if (isFound) this.options.count(this.options.kind, "hit");
    return isFound;
  }

  private loadPlanes(block: Rect, level: number, target: Planes, opaque: Rect): boolean {
    const name = this.nameOf(block, level);
    if (!name) return false;
    const key = `${name.kind}${name.key} planes`;
    let isOpaque = false;
    if (!lendTile(key, (packed) => (isOpaque = copyPlanes(packed, block, target)))) {
      using pixels = this.read(name, block);
      if (!pixels) return false;
      const packed = packPlanes(pixels, block);
      isOpaque = copyPlanes(packed, block, target);
      keepTile(key, packed);
    }
    if (!isOpaque) this.lend(name, block, true, (whole) => (isOpaque = isOpaqueIn(whole, opaque)));
    return isOpaque;
  }

  /** Returns whether the block was found. */
  private lend(name: EntryName, block: Rect, trustsMemory: boolean, use: (pixels: Raster) => unknown): boolean {
    if (trustsMemory && lendTile(name.kind + name.key, use)) return true;
    const pixels = this.read(name, block);
    if (!pixels) return false;
    use(pixels);
    keepTile(name.kind + name.key, pixels);
    return true;
  }

  private read(name: EntryName, block: Rect): Raster | undefined {
    using entry = this.options.store.read(name, longestBlock(block, this.info));
    return entry && decodeBlock(entry, block, this.info);
  }

  private async fetch(
    blocks: readonly Rect[],
    rect: Rect,
    level: number,
    target: Raster,
    mayStore: boolean,
    context: ReadContext,
  ): Promise<void> {
    const { store, kind, count } = this.options;
    context.check();
    const isInside = encloses(target, rect);
    using pixels = isInside ? target.window(rect) : Raster.allocate(rect, this.info);
    const errorsBefore = context.readErrors.length;
    await this.source.draw(pixels, level, context);
    if (!isInside) target.copyFrom(pixels);
    // A request for one damaged image must fail each time, so what a mosaic salvaged from it is not kept as that image.
    const isSalvaged = kind === "image" && context.readErrors.length > errorsBefore;
    if (!mayStore || isSalvaged || !isRepeatable(context.readErrors)) return;
    for (const block of blocks.filter((candidate) => encloses(rect, candidate))) {
      using entry = encodeBlock(pixels.window(block), this.info);
      if (store.write(this.nameOf(block, level) as EntryName, entry)) count(kind, "stored");
    }
  }

  /** Undefined for a block that no file touches. */
  nameOf(block: Rect, level: number): EntryName | undefined {
    const { layer, kind, revision } = this.options;
    const place = `${this.serial}/${level}/${block.x}/${block.y}`;
    let key = names.get(place);
    if (key === undefined) {
      const fingerprint = this.source.fingerprint(block, level);
      key =
        fingerprint === NOTHING
          ? NOTHING
          : hashOf(
              `${RENDERER_VERSION} ${block.x} ${block.y} ${block.width} ${block.height} ${fingerprint}${revision ?? ""}`,
            );
      names.set(place, key);
    }
    return key === NOTHING ? undefined : { layer, kind, key, level: kind === "overview" ? level : undefined };
  }
}
