import type { ErrorCode } from "../../base/errors.js";
import type { CatalogVersion } from "../../catalog/catalog.js";
import type { ThreadSettings } from "../../catalog/prepare-thread.js";
import type { ReadError } from "../../stages/read-context.js";
import type { TaskName } from "../tasks/tasks.js";

export interface Order {
  readonly lane: number;
  readonly task: TaskName;
  readonly input: unknown;
  /** Sent only when they differ from the worker's last, with the names of all catalogs that are still served. */
  readonly config?: {
    readonly settings: ThreadSettings;
    readonly catalogs: readonly string[];
    readonly tiles: SharedArrayBuffer;
  };
  /** Those of the task's catalogs that the worker does not hold. */
  readonly versions: readonly CatalogVersion[];
}

/** Ends the waiting of a lane's task. A task that computes learns of it from the shared state. */
export interface Cancellation {
  readonly cancels: number;
}

/** What happened on the way, whether or not the task succeeded. */
export interface Report {
  readonly readErrors: readonly ReadError[];
  readonly warnings: readonly string[];
  /** By cache and result, as in `warp hit`. */
  readonly blocks: Readonly<Record<string, number>>;
  /** Of files, by catalog. */
  readonly reads: ReadonlyMap<string, number>;
}

export interface Reply extends Report {
  readonly lane: number;
  readonly result?: unknown;
  readonly error?: { readonly code: ErrorCode; readonly message: string };
}

/** A worker's first message, once it has drawn a picture of nothing. */
export const READY = "ready";

export interface WorkerSetup {
  readonly shared: SharedArrayBuffer;
  /** How many imagery files it may keep open. */
  readonly openFiles: number;
}
