import { LRUCache } from "lru-cache";
import { SkyquiltError } from "../../base/errors.js";
import type { ByteSource } from "../byte-source.js";
import type { StoredFile } from "../file-store.js";
import { signalFor } from "./cancellation.js";
import { fetchRange, type RemoteObject } from "./remote-object.js";

/** Whole pages are fetched, so a header's many small reads, or the mask that follows a tile, cost no further request. */
const PAGE = 16_384;
/** A COG keeps all its directories at the start. */
const HEAD_PAGES = 4;
/** Fetching this much that nobody asked for is quicker than another round trip. */
const WIDEST_GAP_PAGES = 8;
const MOST_PAGES_A_REQUEST = 1024;

/** Promises, so that reads of one page share a request. A failed one is dropped. */
const pages = new LRUCache<string, Promise<Buffer>>({ max: 2048 });
let sourcesOpened = 0;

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

  constructor(object: RemoteObject, { size, version }: StoredFile) {
    this.object = object;
    this.size = size;
    this.version = version;
  }

  async readInto(target: Uint8Array, position: number): Promise<void> {
    if (target.length === 0) return;
    const [first, last] = [Math.floor(position / PAGE), Math.floor((position + target.length - 1) / PAGE)];
    const parts = await Promise.all(Array.from({ length: last - first + 1 }, (_, i) => this.page(first + i)));
    for (const [i, part] of parts.entries()) {
      const offset = (first + i) * PAGE - position;
      target.set(part.subarray(Math.max(0, -offset), target.length - offset), Math.max(0, offset));
    }
  }

  close(): void {}

  private page(number: number): Promise<Buffer> {
    const key = this.keyOf(number);
    let page = pages.get(key);
    if (!page) {
      if (this.wanted.size === 0) setImmediate(() => this.fetchWanted());
      page = new Promise((resolve, reject) =>
        this.wanted.set(number, [...(this.wanted.get(number) ?? []), { resolve, reject }]),
      );
      pages.set(key, page);
    }
    return page;
  }

  private fetchWanted(): void {
    const { wanted } = this;
    this.wanted = new Map();
    const runs: [first: number, last: number][] = [];
    for (const number of [...wanted.keys()].sort((a, b) => a - b)) {
      const run = runs.at(-1);
      if (run && number - run[1] <= WIDEST_GAP_PAGES && number - run[0] < MOST_PAGES_A_REQUEST) run[1] = number;
      else runs.push([number, number]);
    }
    for (const [first, last] of runs)
      void this.fetchRun(first, first === 0 ? Math.max(last, HEAD_PAGES - 1) : last, wanted);
  }

  private async fetchRun(first: number, last: number, wanted: ReadonlyMap<number, Waiter[]>): Promise<void> {
    try {
      const fetched = await fetchRange(
        this.object,
        first * PAGE,
        (last - first + 1) * PAGE,
        signalFor(this.object.url),
      );
      if (fetched?.version !== this.version)
        throw new SkyquiltError("changed", "the file changed while it was being read");
      for (let at = 0; at < fetched.bytes.length; at += PAGE) {
        // A copy, or one page would keep its whole request in memory.
        const page = Buffer.from(fetched.bytes.subarray(at, at + PAGE));
        pages.set(this.keyOf(first + at / PAGE), Promise.resolve(page));
        for (const waiter of wanted.get(first + at / PAGE) ?? []) waiter.resolve(page);
      }
    } catch (error) {
      for (let number = first; number <= last; number++) {
        if (wanted.has(number)) pages.delete(this.keyOf(number));
        for (const waiter of wanted.get(number) ?? []) waiter.reject(error);
      }
    }
  }

  private keyOf(page: number): string {
    return `${this.serial}/${page}`;
  }
}
