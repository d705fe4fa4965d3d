import { setTimeout as sleep } from "node:timers/promises";
import type { Worker } from "node:worker_threads";
import { messageOf } from "../../base/errors.js";
import { endThread, startThread } from "../../base/threads.js";
import type { Edition } from "../../catalog/indexer.js";
import { Board, type FileInUse } from "./board.js";
import type { Order, Reply, WorkerSetup } from "./messages.js";

const CLOSING_MS = 1000;
const POLL_MS = 5;

export interface Death {
  readonly cause: string;
  readonly file?: FileInUse;
  /** Whether this lane's task was only waiting while another's brought the thread down. */
  readonly isBystander: boolean;
}

interface Running {
  readonly settle: (outcome: Reply | Death) => void;
  hangTimer?: NodeJS.Timeout;
}

/** One thread, which runs one task in each lane. If it dies or hangs, the next task gets a new one. */
export class RenderWorker {
  private readonly workers: number;
  private readonly running: Map<number, Running> = new Map();
  private board: Board = new Board();
  private thread: Worker | undefined;
  private edition = 0;

  constructor(workers: number) {
    this.workers = workers;
    this.thread = this.start();
  }

  run(order: Order, edition: Edition, settle: Running["settle"]): void {
    this.thread ??= this.start();
    this.board.reset(order.lane);
    this.running.set(order.lane, { settle });
    this.thread.postMessage(edition.number === this.edition ? order : { ...order, edition });
    this.edition = edition.number;
  }

  /** A task that has not stopped after `graceMs` is taken to be hung. */
  cancel(lane: number, graceMs: number): void {
    const task = this.running.get(lane);
    if (!task) return;
    this.board.cancel(lane);
    clearTimeout(task.hangTimer);
    task.hangTimer = setTimeout(() => this.bury(this.thread, "it hung", lane), graceMs);
  }

  /** Tasks get a moment to stop by themselves, because one that is cut off in a write leaves its temporary file. */
  async close(): Promise<void> {
    for (const lane of this.running.keys()) this.board.cancel(lane);
    for (let waited = 0; this.running.size > 0 && waited < CLOSING_MS; waited += POLL_MS) await sleep(POLL_MS);
    const { thread } = this;
    this.thread = undefined;
    for (const { hangTimer } of this.running.values()) clearTimeout(hangTimer);
    if (thread) await endThread(thread);
  }

  private start(): Worker {
    // A thread that was given up may still write to its board.
    this.board = new Board();
    this.edition = 0;
    const workerData: WorkerSetup = { board: this.board.shared, workers: this.workers };
    const thread = startThread("render/pool/worker-thread.js", workerData);
    thread.on("message", (reply: Reply) => thread === this.thread && this.release(reply.lane)?.settle(reply));
    thread.on("error", (error) =>
      this.bury(thread, error instanceof Error && error.stack ? error.stack : messageOf(error)),
    );
    thread.on("exit", (code) => this.bury(thread, `it ended with code ${code}`));
    return thread;
  }

  private bury(thread: Worker | undefined, cause: string, hungLane?: number): void {
    if (!thread || thread !== this.thread) return;
    this.thread = undefined;
    void endThread(thread);
    const { file, activeLane } = this.board;
    const culprit = hungLane ?? (this.running.has(activeLane) ? activeLane : [...this.running.keys()][0]);
    const lost = [...this.running.keys()].map((lane) => ({ lane, task: this.release(lane) }));
    for (const { lane, task } of lost)
      task?.settle({ cause, file: lane === activeLane ? file : undefined, isBystander: lane !== culprit });
  }

  private release(lane: number): Running | undefined {
    const task = this.running.get(lane);
    clearTimeout(task?.hangTimer);
    this.running.delete(lane);
    return task;
  }
}
