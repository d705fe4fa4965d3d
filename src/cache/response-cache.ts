import { LRUCache } from "lru-cache";
import type { BlockStore } from "./block-store.js";

const ENTRY_OVERHEAD = 512;
export const LARGEST_ANSWER = 8 * 2 ** 20;

const SLOW_MS = 20;
const WARY_MS = 10_000;

export type ResponseResult = "hit" | "miss" | "stored";

/** Encoded answers by fingerprint, in memory and on disk. It is used on the main thread. */
export class ResponseCache {
  private readonly store: BlockStore;
  private readonly memory: LRUCache<string, Buffer>;
  private readonly seenOnce: LRUCache<string, true> = new LRUCache({ max: 20_000 });
  private slowUntil = 0;
  private readonly count: (result: ResponseResult) => void;

  constructor(store: BlockStore, memoryBytes: number, count: (result: ResponseResult) => void) {
    this.store = store;
    this.count = count;
    this.memory = new LRUCache({
      maxSize: Math.max(1, Math.round(memoryBytes)),
      sizeCalculation: (body) => body.length + ENTRY_OVERHEAD,
    });
  }

  /** The disk is read on this thread, which is many times cheaper, only for as long as it answers quickly. */
  get(layer: string, key: string): Buffer | undefined | Promise<Buffer | undefined> {
    const remembered = this.recall(key);
    if (remembered) return remembered;
    const name = { layer, kind: "response", key } as const;
    const began = performance.now();
    if (began > this.slowUntil) {
      const body = this.store.readBytes(name);
      if (performance.now() - began > SLOW_MS) this.slowUntil = began + WARY_MS;
      return this.found(key, body);
    }
    return this.store.readLater(name).then((body) => {
      if (performance.now() - began > SLOW_MS) this.slowUntil = began + WARY_MS;
      return this.found(key, body);
    });
  }

  /** From memory alone. A miss is not counted, because `get` comes next. */
  recall(key: string): Buffer | undefined {
    const body = this.memory.get(key);
    if (body) this.count("hit");
    return body;
  }

  /** An answer that is unlikely to be asked for again is kept only once it has been. Returns whether it is kept. */
  offer(layer: string, key: string, body: Buffer, isLikelyRepeated: boolean): boolean {
    if (body.length > LARGEST_ANSWER) return false;
    if (!isLikelyRepeated && !this.seenOnce.delete(key)) {
      this.seenOnce.set(key, true);
      return false;
    }
    this.memory.set(key, body);
    void this.store
      .writeLater({ layer, kind: "response", key }, body)
      .then((isStored) => isStored && this.count("stored"));
    return true;
  }

  private found(key: string, body: Buffer | undefined): Buffer | undefined {
    if (body) this.memory.set(key, body);
    this.count(body ? "hit" : "miss");
    return body;
  }
}
