import { badFile } from "../base/errors.js";
import { callAddon } from "../base/threads.js";
import { nativeJpeg } from "../raster/native-jpeg.js";
import { decodeJpegRows } from "./jpeg-rows.js";

export interface JpegFrame {
  readonly width: number;
  readonly height: number;
  readonly bands: number;
  readonly bits: number;
}

/** From the start-of-frame marker. Throws if there is none. */
export function readJpegFrame(jpeg: Buffer): JpegFrame {
  for (let at = 2; at >= 0 && at + 10 <= jpeg.length; ) {
    // libjpeg only warns of stray bytes between segments.
    if (jpeg[at] !== 0xff) {
      at = jpeg.indexOf(0xff, at);
      continue;
    }
    const marker = jpeg[at + 1];
    if (marker >= 0xc0 && marker <= 0xcf && marker !== 0xc4 && marker !== 0xc8 && marker !== 0xcc) {
      return {
        bits: jpeg[at + 4],
        height: jpeg.readUInt16BE(at + 5),
        width: jpeg.readUInt16BE(at + 7),
        bands: jpeg[at + 9],
      };
    }
    at += marker === 0xff ? 1 : 2 + jpeg.readUInt16BE(at + 2);
  }
  throw badFile("its JPEG data has no frame header");
}

/** Decodes a grey or colour JPEG into the start of `target`, which the caller has sized from its frame. */
export async function decodeJpeg(jpeg: Buffer, bands: number, target: Buffer): Promise<void> {
  if (nativeJpeg) {
    const { decompressSync, FORMAT_GRAY, FORMAT_RGB } = nativeJpeg;
    try {
      return callAddon(() => decompressSync(jpeg, target, { format: bands === 1 ? FORMAT_GRAY : FORMAT_RGB }));
    } catch {
      // The addon gives up at libjpeg's warnings too, and does not say which it met.
    }
  }
  const frame = readJpegFrame(jpeg);
  target.set(await decodeJpegRows(jpeg, frame, 0, frame.height, bands));
}
