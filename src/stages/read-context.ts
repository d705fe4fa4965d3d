import { SkyquiltError } from "../base/errors.js";
import type { Prefetch } from "./prefetch.js";

/** A file that could not be drawn, wholly or in part. */
export interface ReadError {
  /** `bad-file` belongs to that version of the file. After the others, nothing that was drawn may be stored. */
  readonly kind: "bad-file" | "io" | "changed";
  readonly catalog: string;
  readonly path: string;
  readonly message: string;
}

/** All that belongs to one read. Stages keep no state, so it travels down with the call. */
export interface ReadContext {
  /** Pixels of the final answer for each pixel at level 0 of the stage being read. */
  readonly magnification: number;
  /** Throws if the read should stop. Stages call it between pieces of work. */
  readonly check: () => void;
  /** Aborts once the read should stop, for work that waits and so cannot call `check`. */
  readonly signal?: AbortSignal;
  readonly readErrors: ReadError[];
  /** For remote files: whether to ask for many files and tiles at once, before any of them is drawn. */
  readonly readsAhead?: boolean;
  /** Given to `Stage.prefetch`. */
  readonly prefetch?: Prefetch;
  /** Where this is given, a damaged part of a file is reported to it and left transparent, and the read goes on. */
  readonly onDamage?: (error: SkyquiltError) => void;
}

export function readContext(isCancelled: () => boolean = () => false): ReadContext {
  const check = (): void => {
    if (isCancelled()) throw new SkyquiltError("aborted", "the read was cancelled");
  };
  return { magnification: 1, check, readErrors: [] };
}

/** Whether the same read would give the same pixels again. */
export function isRepeatable(readErrors: readonly ReadError[]): boolean {
  return readErrors.every(({ kind }) => kind === "bad-file");
}
