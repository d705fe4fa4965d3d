import { totalmem } from "node:os";
import { ThreadSharedCache } from "../../base/thread-shared-cache.js";

/** The tile memory of a pool's threads. A change of its size empties it. */
export class SharedTiles {
  private cache: ThreadSharedCache | undefined;
  private mebibytes = 0;

  bufferOf(mebibytes: number): SharedArrayBuffer {
    if (!this.cache || mebibytes !== this.mebibytes)
      this.cache = ThreadSharedCache.ofSize(Math.min(mebibytes * 2 ** 20, totalmem() / 2));
    this.mebibytes = mebibytes;
    return this.cache.buffer;
  }

  recoverFrom(endedThreadId: number): void {
    this.cache?.recoverFrom(endedThreadId);
  }
}
