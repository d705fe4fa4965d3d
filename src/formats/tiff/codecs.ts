import { badFile } from "../../base/errors.js";
import { Allocation, heapBytes } from "../../raster/heap.js";
import { inflateInto } from "../../raster/inflate.js";
import { kernels } from "../../raster/kernels.js";
import { inflated } from "../byte-stream.js";
import { CodecError } from "../reader.js";
import { ccitt } from "./ccitt.js";
import { type Codec, fromStream } from "./codec.js";
import { jpeg, webp } from "./image-codecs.js";
import { jpegXl } from "./jpeg-xl.js";
import type { Layout } from "./layout.js";
import { lerc, zstd } from "./library-codecs.js";
import { lzwStream, packBitsStream } from "./streams.js";

export const none: Codec = {
  name: "none",
  greatestRatio: 1,
  decode: (data, { address, size }) => data.bytes().copy(heapBytes(address, size)),
};

const lzw: Codec = {
  name: "LZW",
  greatestRatio: 4096,
  predicts: true,
  stream: lzwStream,
  decode(data, { address, size }) {
    using table = new Allocation(4096 * 8);
    const written = kernels.undoLzw(data.address, data.length, address, size, table.address);
    if (written < 0) throw badFile("its LZW data is damaged");
    return written;
  },
};

const deflate: Codec = {
  name: "Deflate",
  greatestRatio: 1100,
  predicts: true,
  stream: inflated,
  decode: (data, { address, size }) => inflateInto(data, address, size),
};

const packBits = fromStream("PackBits", 64, packBitsStream);

const CODECS: Readonly<Record<number, Codec>> = {
  1: none,
  2: ccitt,
  3: ccitt,
  4: ccitt,
  5: lzw,
  7: jpeg,
  8: deflate,
  32773: packBits,
  32946: deflate,
  34887: lerc,
  50000: zstd,
  50001: webp,
  50002: jpegXl,
  52546: jpegXl,
};
const OTHERS: Readonly<Record<number, string>> = {
  6: "old-style JPEG",
  34712: "JPEG 2000",
  34925: "LZMA",
};

export function codecFor({ compression }: Layout): Codec {
  const codec = CODECS[compression];
  if (!codec)
    throw new CodecError(`its TIFF compression, ${OTHERS[compression] ?? `number ${compression}`}, is not supported`);
  return codec;
}
