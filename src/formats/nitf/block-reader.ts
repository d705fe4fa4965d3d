import { cellsTouching, intersect, type Rect } from "../../geo/rect.js";
import { Raster } from "../../raster/raster.js";
import { bytesPerSample } from "../../raster/sample-types.js";
import type { ImageInfo } from "../../stages/image-info.js";
import { fullLevel, type Level } from "../../stages/levels.js";
import type { Prefetch } from "../../stages/prefetch.js";
import type { ReadContext } from "../../stages/read-context.js";
import { everyBand } from "../../stages/samples.js";
import type { Storage } from "../reader.js";
import { filled, TiledReader } from "../tiled-reader.js";
import { interleave } from "../unpack.js";
import type { ImageSegment } from "./segment.js";

/** One way of storing a segment's blocks. */
export interface BlockCodec {
  readonly name: string;
  /** Whether it can read part of a block for less than the whole. */
  readonly readsWindows: boolean;
  /** Whether `decode` takes `bands`, and reads no others. */
  readonly choosesBands?: boolean;
  /** Fills `target`, whose place counts from the block's corner. Returns false if the block is not stored. */
  decode(block: number, target: Raster, context: ReadContext, bands?: readonly number[]): Promise<boolean>;
  /** Fetches the bytes that `decode` will read for that window. */
  prefetch?(block: number, window: Rect, prefetch: Prefetch, bands?: readonly number[]): Promise<void>;
}

const LARGEST_CELL_BYTES = 1 << 20;

export class BlockReader extends TiledReader {
  readonly info: ImageInfo;
  readonly levels: readonly Level[];
  readonly storage: Storage;
  private readonly segment: ImageSegment;
  private readonly codec: BlockCodec;

  constructor(segment: ImageSegment, info: ImageInfo, codec: BlockCodec) {
    super();
    this.segment = segment;
    this.info = info;
    this.codec = codec;
    this.levels = [fullLevel(segment.width, segment.height)];
    this.storage = { format: segment.format, compression: codec.name, blockSize: this.tileSize() };
  }

  override get hasSeparateBands(): boolean {
    return this.segment.mode === "S" || !!this.codec.choosesBands;
  }

  protected tileSize(_level = 0, bands: number = this.info.bands): readonly [number, number] {
    const { blockWidth, blockHeight } = this.segment;
    const pixels = LARGEST_CELL_BYTES / (bands * bytesPerSample(this.info.type));
    if (!this.codec.readsWindows || blockWidth * blockHeight <= pixels) return [blockWidth, blockHeight];
    const side = 2 ** Math.floor(Math.log2(pixels) / 2);
    return [Math.min(side, blockWidth), Math.min(side, blockHeight)];
  }

  protected decodeTile(cell: Rect, _level: number, context: ReadContext): Promise<Raster> {
    return this.read(cell, context, everyBand(this.info));
  }

  protected override decodeBands(
    cell: Rect,
    level: number,
    context: ReadContext,
    bands: readonly number[],
  ): Promise<Raster> {
    return this.hasSeparateBands ? this.read(cell, context, bands) : super.decodeBands(cell, level, context, bands);
  }

  protected override async prefetchTiles(
    cells: readonly Rect[],
    _level: number,
    prefetch: Prefetch,
    bands: readonly number[] = everyBand(this.info),
  ): Promise<void> {
    const { blocksAcross, blocksDown, mode } = this.segment;
    for (const { number, window } of cells.flatMap((cell) => this.blocksIn(intersect(cell, this.bounds) as Rect))) {
      prefetch.check();
      if (mode !== "S") await this.codec.prefetch?.(number, window, prefetch, bands);
      else
        for (const band of bands)
          await this.codec.prefetch?.(number + band * blocksAcross * blocksDown, window, prefetch);
    }
  }

  /** Each block's part of the region: in the image, and counted from the block's corner. */
  private blocksIn(region: Rect): { number: number; part: Rect; window: Rect }[] {
    const { blockWidth, blockHeight, blocksAcross } = this.segment;
    return cellsTouching(region, blockWidth, blockHeight).map((block) => {
      const part = intersect(block, region) as Rect;
      const number = (block.y / blockHeight) * blocksAcross + block.x / blockWidth;
      return { number, part, window: { ...part, x: part.x - block.x, y: part.y - block.y } };
    });
  }

  private read(cell: Rect, context: ReadContext, bands: readonly number[]): Promise<Raster> {
    const { blocksAcross, blocksDown, mode } = this.segment;
    return filled(
      Raster.allocate(intersect(cell, this.levels[0].extent) as Rect, { ...this.info, bands: bands.length }),
      async (tile) => {
        for (const { number, part, window } of this.blocksIn(tile)) {
          const target = tile.window(part).movedTo(window.x, window.y);
          if (mode !== "S" || this.info.bands === 1) await this.decodeOrPad(number, target, context, bands);
          else {
            using plane = Raster.allocate(target, { ...this.info, bands: 1 });
            for (const [i, band] of bands.entries()) {
              await this.decodeOrPad(number + band * blocksAcross * blocksDown, plane, context);
              interleave(plane, i, target);
              if (plane.mask && i === 0) target.mask?.copyFrom(plane.mask);
            }
          }
        }
      },
    );
  }

  private async decodeOrPad(
    block: number,
    target: Raster,
    context: ReadContext,
    bands?: readonly number[],
  ): Promise<void> {
    target.mask?.fill(255);
    if (await this.codec.decode(block, target, context, bands)) return;
    target.clear();
    const [padValue] = this.info.noData ?? [];
    if (!padValue) return;
    for (let y = target.y; y < target.y + target.height; y++) {
      const row = target.window({ x: target.x, y, width: target.width, height: 1 }).samples();
      if (row instanceof BigInt64Array || row instanceof BigUint64Array) row.fill(BigInt(padValue));
      else row.fill(padValue);
    }
  }
}
