import { cellsTouching, intersect, type Rect } from "../../geo/rect.js";
import { Raster } from "../../raster/raster.js";
import { bytesPerSample } from "../../raster/sample-types.js";
import type { ImageInfo } from "../../stages/image-info.js";
import { fullLevel, type Level } from "../../stages/levels.js";
import type { ReadContext } from "../../stages/read-context.js";
import type { Storage } from "../reader.js";
import { filled, TiledReader } from "../tiled-reader.js";
import { interleave } from "../unpack.js";
import type { ImageSegment } from "./segment.js";

/** One way of storing a segment's blocks. */
export interface BlockCodec {
  readonly name: string;
  /** Whether it can read part of a block for less than the whole. */
  readonly readsWindows: boolean;
  /** Fills `target`, whose place counts from the block's corner. Returns false if the block is not stored. */
  decode(block: number, target: Raster, context: ReadContext): Promise<boolean>;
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

  protected tileSize(): readonly [number, number] {
    const { blockWidth, blockHeight } = this.segment;
    const pixels = LARGEST_CELL_BYTES / (this.info.bands * bytesPerSample(this.info.type));
    if (!this.codec.readsWindows || blockWidth * blockHeight <= pixels) return [blockWidth, blockHeight];
    const side = 2 ** Math.floor(Math.log2(pixels) / 2);
    return [Math.min(side, blockWidth), Math.min(side, blockHeight)];
  }

  protected decodeTile(cell: Rect, _level: number, context: ReadContext): Promise<Raster> {
    const { blockWidth, blockHeight, blocksAcross, blocksDown, mode } = this.segment;
    return filled(Raster.allocate(intersect(cell, this.levels[0].extent) as Rect, this.info), async (tile) => {
      for (const block of cellsTouching(tile, blockWidth, blockHeight)) {
        const part = intersect(block, tile) as Rect;
        const target = tile.window(part).movedTo(part.x - block.x, part.y - block.y);
        const number = (block.y / blockHeight) * blocksAcross + block.x / blockWidth;
        if (mode !== "S" || this.info.bands === 1) await this.decodeOrPad(number, target, context);
        else {
          using plane = Raster.allocate(target, { ...this.info, bands: 1 });
          for (let band = 0; band < this.info.bands; band++) {
            await this.decodeOrPad(number + band * blocksAcross * blocksDown, plane, context);
            interleave(plane, band, target);
            if (plane.mask && band === 0) target.mask?.copyFrom(plane.mask);
          }
        }
      }
    });
  }

  private async decodeOrPad(block: number, target: Raster, context: ReadContext): Promise<void> {
    target.mask?.fill(255);
    if (await this.codec.decode(block, target, context)) return;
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
