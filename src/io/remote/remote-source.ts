import { LRUCache } from "lru-cache";
import { type ByteSource, changed, type HeaderBytes } from "../byte-source.js";
import type { StoredFile } from "../file-store.js";
import { CancelledError, signalFor } from "./cancellation.js";
import { fetchRange, type RemoteObject } from "./remote-object.js";

/** Whole pages are fetched, so a header's many small reads, or the mask that follows a tile, cost no further request. */
const PAGE = 16_384;
/** A COG keeps all its directories at the start. */
const HEAD_PAGES = 4;
/** Fetching this much that nobody asked for is quicker than another round trip. */
const WIDEST_GAP_PAGES = 8;
const MOST_PAGES_A_REQUEST = 1024;
/** For all of a thread's pictures together. */
const MOST_PAGES_HELD = 8192;
/** What is read further from an end than this is not fetched along with the header. */
const LONGEST_HEAD = 2 ** 21;
const LONGEST_TAIL = 2 ** 17;

/** Promises, so that reads of one page share a request. A failed one is dropped. */
const pages = new LRUCache<string, Promise<Buffer>>({ max: 2048 });
let sourcesOpened = 0;
let pagesHeld = 0;

interface Waiter {
  resolve(page: Buffer): void;
  reject(error: unknown): void;
}

/** One version of a remote object, read by ranges. Reads that are made together, and lie together, share a request. */
export class RemoteSource implements ByteSource {
  readonly size: number;
  private readonly object: RemoteObject;
  private readonly version: string;
  private readonly serial: number = sourcesOpened++;
  private wanted: Map<number, Waiter[]> = new Map();
  /** Prefetched pages, which must not be pushed out before they are read. One that failed has no promise. */
  private readonly held: Map<number, { page?: Promise<Buffer>; count: number }> = new Map();
  private headRead = 0;
  private tailRead = 0;

  constructor(object: RemoteObject, { size, version }: StoredFile) {
    this.object = object;
    this.size = size;
    this.version = version;
  }

  async readInto(target: Uint8Array, position: number): Promise<void> {
    if (target.length === 0) return;
    const end = position + target.length;
    if (end <= Math.max(HEAD_PAGES * PAGE, Math.min(LONGEST_HEAD, this.size / 16)))
      this.headRead = Math.max(this.headRead, end);
    else if (this.size - position <= LONGEST_TAIL) this.tailRead = Math.max(this.tailRead, this.size - position);
    const numbers = pagesOf(position, target.length);
    const parts = await this.read(numbers);
    for (const [i, part] of parts.entries()) {
      const offset = numbers[i] * PAGE - position;
      target.set(part.subarray(Math.max(0, -offset), target.length - offset), Math.max(0, offset));
    }
  }

  prefetch(position: number, length: number): Disposable | undefined {
    const numbers = pagesOf(position, Math.min(length, this.size - position));
    if (pagesHeld + numbers.length > MOST_PAGES_HELD) return undefined;
    const holds = numbers.map((number) => {
      if (!this.held.has(number)) pagesHeld++;
      const hold = this.held.get(number) ?? { count: 0 };
      hold.count++;
      hold.page = this.page(number);
      // A read of it meets the failure.
      hold.page.catch(() => {});
      this.held.set(number, hold);
      return hold;
    });
    const release = (): void => {
      for (const [i, hold] of holds.entries()) if (--hold.count === 0 && this.held.delete(numbers[i])) pagesHeld--;
    };
    return { [Symbol.dispose]: release };
  }

  headerBytes(): HeaderBytes | undefined {
    const rounded = (bytes: number): number => bytes && Math.max(HEAD_PAGES * PAGE, 2 ** Math.ceil(Math.log2(bytes)));
    const isUsual = this.headRead <= HEAD_PAGES * PAGE && this.tailRead === 0;
    return isUsual ? undefined : [rounded(this.headRead), rounded(this.tailRead)];
  }

  close(): void {}

  /** A read may have joined a request just as all its other readers left. */
  private async read(numbers: readonly number[]): Promise<Buffer[]> {
    for (;;) {
      const signal = signalFor(this.object.url);
      try {
        return await Promise.all(numbers.map((number) => this.page(number)));
      } catch (error) {
        if (!(error instanceof CancelledError) || (signal?.aborted && !signalFor(this.object.url))) throw error;
      }
    }
  }

  private page(number: number): Promise<Buffer> {
    const key = this.keyOf(number);
    let page = this.held.get(number)?.page ?? pages.get(key);
    if (!page) {
      if (this.wanted.size === 0) setImmediate((signal) => this.fetchWanted(signal), signalFor(this.object.url));
      page = new Promise((resolve, reject) =>
        this.wanted.set(number, [...(this.wanted.get(number) ?? []), { resolve, reject }]),
      );
      pages.set(key, page);
    }
    return page;
  }

  private fetchWanted(signal: AbortSignal | undefined): void {
    const { wanted } = this;
    this.wanted = new Map();
    const runs: [first: number, last: number][] = [];
    for (const number of [...wanted.keys()].sort((a, b) => a - b)) {
      const run = runs.at(-1);
      if (run && number - run[1] <= WIDEST_GAP_PAGES && number - run[0] < MOST_PAGES_A_REQUEST) run[1] = number;
      else runs.push([number, number]);
    }
    for (const [first, last] of runs)
      void this.fetchRun(first, first === 0 ? Math.max(last, HEAD_PAGES - 1) : last, wanted, signal);
  }

  private async fetchRun(
    first: number,
    last: number,
    wanted: ReadonlyMap<number, Waiter[]>,
    signal: AbortSignal | undefined,
  ): Promise<void> {
    try {
      // Some stores refuse a range that passes the end, or answer it with the whole object.
      const length = Math.min((last + 1) * PAGE, this.size) - first * PAGE;
      const fetched = await fetchRange(this.object, first * PAGE, length, signal);
      if (fetched?.version !== this.version) throw changed();
      for (let at = 0; at < fetched.bytes.length; at += PAGE) {
        // A copy, or one page would keep its whole request in memory.
        const page = Buffer.from(fetched.bytes.subarray(at, at + PAGE));
        pages.set(this.keyOf(first + at / PAGE), Promise.resolve(page));
        for (const waiter of wanted.get(first + at / PAGE) ?? []) waiter.resolve(page);
      }
    } catch (error) {
      for (let number = first; number <= last; number++) {
        if (!wanted.has(number)) continue;
        pages.delete(this.keyOf(number));
        delete this.held.get(number)?.page;
        for (const waiter of wanted.get(number) ?? []) waiter.reject(error);
      }
    }
  }

  private keyOf(page: number): string {
    return `${this.serial}/${page}`;
  }
}

function pagesOf(position: number, length: number): number[] {
  const first = Math.floor(position / PAGE);
  return Array.from({ length: length > 0 ? Math.ceil((position + length) / PAGE) - first : 0 }, (_, i) => first + i);
}
