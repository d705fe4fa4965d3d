import { crc32 } from "node:zlib";
import { Allocation } from "../raster/heap.js";
import { kernels } from "../raster/kernels.js";
import { pictureOps, unpremultiply } from "../raster/picture-ops.js";
import type { Raster } from "../raster/raster.js";
import type { Encoder } from "./encoder.js";
import { joined } from "./encoder.js";

const SIGNATURE = Buffer.from("89504e470d0a1a0a", "hex");
const ZLIB_HEADER = Buffer.of(0x78, 0x01);
const EMPTY_LAST_BLOCK = Buffer.of(0x03, 0x00);

/** The Up filter and one Huffman code: on photographs that is as small as a search for matches, and far quicker. */
export class PngEncoder implements Encoder {
  private readonly width: number;
  private readonly height: number;
  private readonly parts: Uint8Array[] = [];
  private rowsDone = 0;
  private hasAlpha: boolean;
  private adler = 1;

  constructor(width: number, height: number, mayBeTransparent: boolean) {
    this.width = width;
    this.height = height;
    this.hasAlpha = mayBeTransparent;
  }

  add(strip: Raster): void {
    const isWhole = strip.height === this.height;
    if (this.hasAlpha && isWhole) this.hasAlpha = pictureOps.coverage(strip) !== "full";
    if (this.hasAlpha) unpremultiply(strip);
    const channels = this.hasAlpha ? 4 : 3;
    using rows = new Allocation(strip.height * (1 + strip.width * channels));
    kernels.filterPngRows(strip.address, strip.stride, strip.width, strip.height, channels, rows.address);
    this.adler = kernels.adler32(rows.address, rows.length, this.adler);
    using packed = new Allocation(2 * rows.length + 256);
    using scratch = new Allocation(10 * 1024);
    const length = kernels.deflate(rows.address, rows.length, packed.address, scratch.address);
    const isFirst = this.rowsDone === 0;
    this.rowsDone += strip.height;
    const isLast = this.rowsDone === this.height;
    const data = [
      ...(isFirst ? [ZLIB_HEADER] : []),
      packed.bytes().subarray(0, length),
      ...(isLast ? [EMPTY_LAST_BLOCK, word(this.adler)] : []),
    ];
    const chunks = [...(isFirst ? this.head() : []), ...chunk("IDAT", data), ...(isLast ? chunk("IEND", []) : [])];
    this.parts.push(joined(chunks));
  }

  take(): Uint8Array[] {
    return this.parts.splice(0);
  }

  finish(): Uint8Array[] {
    return this.take();
  }

  private head(): Uint8Array[] {
    const header = Buffer.concat([word(this.width), word(this.height), Buffer.of(8, this.hasAlpha ? 6 : 2, 0, 0, 0)]);
    return [SIGNATURE, ...chunk("IHDR", [header])];
  }
}

function word(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value >>> 0);
  return bytes;
}

function chunk(type: string, parts: readonly Uint8Array[]): Uint8Array[] {
  const checked = [Buffer.from(type), ...parts];
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  return [word(length), ...checked, word(checked.reduce((crc, part) => crc32(part, crc), 0))];
}
