import type { ErrorCode } from "../../base/errors.js";
import type { Edition } from "../../catalog/indexer.js";
import type { Incident } from "../../stages/read-context.js";
import type { TaskName } from "../tasks.js";

export interface Order {
  readonly lane: number;
  readonly task: TaskName;
  readonly input: unknown;
  /** Sent only when it differs from the worker's last. */
  readonly edition?: Edition;
}

/** What happened on the way, whether or not the task succeeded. */
export interface Report {
  readonly incidents: readonly Incident[];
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

export interface WorkerSetup {
  readonly board: SharedArrayBuffer;
  readonly workers: number;
}
