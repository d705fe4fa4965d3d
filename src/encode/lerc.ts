// Esri's LERC 2, in version 3, which every decoder of it reads.
import { bytesPerSample, isFloat, SAMPLE_ARRAYS, type SampleType } from "../raster/sample-types.js";
import { joined } from "./encoder.js";

/** In the order of LERC's codes. */
export const LERC_TYPES: readonly SampleType[] = [
  "int8",
  "uint8",
  "int16",
  "uint16",
  "int32",
  "uint32",
  "float32",
  "float64",
];

const BLOCK = 8;
const HEADER_BYTES = 62;
/** The checksum covers all that follows it. */
const SUMMED_FROM = 14;
const [RAW, STUFFED, ZERO, CONSTANT] = [0, 1, 2, 3];
const LONGEST_RUN = 32_767;

export interface LercImage {
  readonly width: number;
  readonly height: number;
  readonly bands: number;
  readonly type: SampleType;
}

/** One blob for each band of interleaved samples. None is out by more than `tolerance`. */
export function encodeLerc(image: LercImage, samples: Uint8Array, mask: Uint8Array, tolerance: number): Uint8Array {
  const { bands, type } = image;
  const all = new SAMPLE_ARRAYS[type](
    samples.buffer as ArrayBuffer,
    samples.byteOffset,
    mask.length * bands,
  ) as Float64Array;
  // The bands share one mask.
  const valid = mask.map((own, pixel) => {
    for (let band = 0; band < bands; band++) if (!Number.isFinite(all[pixel * bands + band])) return 0;
    return own;
  });
  const error = isFloat(type) ? tolerance : Math.max(0.5, Math.floor(tolerance));
  return joined(Array.from({ length: bands }, (_, band) => blobOf(image, all.subarray(band), valid, error)));
}

function blobOf(image: LercImage, samples: Float64Array, valid: Uint8Array, error: number): Uint8Array {
  const { width, height, bands, type } = image;
  let [count, least, most] = [0, Infinity, -Infinity];
  for (let pixel = 0; pixel < valid.length; pixel++) {
    if (!valid[pixel]) continue;
    count++;
    least = Math.min(least, samples[pixel * bands]);
    most = Math.max(most, samples[pixel * bands]);
  }
  const runs = count > 0 && count < valid.length ? maskRuns(valid) : new Uint8Array();
  const header = Buffer.alloc(HEADER_BYTES + 4);
  const blob = joined([
    header,
    runs,
    least < most ? blocksOf(image, samples, valid, error) : new Uint8Array(),
  ]) as Buffer;
  blob.write("Lerc2 ", "latin1");
  const integers = [3, 0, height, width, count, BLOCK, blob.length, LERC_TYPES.indexOf(type)];
  for (const [i, value] of integers.entries()) blob.writeInt32LE(value, 6 + 4 * i);
  for (const [i, value] of (count ? [error, least, most] : [error]).entries()) blob.writeDoubleLE(value, 38 + 8 * i);
  blob.writeInt32LE(runs.length, HEADER_BYTES);
  blob.writeUInt32LE(fletcher32(blob.subarray(SUMMED_FROM)), SUMMED_FROM - 4);
  return blob;
}

/** A bit for each pixel, in runs: a positive count of different bytes, or a negative count of one byte. */
function maskRuns(valid: Uint8Array): Uint8Array {
  const bits = new Uint8Array(Math.ceil(valid.length / 8));
  for (let pixel = 0; pixel < valid.length; pixel++) if (valid[pixel]) bits[pixel >> 3] |= 128 >> (pixel & 7);
  const parts: Uint8Array[] = [];
  const counted = (count: number): Uint8Array => new Uint8Array(Int16Array.of(count).buffer);
  const repeatsAt = (at: number): boolean =>
    at + 4 < bits.length && [1, 2, 3, 4].every((by) => bits[at + by] === bits[at]);
  for (let at = 0, end = 0; at < bits.length; at = end) {
    const isRun = repeatsAt(at);
    do end++;
    while (end < bits.length && end - at < LONGEST_RUN && (isRun ? bits[end] === bits[at] : !repeatsAt(end)));
    parts.push(counted(isRun ? at - end : end - at), bits.subarray(at, isRun ? at + 1 : end));
  }
  return joined([...parts, counted(-32_768)]);
}

function blocksOf(
  { width, height, bands, type }: LercImage,
  samples: Float64Array,
  valid: Uint8Array,
  error: number,
): Uint8Array {
  const size = bytesPerSample(type);
  const out = Buffer.alloc(2 + width * height * size + Math.ceil(width / BLOCK) * Math.ceil(height / BLOCK));
  // First comes a 0 for blocks, and for exact bytes another, which says that they are not Huffman-coded.
  let at = size === 1 && error === 0.5 ? 2 : 1;
  const block = new SAMPLE_ARRAYS[type](new ArrayBuffer(size * (BLOCK * BLOCK + 1))) as Float64Array;
  const bytes = new Uint8Array(block.buffer);
  for (let top = 0; top < height; top += BLOCK) {
    for (let left = 0; left < width; left += BLOCK) {
      let [count, least, most] = [0, Infinity, -Infinity];
      for (let y = top; y < Math.min(height, top + BLOCK); y++) {
        for (let pixel = y * width + left; pixel < y * width + Math.min(width, left + BLOCK); pixel++) {
          if (!valid[pixel]) continue;
          const value = samples[pixel * bands];
          block[count++] = value;
          least = Math.min(least, value);
          most = Math.max(most, value);
        }
      }
      const steps = least < most ? Math.round((most - least) / (2 * error)) : 0;
      const bits = steps < 2 ** 24 ? 32 - Math.clz32(steps) : Infinity;
      const stuffedBytes = size + 2 + Math.ceil((count * bits) / 8);
      // Cesium's decoder looks at five bytes after the offset, which the blob must have.
      const isStuffed = stuffedBytes < count * size && stuffedBytes >= size + 5;
      const mode = count === 0 ? ZERO : steps === 0 ? CONSTANT : isStuffed ? STUFFED : RAW;
      out[at++] = mode | (((left >> 3) & 15) << 2);
      if (mode === ZERO) continue;
      block[BLOCK * BLOCK] = least;
      const stored = mode === RAW ? bytes.subarray(0, count * size) : bytes.subarray(-size);
      out.set(stored, at);
      at += stored.length;
      if (mode !== STUFFED) continue;
      // The top bit says that the count takes one byte.
      out[at++] = 128 | bits;
      out[at++] = count;
      for (let i = 0, bit = 0; i < count; i++, bit += bits) {
        let step = Math.round((block[i] - least) / (2 * error)) << (bit & 7);
        for (let to = at + (bit >> 3); step !== 0; step >>>= 8) out[to++] |= step & 255;
      }
      at += Math.ceil((count * bits) / 8);
    }
  }
  return out.subarray(0, at);
}

function fletcher32(bytes: Uint8Array): number {
  let [low, high] = [0xffff, 0xffff];
  const folded = (sum: number): number => (sum & 0xffff) + (sum >>> 16);
  for (let at = 0; at < bytes.length; at += 2) {
    low = folded(low + 256 * bytes[at] + (bytes[at + 1] ?? 0));
    high = folded(high + low);
  }
  return (folded(high) * 65_536 + folded(low)) >>> 0;
}
