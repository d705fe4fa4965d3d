import type { Raster } from "../raster/raster.js";
import type { Encoder } from "./encoder.js";

const HEADER_BYTES = 54;
const INFO_HEADER_BYTES = 40;

/** 24 bits, from the bottom row up, which is the form that every reader knows. */
export class BmpEncoder implements Encoder {
  private readonly rowBytes: number;
  private readonly parts: Uint8Array[];

  constructor(width: number, height: number) {
    this.rowBytes = 4 * Math.ceil((3 * width) / 4);
    this.parts = [headerOf(width, height, this.rowBytes * height)];
  }

  add(strip: Raster): void {
    const pixels = strip.bytes();
    const rows = new Uint8Array(this.rowBytes * strip.height);
    for (let y = 0; y < strip.height; y++) {
      let to = (strip.height - 1 - y) * this.rowBytes;
      for (let from = y * strip.stride, end = from + 4 * strip.width; from < end; from += 4) {
        rows[to++] = pixels[from + 2];
        rows[to++] = pixels[from + 1];
        rows[to++] = pixels[from];
      }
    }
    this.parts.push(rows);
  }

  take(): Uint8Array[] {
    return this.parts.splice(0);
  }

  finish(): Uint8Array[] {
    return this.take();
  }
}

function headerOf(width: number, height: number, imageBytes: number): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.write("BM");
  header.writeUInt32LE(HEADER_BYTES + imageBytes, 2);
  header.writeUInt32LE(HEADER_BYTES, 10);
  header.writeUInt32LE(INFO_HEADER_BYTES, 14);
  header.writeInt32LE(width, 18);
  header.writeInt32LE(height, 22);
  header.writeUInt16LE(1, 26);
  header.writeUInt16LE(24, 28);
  header.writeUInt32LE(imageBytes, 34);
  return header;
}
