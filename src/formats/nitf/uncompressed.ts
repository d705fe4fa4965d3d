import { badFile } from "../../base/errors.js";
import { gather } from "../../io/runs.js";
import { Raster } from "../../raster/raster.js";
import { bytesPerSample, swapBytes } from "../../raster/sample-types.js";
import { interleave } from "../unpack.js";
import type { BlockCodec } from "./block-reader.js";
import { blockCount, type Mask } from "./mask.js";
import type { ImageSegment } from "./segment.js";

/** Samples are big-endian, and packed with no gap between rows. */
export function uncompressed(segment: ImageSegment, mask: Mask): BlockCodec {
  const { data, bits, mode, blockWidth, blockHeight, width, height } = segment;
  const bands = mode === "S" ? 1 : segment.bands.length;
  const planeBytes = Math.ceil((blockWidth * blockHeight * bits) / 8);
  const blockBytes = mode === "B" ? planeBytes * bands : Math.ceil((blockWidth * blockHeight * bits * bands) / 8);
  if (!mask.find && mask.dataStart + blockBytes * blockCount(segment) > data.size)
    throw badFile(`its header claims ${width} × ${height} pixels, more than its data can hold`);

  /** The bit of its block at which a sample starts. */
  const bitOf = (x: number, y: number, band: number): number => {
    if (mode === "P") return (y * blockWidth + x) * bands * bits;
    if (mode === "R") return ((y * bands + band) * blockWidth + x) * bits;
    return 8 * planeBytes * band + (y * blockWidth + x) * bits;
  };

  return {
    name: "none",
    readsWindows: true,
    choosesBands: mode === "B" || mode === "R",
    async decode(block, target, _context, chosen = [0]) {
      const start = mask.find ? await mask.find(block) : mask.dataStart + block * blockBytes;
      if (start === undefined) return false;
      const isWhole = mode === "P" || bands === 1;
      using plane = Raster.allocate(target, { type: target.format.type, bands: isWhole ? bands : 1, masked: false });
      for (const [i, band] of (isWhole ? [0] : chosen).entries()) {
        await readRows(segment, plane, (y) => 8 * start + bitOf(plane.x, y, band));
        if (isWhole) target.copyFrom(plane);
        else interleave(plane, i, target);
      }
      return true;
    },
    async prefetch(block, { x, y, width, height }, prefetch, chosen = [0]) {
      const start = mask.find ? await mask.find(block) : mask.dataStart + block * blockBytes;
      if (start === undefined) return;
      for (const band of mode === "P" || bands === 1 ? [0] : chosen) {
        const [from, to] = [bitOf(x, y, band), bitOf(x + width, y + height - 1, band)];
        prefetch.fetch(data, [{ position: start + Math.floor(from / 8), length: Math.ceil((to - from) / 8) }]);
      }
    },
  };
}

async function readRows(
  { data, bits, valueType }: ImageSegment,
  plane: Raster,
  firstBitOf: (y: number) => number,
): Promise<void> {
  const count = plane.width * plane.format.bands;
  const firstBits = Array.from({ length: plane.height }, (_, row) => firstBitOf(plane.y + row));
  const runs = firstBits.map((bit) => ({
    position: Math.floor(bit / 8),
    length: Math.ceil(((bit % 8) + count * bits) / 8),
  }));
  const sampleBytes = bytesPerSample(plane.format.type);
  if (bits === 8 * sampleBytes) {
    await gather(data, runs, plane.bytes());
    return swapBytes(plane.bytes(), sampleBytes);
  }
  const packed = Buffer.alloc(plane.height * (Math.ceil((count * bits) / 8) + 1) + 5);
  await gather(data, runs, packed);
  const samples = plane.samples();
  const negative = valueType === "SI" ? 2 ** (bits - 1) : Infinity;
  for (let row = 0, start = 0; row < plane.height; start += runs[row++].length) {
    for (let n = 0; n < count; n++) {
      const value = bitsAt(packed, 8 * start + (firstBits[row] % 8) + n * bits, bits);
      samples[row * count + n] = value >= negative ? value - 2 * negative : value;
    }
  }
}

/** Up to 32 bits. */
export function bitsAt(bytes: Buffer, bit: number, count: number): number {
  const at = bit >>> 3;
  const word = (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
  return ((word << (bit & 7)) | (bytes[at + 4] >> (8 - (bit & 7)))) >>> (32 - count);
}
