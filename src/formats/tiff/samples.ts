import { heapBytes } from "../../raster/heap.js";
import { kernels } from "../../raster/kernels.js";
import { swapBytes } from "../../raster/sample-types.js";
import type { Rows } from "./codec.js";
import type { Layout } from "./layout.js";

/** Undoes the predictor, and leaves samples of whole bytes in this machine's order. */
export function restoreSamples({ address, size, height }: Rows, layout: Layout, predictor: number): void {
  const { bits, blockRowBytes, littleEndian } = layout;
  const [bands, sampleBytes] = [layout.bands / layout.planes, bits / 8];
  if (predictor === 3) {
    kernels.undoDifferencing(address, blockRowBytes, height, 1, bands);
    gatherBytes(heapBytes(address, size), blockRowBytes, sampleBytes);
    return;
  }
  if (!littleEndian) reverseSamples(heapBytes(address, size), sampleBytes);
  if (predictor === 2) kernels.undoDifferencing(address, blockRowBytes, height, sampleBytes, bands);
}

/** Does nothing to samples that are not whole bytes. */
export function reverseSamples(bytes: Buffer, sampleBytes: number): void {
  if (sampleBytes !== 3) swapBytes(bytes, sampleBytes);
  else for (let at = 0; at < bytes.length; at += 3) [bytes[at], bytes[at + 2]] = [bytes[at + 2], bytes[at]];
}

/** The floating-point predictor keeps a row's highest bytes together, then its next highest, and so on. */
function gatherBytes(bytes: Buffer, rowBytes: number, sampleBytes: number): void {
  const row = Buffer.allocUnsafe(rowBytes);
  for (let start = 0; start < bytes.length; start += rowBytes) {
    bytes.copy(row, 0, start, start + rowBytes);
    for (let byte = sampleBytes - 1, from = 0; byte >= 0; byte--)
      for (let to = start + byte; to < start + rowBytes; to += sampleBytes) bytes[to] = row[from++];
  }
}
