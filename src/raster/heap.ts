import { SkyquiltError } from "../base/errors.js";

const PAGE = 65536;
const MOST_PAGES = 32768;
const ALIGNMENT = 64;
/** The kernels' own constants lie below this. */
const FIRST_ADDRESS = 4 * PAGE;
/** Kernels work in whole vectors, and may run this far past the end of an allocation. */
const OVERRUN = 64;

/**
 * Each thread has one. Pixels live here from decoder to encoder, so nothing is copied in or out of a kernel, and
 * freed pages are reused without faulting. It is `shared` only because views of such a memory survive its growth.
 */
export const memory: WebAssembly.Memory = new WebAssembly.Memory({ initial: 16, maximum: MOST_PAGES, shared: true });

let buffer: ArrayBufferLike = memory.buffer;
/** The free runs, in address order. The last one has no end. */
const starts: number[] = [FIRST_ADDRESS];
const ends: number[] = [Infinity];

/** Bytes of the heap, not cleared. Hold one with `using`. */
export class Allocation implements Disposable {
  readonly address: number;
  readonly length: number;
  private reserved: number;

  constructor(length: number) {
    this.length = length;
    this.reserved = Math.ceil((length + OVERRUN) / ALIGNMENT) * ALIGNMENT;
    this.address = take(this.reserved);
  }

  static copyOf(view: ArrayBufferView): Allocation {
    const copy = new Allocation(view.byteLength);
    copy.bytes().set(new Uint8Array(view.buffer, view.byteOffset, view.byteLength));
    return copy;
  }

  bytes(): Buffer {
    return heapBytes(this.address, this.length);
  }

  [Symbol.dispose](): void {
    if (this.reserved > 0) giveBack(this.address, this.address + this.reserved);
    this.reserved = 0;
  }
}

export function heapBuffer(): ArrayBufferLike {
  return buffer;
}

export function heapBytes(address: number, length: number): Buffer {
  return Buffer.from(buffer, address, length);
}

function take(size: number): number {
  let run = 0;
  while (ends[run] - starts[run] < size) run++;
  const address = starts[run];
  if (!(address + size <= buffer.byteLength)) grow(address + size);
  starts[run] += size;
  if (starts[run] === ends[run]) removeRun(run);
  return address;
}

function grow(bytes: number): void {
  const pages = Math.ceil(bytes / PAGE);
  if (!(pages <= MOST_PAGES))
    throw new SkyquiltError("overloaded", "the pixels do not fit in a thread's 2 GiB of memory");
  const held = buffer.byteLength / PAGE;
  // Pages cost nothing until they are touched, but each growth does.
  memory.grow(Math.min(MOST_PAGES, Math.max(pages, held + 256)) - held);
  buffer = memory.buffer;
}

function giveBack(start: number, end: number): void {
  const run = firstRunFrom(end);
  if (starts[run] === end) starts[run] = start;
  else {
    starts.splice(run, 0, start);
    ends.splice(run, 0, end);
  }
  if (run > 0 && ends[run - 1] === start) {
    ends[run - 1] = ends[run];
    removeRun(run);
  }
}

function firstRunFrom(address: number): number {
  let [low, high] = [0, starts.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (starts[middle] < address) low = middle + 1;
    else high = middle;
  }
  return low;
}

function removeRun(run: number): void {
  starts.splice(run, 1);
  ends.splice(run, 1);
}
