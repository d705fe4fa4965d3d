import { badFile, messageOf, unsupported } from "../../base/errors.js";
import { Allocation, heapBytes } from "../../raster/heap.js";
import { loadSharp } from "../../raster/sharp.js";
import { decodeJpeg, readJpegFrame } from "../jpeg-decoder.js";
import { decodeJpegRows, rowsInJpegPart } from "../jpeg-rows.js";
import type { Codec } from "./codec.js";
import { PHOTOMETRIC } from "./tags.js";

/** Adobe's marker with transform 0, which tells the decoder that the three channels are not YCbCr. */
const STORED_AS_RGB = Buffer.from("ffee000e41646f626500640000000000", "hex");

export const jpeg: Codec = {
  name: "JPEG",
  lossy: true,
  greatestRatio: 1100,
  rowsInPart: rowsInJpegPart,
  async decode(data, { address, size, top, height }, layout) {
    const bands = layout.bands / layout.planes;
    const body = data.bytes();
    const colourHint = bands === 3 && layout.photometric !== PHOTOMETRIC.yCbCr ? [STORED_AS_RGB] : [];
    const whole = Buffer.concat([
      body.subarray(0, 2),
      ...colourHint,
      layout.jpegTables.subarray(2, -2),
      body.subarray(2),
    ]);
    const frame = readJpegFrame(whole);
    if (frame.bits !== 8) throw unsupported(`JPEG of ${frame.bits} bits is not supported`);
    if (frame.width !== layout.blockWidth || frame.height > layout.blockHeight || frame.bands !== bands) {
      throw badFile(
        `a JPEG block is ${frame.width} × ${frame.height} × ${frame.bands}, which does not match the header`,
      );
    }
    const target = heapBytes(address, size);
    const frameSize = frame.width * frame.height * bands;
    if ((bands !== 1 && bands !== 3) || top > 0 || frameSize > Math.max(size, 2 ** 24)) {
      const pixels = await decodeJpegRows(whole, frame, top, Math.min(height, frame.height - top), bands);
      // The decoder takes four channels for inks, and inverts them.
      if (bands === 4) for (let i = 0; i < pixels.length; i++) pixels[i] ^= 255;
      return pixels.copy(target);
    }
    if (frameSize <= size) await decodeJpeg(whole, bands, target);
    else {
      using taller = new Allocation(frameSize);
      await decodeJpeg(whole, bands, taller.bytes());
      taller.bytes().copy(target);
    }
    return frameSize;
  },
};

export const webp: Codec = {
  name: "WebP",
  greatestRatio: 2 ** 24,
  async decode(data, { address, size }, { bands, blockWidth, blockHeight }) {
    const body = Buffer.from(data.bytes());
    try {
      // sharp would open any format that it knows.
      if (body.toString("latin1", 0, 4) !== "RIFF" || body.toString("latin1", 8, 12) !== "WEBP")
        throw new Error("it has no WebP header");
      const image = (await loadSharp())(body, { ignoreIcc: true, limitInputPixels: blockWidth * blockHeight });
      const { data: pixels, info } = await (bands === 4 ? image.ensureAlpha() : image.removeAlpha())
        .raw()
        .toBuffer({ resolveWithObject: true });
      if (info.width !== blockWidth || info.channels !== bands) throw new Error("its size does not match the header");
      return pixels.copy(heapBytes(address, size));
    } catch (error) {
      throw badFile(`its WebP data is damaged (${messageOf(error).split("\n")[0]})`, error);
    }
  },
};
