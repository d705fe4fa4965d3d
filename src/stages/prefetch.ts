import { allOf } from "../base/disposables.js";
import { SkyquiltError } from "../base/errors.js";
import type { ByteSource } from "../io/byte-source.js";
import { prefetchRuns, type Run, totalLength } from "../io/runs.js";

const MOST_BYTES = 64 * 2 ** 20;
/** Files and cached blocks. An overview that is not built yet may lie over any number of them. */
const MOST_STEPS = 512;

/** One round of remote reads that are made ahead of a drawing. It bounds them, and keeps their bytes until it is disposed. */
export class Prefetch {
  private readonly held: (Disposable | undefined)[] = [];
  private bytesLeft: number = MOST_BYTES;
  private stepsLeft: number = MOST_STEPS;
  private isOver = false;

  /** Whether it has had to leave bytes unread. */
  get isFull(): boolean {
    return this.bytesLeft < 0;
  }

  /** Whether one more file or block may be looked into. */
  admits(): boolean {
    return !this.isOver && !this.isFull && this.stepsLeft-- > 0;
  }

  /** Stops a search for bytes that would no longer be fetched. */
  readonly check = (): void => {
    if (this.isOver || this.isFull) throw new SkyquiltError("aborted", "the prefetch is over");
  };

  /** Only after `admits`. */
  hold(resource: Disposable | undefined): void {
    this.held.push(resource);
  }

  fetch(source: ByteSource, runs: readonly Run[]): void {
    this.bytesLeft -= totalLength(runs);
    if (!this.isOver && !this.isFull) this.hold(prefetchRuns(source, runs));
  }

  [Symbol.dispose](): void {
    this.isOver = true;
    allOf(this.held)[Symbol.dispose]();
  }
}
