import { Allocation } from "../../raster/heap.js";
import { nativeJpeg } from "../../raster/native-jpeg.js";
import type { Raster } from "../../raster/raster.js";
import { loadSharp } from "../../raster/sharp.js";
import type { Encoder } from "./encoder.js";

const START_OF_FRAME = 0xc0;
const START_OF_SCAN = 0xda;
const FIRST_RESTART = 0xd0;
const END_OF_IMAGE = Buffer.of(0xff, 0xd9);
const MCU = 16;

/** Strips are compressed one by one with the standard tables, and joined by restart markers into one baseline JPEG. */
export class JpegEncoder implements Encoder {
  private readonly height: number;
  private readonly quality: number;
  private readonly parts: Uint8Array[] = [];
  private strips = 0;

  constructor(height: number, quality: number) {
    this.height = height;
    this.quality = quality;
  }

  async add(strip: Raster): Promise<void> {
    const jpeg = await compress(strip, this.quality);
    const scan = findMarker(jpeg, START_OF_SCAN);
    if (this.strips++ > 0) {
      const data = scan + 2 + jpeg.readUInt16BE(scan + 2);
      this.parts.push(Buffer.of(0xff, FIRST_RESTART + ((this.strips - 2) % 8)), jpeg.subarray(data, -2));
    } else if (strip.height === this.height) this.parts.push(jpeg.subarray(0, -2));
    else {
      jpeg.writeUInt16BE(this.height, findMarker(jpeg, START_OF_FRAME) + 5);
      const interval = (Math.ceil(strip.width / MCU) * strip.height) / MCU;
      this.parts.push(
        jpeg.subarray(0, scan),
        Buffer.of(0xff, 0xdd, 0, 4, interval >> 8, interval & 0xff),
        jpeg.subarray(scan, -2),
      );
    }
  }

  finish(): Uint8Array[] {
    return [...this.parts, END_OF_IMAGE];
  }
}

async function compress(picture: Raster, quality: number): Promise<Buffer> {
  const { width, height } = picture;
  if (!nativeJpeg) {
    const image = (await loadSharp())(picture.bytes(), { raw: { width, height, channels: 4 } });
    return image.removeAlpha().jpeg({ quality, optimiseCoding: false }).toBuffer();
  }
  const shape = { width, height, subsampling: nativeJpeg.SAMP_420 };
  using output = new Allocation(nativeJpeg.bufferSize(shape));
  return Buffer.from(
    nativeJpeg.compressSync(picture.bytes(), output.bytes(), { ...shape, format: nativeJpeg.FORMAT_RGBX, quality }),
  );
}

function findMarker(jpeg: Buffer, marker: number): number {
  let at = 2;
  while (jpeg[at + 1] !== marker) at += 2 + jpeg.readUInt16BE(at + 2);
  return at;
}
