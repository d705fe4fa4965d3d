import type { Worker } from "node:worker_threads";
import { messageOf } from "../base/errors.js";
import type { Log } from "../base/log.js";
import { startThread } from "../base/threads.js";
import type { StoreHandle } from "./block-store.js";
import { Budget } from "./budget.js";

/** Keeps one root within its size, from a thread of its own. */
export class Janitor {
  readonly handle: StoreHandle;
  private readonly thread: Worker;

  constructor(root: string, size: number, intervalMs: number, log: Log) {
    this.handle = { root, size, budget: new Budget(size).shared };
    this.thread = startThread("cache/janitor-thread.js", { handle: this.handle, intervalMs });
    this.thread.on("error", (error) => log("error", `the disk cache is no longer swept: ${messageOf(error)}`));
  }

  /** Lets the process end while the janitor runs. */
  unref(): void {
    this.thread.unref();
  }

  async close(): Promise<void> {
    await this.thread.terminate();
  }
}
