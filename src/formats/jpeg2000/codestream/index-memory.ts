import { LRUCache } from "lru-cache";

const MOST_BYTES = 96 * 2 ** 20;

interface Sized {
  /** Roughly, in bytes. */
  readonly cost: number;
}

const kept = new LRUCache<string, Sized>({
  maxSize: MOST_BYTES,
  // One vast index must not push out all that is used with it, nor be built anew for each read.
  sizeCalculation: ({ cost }) => Math.ceil(Math.min(cost, MOST_BYTES / 4)),
});

/** The parts of codestream indexes that this thread has used last. */
export async function remembered<T extends Sized>(key: string, make: () => Promise<T>): Promise<T> {
  let value = kept.get(key) as T | undefined;
  if (!value) {
    value = await make();
    kept.set(key, value);
  }
  return value;
}
