import { inflateSync } from "node:zlib";
import type { ZSTDDecoder } from "zstddec/stream";
import { badFile, messageOf } from "../../base/errors.js";
import { heapBuffer, heapBytes } from "../../raster/heap.js";
import { isFloat, SAMPLE_ARRAYS, swapBytes } from "../../raster/sample-types.js";
import type { Chunks } from "../byte-stream.js";
import type { Codec } from "./codec.js";

// Both libraries are loaded on first use, so that threads that never meet them start sooner.
let zstdLoading: Promise<ZSTDDecoder> | undefined;
let lercLoading: Promise<typeof import("lerc")> | undefined;

function loadZstd(): Promise<ZSTDDecoder> {
  zstdLoading ??= import("zstddec/stream").then(async ({ ZSTDDecoder: Decoder }) => {
    const decoder = new Decoder();
    await decoder.init();
    return decoder;
  });
  return zstdLoading;
}

async function unzstd(data: Uint8Array, capacity: number): Promise<Uint8Array> {
  const decoder = await loadZstd();
  try {
    return decoder.decode(data, capacity);
  } catch (error) {
    throw badFile(`its ZSTD data is damaged (${messageOf(error)})`, error);
  }
}

async function* zstdStream(chunks: Chunks): Chunks {
  // The decoder cannot wait for its input, so one chunk is always kept ready.
  let ready: Uint8Array | undefined;
  function* input(): Generator<Uint8Array> {
    while (ready) {
      const chunk = ready;
      ready = undefined;
      yield chunk;
    }
  }
  const output = (await loadZstd()).decodeStreaming(input());
  const next = (): Uint8Array | undefined => {
    try {
      return output.next().value;
    } catch {
      return undefined;
    }
  };
  try {
    // It gives empty pieces for ever once it has met an error.
    for (let empty = 0; empty < 4; ) {
      ready ??= (await chunks.next()).value ?? undefined;
      const piece = next();
      if (!piece) return;
      empty = piece.length ? 0 : empty + 1;
      yield piece;
    }
  } finally {
    // It frees its memory only when its input ends.
    ready = undefined;
    for (let pieces = 0; pieces < 2 ** 14 && next()?.length; ) pieces++;
    next();
  }
}

export const zstd: Codec = {
  name: "ZSTD",
  greatestRatio: 2 ** 16,
  predicts: true,
  stream: zstdStream,
  async decode(data, { address, size }, { blockRowBytes, blockHeight }) {
    const bytes = (await unzstd(data.bytes(), blockRowBytes * blockHeight)).subarray(0, size);
    heapBytes(address, size).set(bytes);
    return bytes.length;
  },
};

const [LERC_DEFLATE, LERC_ZSTD] = [1, 2];

export const lerc: Codec = {
  name: "LERC",
  greatestRatio: 2 ** 24,
  async decode(data, { address, size, height }, layout) {
    lercLoading ??= import("lerc").then((loaded) => loaded.load().then(() => loaded));
    const library = await lercLoading;
    const { codecOptions, blockWidth: width, type } = layout;
    const bands = layout.bands / layout.planes;
    const Samples = SAMPLE_ARRAYS[type];
    const samples = new Samples(heapBuffer(), address, Math.floor(size / Samples.BYTES_PER_ELEMENT));
    try {
      const most = 2 * size + 4096;
      let blob: Uint8Array = data.bytes();
      if (codecOptions === LERC_DEFLATE) blob = inflateSync(blob, { maxOutputLength: most });
      if (codecOptions === LERC_ZSTD) blob = await unzstd(blob, most);
      blob = new Uint8Array(blob);
      const head = library.getBlobInfo(blob);
      if (head.width !== width || head.height !== height || head.depthCount * head.bandCount > bands)
        throw new Error("its size does not match the header");
      const { pixels, mask, bandMasks, depthCount: depth } = library.decode(blob, { returnInterleaved: true });
      const missing = isFloat(type) ? Number.NaN : 0;
      for (let band = 0; band < bands; band++) {
        const [from, valid] = [pixels[Math.floor(band / depth)], bandMasks?.[Math.floor(band / depth)] ?? mask];
        for (let i = 0; i < width * height; i++) {
          const isValid = !valid || valid[i] > 0;
          // An alpha band of only 0 and 255 is kept as the mask.
          samples[i * bands + band] = isValid ? (from ? from[i * depth + (band % depth)] : 255) : missing;
        }
      }
    } catch (error) {
      throw badFile(`its LERC data is damaged (${messageOf(error)})`, error);
    }
    // libtiff puts the samples in the file's order before LERC sees them.
    if (!layout.littleEndian) swapBytes(heapBytes(address, size), Samples.BYTES_PER_ELEMENT);
    return size;
  },
};
