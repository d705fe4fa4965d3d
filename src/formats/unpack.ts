import type { Raster } from "../raster/raster.js";
import { isFloat } from "../raster/sample-types.js";

/** Widens samples that do not fill their type. Each row of `packed` starts on a byte, with the high bits first. */
export function unpack(packed: Uint8Array, rowBytes: number, bits: number, target: Raster): void {
  const { type, bands } = target.format;
  const samples = target.samples();
  const count = target.width * bands;
  const sign = type.startsWith("int") ? 2 ** (bits - 1) : Infinity;
  const mask = 2 ** bits - 1;
  for (let y = 0, to = 0; y < target.height; y++) {
    let at = y * rowBytes;
    if (type === "uint8" && 8 % bits === 0) {
      for (let bit = 0; bit < count * bits; bit += bits)
        samples[to++] = (packed[at + (bit >> 3)] >> (8 - bits - (bit & 7))) & mask;
    } else if (bits <= 32) {
      for (let i = 0, held = 0, store = 0; i < count; i++) {
        for (; held < bits; held += 8) store = store * 256 + packed[at++];
        held -= bits;
        const value = Math.floor(store / (1 << held));
        store -= value * (1 << held);
        samples[to++] = isFloat(type) ? smallFloat(value, bits) : value >= sign ? value - 2 * sign : value;
      }
    } else {
      for (let i = 0, held = 0, store = 0n; i < count; i++) {
        for (; held < bits; held += 8) store = (store << 8n) | BigInt(packed[at++]);
        held -= bits;
        samples[to++] = sign === Infinity ? store >> BigInt(held) : BigInt.asIntN(bits, store >> BigInt(held));
        store = BigInt.asUintN(held, store);
      }
    }
  }
}

/** A float of 16 or 24 bits. */
function smallFloat(word: number, bits: number): number {
  const [fractionBits, bias] = bits === 16 ? [10, 15] : [16, 63];
  const exponent = (word >> fractionBits) & (2 * bias + 1);
  const fraction = (word & ((1 << fractionBits) - 1)) / (1 << fractionBits);
  const sign = word >> (bits - 1) ? -1 : 1;
  if (exponent === 2 * bias + 1) return fraction ? Number.NaN : sign * Infinity;
  return sign * (exponent ? (1 + fraction) * 2 ** (exponent - bias) : fraction * 2 ** (1 - bias));
}

/** Copies a raster of one band into a band of another of the same size. */
export function interleave(plane: Raster, band: number, target: Raster): void {
  const [from, to] = [plane.samples(), target.samples()];
  const { width, height, format } = target;
  const [step, fromStride, toStride] = [
    format.bands,
    plane.stride / plane.pixelBytes,
    target.stride / plane.pixelBytes,
  ];
  for (let y = 0; y < height; y++) {
    for (let i = y * fromStride, end = i + width, at = y * toStride + band; i < end; i++, at += step) to[at] = from[i];
  }
}
