import { Worker } from "node:worker_threads";
import { messageOf } from "../../base/errors.js";
import { packageFile } from "../../base/package-files.js";
import type { Edition } from "../../catalog/indexer.js";
import { Board, type FileInUse } from "./board.js";
import type { Order, Reply, WorkerSetup } from "./messages.js";

/** Pixels are not on the JavaScript heap, so its nursery can be small. Buffers are freed when it is collected. */
const SMALL_NURSERY = { maxYoungGenerationSizeMb: 12 };

export interface Death {
  readonly cause: string;
  readonly file?: FileInUse;
}

/** One thread, which runs one task at a time. If it dies or hangs, the next task gets a new one. */
export class RenderWorker {
  private readonly workers: number;
  private board: Board = new Board();
  private thread: Worker | undefined;
  private edition = 0;
  private settle: ((outcome: Reply | Death) => void) | undefined;
  private hangTimer: NodeJS.Timeout | undefined;

  constructor(workers: number) {
    this.workers = workers;
    this.thread = this.start();
  }

  run(order: Order, edition: Edition, settle: (outcome: Reply | Death) => void): void {
    this.thread ??= this.start();
    this.board.reset();
    this.settle = settle;
    this.thread.postMessage(edition.number === this.edition ? order : { ...order, edition });
    this.edition = edition.number;
  }

  /** A task that has not stopped after `graceMs` is taken to be hung. */
  cancel(graceMs: number): void {
    this.board.cancel();
    clearTimeout(this.hangTimer);
    this.hangTimer = setTimeout(() => this.bury(this.thread, "it hung"), graceMs);
  }

  async close(): Promise<void> {
    const { thread } = this;
    this.thread = undefined;
    clearTimeout(this.hangTimer);
    await thread?.terminate();
  }

  private start(): Worker {
    // A thread that was given up may still write to its board.
    this.board = new Board();
    this.edition = 0;
    const workerData: WorkerSetup = { board: this.board.shared, workers: this.workers };
    const thread = new Worker(packageFile("dist/render/pool/worker-thread.js"), {
      workerData,
      resourceLimits: SMALL_NURSERY,
    });
    thread.on("message", (reply: Reply) => thread === this.thread && this.finish(reply));
    thread.on("error", (error) =>
      this.bury(thread, error instanceof Error && error.stack ? error.stack : messageOf(error)),
    );
    thread.on("exit", (code) => this.bury(thread, `it ended with code ${code}`));
    return thread;
  }

  private bury(thread: Worker | undefined, cause: string): void {
    if (!thread || thread !== this.thread) return;
    this.thread = undefined;
    void thread.terminate();
    this.finish({ cause, file: this.board.file });
  }

  private finish(outcome: Reply | Death): void {
    const { settle } = this;
    clearTimeout(this.hangTimer);
    this.hangTimer = undefined;
    this.settle = undefined;
    settle?.(outcome);
  }
}
