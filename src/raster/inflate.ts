import { inflateSync } from "node:zlib";
import { badFile, messageOf } from "../base/errors.js";
import { type Allocation, heapBytes } from "./heap.js";

/** Inflates a zlib stream to a heap address, and returns how many bytes it gave. Any beyond `capacity` are dropped. */
export function inflateInto(data: Allocation, address: number, capacity: number): number {
  try {
    const limits = { chunkSize: capacity + 64, maxOutputLength: 2 * capacity + 2 ** 24 };
    return inflateSync(data.bytes(), limits).copy(heapBytes(address, capacity));
  } catch (error) {
    throw badFile(`its Deflate data is damaged (${messageOf(error)})`, error);
  }
}
