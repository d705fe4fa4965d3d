import { badFile, unsupported } from "../../base/errors.js";
import type { Rect } from "../../geo/rect.js";
import { type ByteSource, checkRange } from "../../io/byte-source.js";
import { Allocation } from "../../raster/heap.js";
import { kernels } from "../../raster/kernels.js";
import { Raster } from "../../raster/raster.js";
import { bytesPerSample, swapBytes } from "../../raster/sample-types.js";
import { BlockTable } from "./block-table.js";
import { type Codec, codecFor } from "./codecs.js";
import type { Directory } from "./directory.js";
import { type Layout, readLayout } from "./layout.js";

/** The pixels of one directory: the image itself, or one of its overviews. */
export class Subimage {
  readonly layout: Layout;
  readonly codec: Codec;
  private readonly source: ByteSource;
  private readonly table: BlockTable;

  private constructor(directory: Directory, layout: Layout) {
    this.layout = layout;
    this.codec = codecFor(layout);
    this.source = directory.source;
    this.table = new BlockTable(directory, layout);
    if (layout.predictor > 2) throw unsupported(`its TIFF predictor, number ${layout.predictor}, is not supported`);
  }

  static async open(directory: Directory): Promise<Subimage> {
    const image = new Subimage(directory, await readLayout(directory));
    await image.table.checkComplete();
    const { length } = await image.table.find(0);
    const { blockRowBytes, blockHeight, width, height } = image.layout;
    if (length > 0 && length * image.codec.greatestRatio < blockRowBytes * blockHeight) {
      throw badFile(`its header claims ${width} × ${height} pixels, more than its data can hold`);
    }
    return image;
  }

  /** What is stored of the block in `cell`: tiles are whole, but the last strip ends with the image. */
  storedPart(cell: Rect): Rect {
    return this.layout.tiled ? cell : { ...cell, height: Math.min(cell.height, this.layout.height - cell.y) };
  }

  /** `block` is a `storedPart`. */
  async decode(block: Raster): Promise<void> {
    const { planes, blockWidth, blockHeight, blocksAcross, blocksPerPlane, type } = this.layout;
    const index = (block.y / blockHeight) * blocksAcross + block.x / blockWidth;
    if (planes === 1) return this.decodePlane(index, block);
    using plane = Raster.allocate(block, { type, bands: 1, masked: false });
    for (let band = 0; band < planes; band++) {
      await this.decodePlane(index + band * blocksPerPlane, plane);
      const [from, to] = [plane.samples(), block.samples()];
      for (let i = 0; i < from.length; i++) to[i * planes + band] = from[i];
    }
  }

  private async decodePlane(index: number, block: Raster): Promise<void> {
    const { position, length } = await this.table.find(index);
    if (length === 0) return block.fill(0);
    checkRange(this.source, position, length);
    const size = block.stride * block.height;
    using data = new Allocation(Math.min(length, 2 * size + 65536));
    await this.source.readInto(data.bytes(), position);
    if ((await this.codec.decode(data, block, this.layout)) < size)
      throw badFile(`block ${index} holds fewer pixels than its header claims`);
    const sampleBytes = bytesPerSample(this.layout.type);
    if (!this.layout.littleEndian) swapBytes(block.bytes(), sampleBytes);
    if (this.layout.predictor === 2)
      kernels.undoDifferencing(block.address, block.stride, block.height, sampleBytes, block.format.bands);
  }
}
