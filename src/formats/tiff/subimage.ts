import { badFile, unsupported } from "../../base/errors.js";
import type { Rect } from "../../geo/rect.js";
import type { ByteSource } from "../../io/byte-source.js";
import { Allocation, heapBytes } from "../../raster/heap.js";
import { Raster } from "../../raster/raster.js";
import { bytesPerSample, isFloat } from "../../raster/sample-types.js";
import type { Prefetch } from "../../stages/prefetch.js";
import { BAND_BYTES, type Chunks, chunksOf, rowsInBand, Sequence } from "../byte-stream.js";
import { CodecError } from "../reader.js";
import { interleave, unpack } from "../unpack.js";
import { type BlockPlace, BlockTable } from "./block-table.js";
import type { Codec, Rows } from "./codec.js";
import { codecFor, none } from "./codecs.js";
import { cmykToRgba, packedBytes, yCbCrToRgb } from "./colour-spaces.js";
import type { Directory } from "./directory.js";
import { type Layout, readLayout } from "./layout.js";
import { restoreSamples, reverseSamples } from "./samples.js";
import { reverseBits, withBitsReversed } from "./streams.js";
import { PHOTOMETRIC } from "./tags.js";

const LARGEST_CELL_BYTES = 2 ** 28;
const LARGEST_WHOLE_STRIP = 8 * BAND_BYTES;
const MOST_BLOCKS_AHEAD = 16_384;

/** The pixels of one directory: the image itself, or one of its overviews or masks. */
export class Subimage {
  readonly layout: Layout;
  readonly codec: Codec;
  /** The rows that are decoded at once: a block's, or fewer for a strip that is too large to hold. */
  readonly cellHeight: number;
  private readonly source: ByteSource;
  private readonly table: BlockTable;
  private readonly predictor: number;
  private readonly sequences: Map<number, Sequence> = new Map();

  private constructor(directory: Directory, layout: Layout) {
    const { bits, type, blockWidth, blockHeight, bands } = layout;
    const codec = codecFor(layout);
    this.layout = layout;
    this.codec = codec;
    this.source = directory.source;
    this.table = new BlockTable(directory, layout);
    this.predictor = codec.predicts ? layout.predictor : 1;
    if (
      this.predictor > 3 ||
      (this.predictor === 2 && ![8, 16, 32, 64].includes(bits)) ||
      (this.predictor === 3 && !isFloat(type))
    )
      throw unsupported(`its TIFF predictor, number ${this.predictor}, is not supported for ${bits}-bit samples`);
    const needed =
      { JPEG: 8, WebP: 8, "JPEG XL": 8, CCITT: 1, LERC: Math.min(8 * bytesPerSample(type), isFloat(type) ? 64 : 32) }[
        codec.name
      ] ?? bits;
    if (bits !== needed) throw new CodecError(`${codec.name} with ${bits}-bit samples is not supported`);
    const { yCbCr, planes } = layout;
    if (codec.name === "JPEG" && ![1, 3, 4].includes(bands / planes))
      throw new CodecError(`JPEG with ${bands} bands is not supported`, "jpeg-bands");
    if (yCbCr && yCbCr.across * yCbCr.down > 1 && (planes > 1 || this.predictor > 1))
      throw new CodecError("subsampled YCbCr in planes, or with a predictor, is not supported");

    const rowBytes = blockWidth * bands * bytesPerSample(type);
    const isHuge = !layout.tiled && rowBytes * blockHeight > (codec === none ? BAND_BYTES : LARGEST_WHOLE_STRIP);
    const split = codec === none || codec.stream ? rowsInBand : codec.rowsInPart;
    this.cellHeight = isHuge && split && !yCbCr ? split(rowBytes, blockHeight) : blockHeight;
    if (rowBytes * this.cellHeight > LARGEST_CELL_BYTES)
      throw unsupported(`its blocks of ${blockWidth} × ${blockHeight} pixels are too large to decode`);
  }

  static async open(directory: Directory): Promise<Subimage> {
    const image = new Subimage(directory, await readLayout(directory));
    await image.table.checkComplete();
    const { length } = await image.table.find(0);
    const { blockBytes, width, height } = image.layout;
    if (length > 0 && length * image.codec.greatestRatio < blockBytes) {
      throw badFile(`its header claims ${width} × ${height} pixels, more than its data can hold`);
    }
    return image;
  }

  get isMended(): boolean {
    return this.table.isMended;
  }

  /** Colours that must be converted need all their bands. */
  get hasSeparateBands(): boolean {
    return this.layout.planes > 1 && !this.layout.yCbCr && this.layout.photometric !== PHOTOMETRIC.inks;
  }

  /** What is stored of `cell`: tiles are whole, but the last strip ends with the image. */
  storedPart(cell: Rect): Rect {
    return this.layout.tiled ? cell : { ...cell, height: Math.min(cell.height, this.layout.height - cell.y) };
  }

  /** `cell` is a `storedPart`. Blocks that were never written are filled with `missing`. */
  async decode(cell: Raster, missing: number, check: () => void): Promise<void> {
    const { planes, yCbCr, photometric, bits } = this.layout;
    if (planes === 1) await this.decodePlane(0, cell, missing, check);
    else await this.decodeBands(cell, [...Array(planes).keys()], missing, check);
    if (yCbCr && planes > 1) yCbCrToRgb(cell.bytes(), yCbCr, cell);
    if (photometric === PHOTOMETRIC.inks) cmykToRgba(cell, 2 ** bits - 1);
  }

  /** For an image in planes. `cell` has one band for each of `bands`. */
  async decodeBands(cell: Raster, bands: readonly number[], missing: number, check: () => void): Promise<void> {
    using plane = Raster.allocate(cell, { type: this.layout.type, bands: 1, masked: false });
    for (const [i, band] of bands.entries()) {
      await this.decodePlane(band, plane, missing, check);
      interleave(plane, i, cell);
    }
  }

  /** Of a strip that is too large to hold, only uncompressed rows can be found. */
  async prefetch(cells: readonly Rect[], prefetch: Prefetch, bands?: readonly number[]): Promise<void> {
    const { planes, blockHeight, blockRowBytes } = this.layout;
    const isSplit = this.cellHeight < blockHeight;
    if (isSplit && this.codec !== none) return;
    const fetchBlock = async (plane: number, { x, y, height }: Rect): Promise<void> => {
      const place = await this.table.find(this.indexOf(plane, x, y));
      const rows = { position: place.position + (y % blockHeight) * blockRowBytes, length: height * blockRowBytes };
      prefetch.fetch(this.source, [isSplit ? rows : place]);
    };
    const read = (this.hasSeparateBands && bands) || [...Array(planes).keys()];
    const blocks = cells.slice(0, Math.ceil(MOST_BLOCKS_AHEAD / read.length));
    await Promise.all(blocks.flatMap((cell) => read.map((plane) => fetchBlock(plane, cell))));
  }

  private indexOf(plane: number, x: number, y: number): number {
    const { blockWidth, blockHeight, blocksAcross, blocksPerPlane } = this.layout;
    return plane * blocksPerPlane + Math.floor(y / blockHeight) * blocksAcross + x / blockWidth;
  }

  private async decodePlane(plane: number, cell: Raster, missing: number, check: () => void): Promise<void> {
    const { blockWidth, blockHeight, blockRowBytes, bits, type, yCbCr, planes } = this.layout;
    // A cell of a split strip may reach into the next strip.
    for (let y = cell.y; y < cell.y + cell.height; y += blockHeight - (y % blockHeight)) {
      const top = y % blockHeight;
      const height = Math.min(blockHeight - top, cell.y + cell.height - y);
      const part = height === cell.height ? cell : cell.window({ x: cell.x, y, width: cell.width, height });
      const index = this.indexOf(plane, cell.x, y);
      const place = await this.table.find(index);
      if (place.length === 0) {
        fillWith(part, missing);
        continue;
      }
      if (yCbCr && planes === 1) {
        using units = new Allocation(packedBytes(yCbCr, blockWidth, height));
        const rows = { address: units.address, size: units.length, top, height };
        await this.readRows(index, place, rows, check);
        restoreSamples(rows, this.layout, this.predictor);
        yCbCrToRgb(units.bytes(), yCbCr, part);
        continue;
      }
      const size = blockRowBytes * height;
      using packed = bits === 8 * bytesPerSample(type) ? undefined : new Allocation(size);
      const rows = { address: (packed ?? part).address, size, top, height };
      await this.readRows(index, place, rows, check);
      if (this.codec.name !== "LERC") restoreSamples(rows, this.layout, this.predictor);
      if (!packed) continue;
      // GDAL keeps integers of 24 bits in the order opposite to the file's.
      if (isFloat(type)) reverseSamples(packed.bytes(), bits / 8);
      unpack(packed.bytes(), blockRowBytes, bits, part);
    }
  }

  private async readRows(
    index: number,
    { position, length }: BlockPlace,
    rows: Rows,
    check: () => void,
  ): Promise<void> {
    const { layout, codec, source } = this;
    const skipped = rows.top * layout.blockRowBytes;
    const blockBytes = layout.blockRowBytes * layout.blockHeight;
    const tooFew = (): Error => badFile(`block ${index} holds fewer pixels than its header claims`);
    if (codec === none) {
      if (skipped + rows.size > length) throw tooFew();
      await source.readInto(heapBytes(rows.address, rows.size), position + skipped);
      if (layout.bitsReversed) reverseBits(heapBytes(rows.address, rows.size));
    } else if (codec.stream && this.cellHeight < layout.blockHeight) {
      const start = (): Chunks => {
        const chunks = chunksOf(source, position, length);
        return codec.stream?.(layout.bitsReversed ? withBitsReversed(chunks) : chunks, layout) as Chunks;
      };
      const sequence = this.sequences.get(index) ?? new Sequence(start, blockBytes);
      this.sequences.set(index, sequence);
      await sequence.readInto(heapBytes(rows.address, rows.size), skipped, check);
    } else {
      using data = new Allocation(Math.min(length, 8 * blockBytes + 65536, 2 * LARGEST_CELL_BYTES));
      await source.readInto(data.bytes(), position);
      if (layout.bitsReversed && codec.name !== "JPEG") reverseBits(data.bytes());
      if ((await codec.decode(data, rows, layout)) < rows.size) throw tooFew();
    }
  }
}

function fillWith(raster: Raster, value: number): void {
  const samples = raster.samples();
  if (samples instanceof BigInt64Array || samples instanceof BigUint64Array)
    samples.fill(Number.isInteger(value) ? BigInt(value) : 0n);
  else samples.fill(value);
}
