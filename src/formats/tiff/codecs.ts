import { badFile, unsupported } from "../../base/errors.js";
import { Allocation } from "../../raster/heap.js";
import { inflateInto } from "../../raster/inflate.js";
import { kernels } from "../../raster/kernels.js";
import type { Raster } from "../../raster/raster.js";
import { decodeJpeg, readJpegFrame } from "../jpeg-decoder.js";
import type { Layout } from "./layout.js";
import { PHOTOMETRIC } from "./tags.js";

export interface Codec {
  readonly name: string;
  readonly lossy?: boolean;
  /** No block can hold more than this many times its own size. */
  readonly greatestRatio: number;
  /** Fills `block`, whose rows have no gaps. Returns how many bytes it gave. */
  decode(data: Allocation, block: Raster, layout: Layout): Promise<number> | number;
}

const none: Codec = {
  name: "none",
  greatestRatio: 1,
  decode: (data, block) => data.bytes().copy(block.bytes()),
};

const lzw: Codec = {
  name: "LZW",
  greatestRatio: 4096,
  decode(data, block) {
    using table = new Allocation(4096 * 8);
    const written = kernels.undoLzw(
      data.address,
      data.length,
      block.address,
      block.stride * block.height,
      table.address,
    );
    if (written < 0) throw badFile("its LZW data is damaged");
    return written;
  },
};

const deflate: Codec = {
  name: "Deflate",
  greatestRatio: 1100,
  decode: (data, block) => inflateInto(data, block.address, block.stride * block.height),
};

/** Adobe's marker with transform 0, which tells the decoder that the three channels are not YCbCr. */
const STORED_AS_RGB = Buffer.from("ffee000e41646f626500640000000000", "hex");

const jpeg: Codec = {
  name: "JPEG",
  lossy: true,
  greatestRatio: 1100,
  async decode(data, block, layout) {
    const { bands } = block.format;
    const body = data.bytes();
    const colourHint = bands === 3 && layout.photometric !== PHOTOMETRIC.yCbCr ? [STORED_AS_RGB] : [];
    const whole = Buffer.concat([
      body.subarray(0, 2),
      ...colourHint,
      layout.jpegTables.subarray(2, -2),
      body.subarray(2),
    ]);
    const frame = readJpegFrame(whole);
    if (frame.bits !== 8 || (bands !== 1 && bands !== 3))
      throw unsupported(`JPEG with ${bands} bands of ${frame.bits} bits is not supported`);
    if (frame.width !== block.width || frame.height > layout.blockHeight || frame.bands !== bands) {
      throw badFile(
        `a JPEG block is ${frame.width} × ${frame.height} × ${frame.bands}, which does not match the header`,
      );
    }
    const size = frame.width * frame.height * bands;
    if (frame.height <= block.height) await decodeJpeg(whole, bands, block.bytes());
    else {
      using taller = new Allocation(size);
      await decodeJpeg(whole, bands, taller.bytes());
      taller.bytes().copy(block.bytes());
    }
    return size;
  },
};

const CODECS: Readonly<Record<number, Codec>> = { 1: none, 5: lzw, 7: jpeg, 8: deflate, 32946: deflate };

export function codecFor({ compression }: Layout): Codec {
  const codec = CODECS[compression];
  if (!codec) throw unsupported(`its TIFF compression, number ${compression}, is not supported`);
  return codec;
}
