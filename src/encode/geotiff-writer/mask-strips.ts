import { deflateSync } from "node:zlib";
import { PHOTOMETRIC, SUBFILE, TAG } from "../../formats/tiff/tags.js";
import type { Entry } from "./directory.js";

const STRIP_BYTES = 2 ** 20;
/** GDAL reads a lone strip of over 2,000 rows as 0 and 1, and not as 0 and 255. */
const MOST_ROWS = 2000;
const DEFLATE = 8;

/** A mask of one bit a pixel, as deflated strips. They are tiny, so they are held until the end of the file. */
export class MaskStrips {
  private readonly rowsPerStrip: number;
  readonly strips: Uint8Array[] = [];
  hidesAnything = false;
  private readonly width: number;
  private readonly height: number;
  private readonly rowBytes: number;
  private readonly bits: Uint8Array;
  private rowsHeld = 0;
  private rowsLeft: number;

  constructor(width: number, height: number) {
    this.width = width;
    this.height = height;
    this.rowBytes = Math.ceil(width / 8);
    this.rowsPerStrip = Math.min(height, MOST_ROWS, Math.ceil(STRIP_BYTES / this.rowBytes));
    this.bits = new Uint8Array(this.rowsPerStrip * this.rowBytes).fill(255);
    this.rowsLeft = height;
  }

  /** Takes whole rows of a byte a pixel, where 0 hides. */
  add(mask: Uint8Array): void {
    const { width, bits } = this;
    for (let start = 0; start < mask.length; start += width) {
      const row = Buffer.from(mask.buffer, mask.byteOffset + start, width);
      const [first, at] = [row.indexOf(0), this.rowsHeld++ * this.rowBytes];
      this.hidesAnything ||= first >= 0;
      for (let x = first; x >= 0 && x < width; x++) if (row[x] === 0) bits[at + (x >> 3)] &= ~(128 >> (x & 7));
      if (--this.rowsLeft > 0 && this.rowsHeld < this.rowsPerStrip) continue;
      this.strips.push(Uint8Array.from(deflateSync(bits.subarray(0, this.rowsHeld * this.rowBytes))));
      bits.fill(255);
      this.rowsHeld = 0;
    }
  }

  entries(offsetType: "long" | "long8", offsets: readonly number[]): Entry[] {
    return [
      [TAG.subfileType, "long", [SUBFILE.mask]],
      ...maskEntries(this.width, this.height),
      [TAG.stripOffsets, offsetType, offsets],

      [TAG.rowsPerStrip, "long", [this.rowsPerStrip]],
      [TAG.stripByteCounts, offsetType, this.strips.map((strip) => strip.length)],
    ];
  }
}

export function maskEntries(width: number, height: number): Entry[] {
  return [
    [TAG.width, "long", [width]],
    [TAG.height, "long", [height]],
    [TAG.bitsPerSample, "short", [1]],
    [TAG.compression, "short", [DEFLATE]],
    [TAG.photometric, "short", [PHOTOMETRIC.mask]],
    [TAG.samplesPerPixel, "short", [1]],
  ];
}
