import { inflateSync } from "node:zlib";
import { badFile, messageOf } from "../../base/errors.js";
import { intersect, type Rect } from "../../geo/rect.js";
import { type ByteSource, readBytes } from "../../io/byte-source.js";
import { MASK, Raster } from "../../raster/raster.js";
import type { ImageInfo } from "../../stages/image-info.js";
import { fullLevel, type Level } from "../../stages/levels.js";
import type { Reader, Storage } from "../reader.js";
import { filled, TiledReader } from "../tiled-reader.js";

const BYTES_IN_A_PART = 2 ** 24;

/** GDAL appends a mask to a JPEG: deflated bits, and then the length of the JPEG itself. `tail` ends the file. */
export async function appendedMask(
  source: ByteSource,
  tail: Buffer,
  width: number,
  height: number,
): Promise<Reader | undefined> {
  const start = tail.readUInt32LE(tail.length - 4);
  if (start < 4 || start > source.size - 12) return undefined;
  const joint = await readBytes(source, start - 2, 3);
  return joint.toString("hex") === "ffd978" ? new MaskReader(source, start, width, height) : undefined;
}

class MaskReader extends TiledReader {
  readonly info: ImageInfo = { ...MASK, bitsPerSample: 1, colorModel: "gray" };
  readonly levels: readonly Level[];
  readonly storage: Storage;
  private readonly source: ByteSource;
  private readonly start: number;

  constructor(source: ByteSource, start: number, width: number, height: number) {
    super();
    this.source = source;
    this.start = start;
    this.levels = [fullLevel(width, height)];
    this.storage = { format: "JPEG", compression: "Deflate", blockSize: this.tileSize() };
  }

  protected tileSize(): readonly [number, number] {
    const { width } = this.bounds;
    return [width, Math.ceil(BYTES_IN_A_PART / width)];
  }

  protected async decodeTile(cell: Rect): Promise<Raster> {
    const { source, start, bounds } = this;
    const packed = await readBytes(source, start, source.size - 4 - start);
    let bits: Buffer;
    try {
      bits = inflateSync(packed, { maxOutputLength: Math.ceil((bounds.width * bounds.height) / 8) + 8 });
    } catch (error) {
      throw badFile(`its appended mask is damaged (${messageOf(error)})`, error);
    }
    return filled(Raster.allocate(intersect(cell, bounds) as Rect, MASK), (tile) => {
      const bytes = tile.bytes();
      // Rows do not start on a byte, and the low bit comes first.
      for (let i = 0, bit = tile.y * tile.width; i < bytes.length; i++, bit++)
        bytes[i] = (bits[bit >>> 3] >> (bit & 7)) & 1;
    });
  }
}
