import { setTimeout as sleep } from "node:timers/promises";
import type { Worker } from "node:worker_threads";
import { messageOf } from "../../base/errors.js";
import { endThread, startThread } from "../../base/threads.js";
import type { Catalog } from "../../catalog/catalog.js";
import type { ThreadSettings } from "../../catalog/prepare-thread.js";
import type { ServerState } from "../../catalog/server-state.js";
import type { Cancellation, Order, Reply, WorkerSetup } from "./messages.js";
import { READY } from "./messages.js";
import { type FileInUse, LOCAL_LANE, SharedState } from "./shared-state.js";
import type { SharedTiles } from "./shared-tiles.js";

const CLOSING_MS = 1000;
const POLL_MS = 5;

export interface WorkerCrash {
  readonly cause: string;
  readonly file?: FileInUse;
  /** Whether this lane's task was only waiting while another's brought the thread down. */
  readonly isBystander: boolean;
}

/** What a task reads. */
export interface Workload {
  readonly state: ServerState;
  readonly catalogs: readonly Catalog[];
}

interface Running {
  readonly settle: (outcome: Reply | WorkerCrash) => void;
  hangTimer?: NodeJS.Timeout;
}

/** One thread, which runs one task in each lane. If it dies or hangs, the next task gets a new one. */
export class RenderWorker {
  isReady = false;
  hasBeenReady = false;
  /** Why its last thread ended before it was ready. */
  failure: string | undefined;
  private readonly setup: Omit<WorkerSetup, "shared">;
  private readonly tiles: SharedTiles;
  private startedAt = 0;
  private isClosed = false;
  private readonly running: Map<number, Running> = new Map();
  private shared: SharedState = new SharedState();
  private thread: Worker | undefined;
  /** What the thread has been sent. */
  private settings: ThreadSettings | undefined;
  private readonly held: Map<string, number> = new Map();

  constructor(setup: RenderWorker["setup"], tiles: SharedTiles) {
    this.tiles = tiles;
    this.setup = setup;
    this.thread = this.start();
  }

  run(order: Pick<Order, "lane" | "task" | "input">, { state, catalogs }: Workload, settle: Running["settle"]): void {
    this.thread ??= this.start();
    this.shared.reset(order.lane);
    this.running.set(order.lane, { settle });
    const settings = state.threadSettings;
    const config =
      settings === this.settings
        ? undefined
        : {
            settings,
            catalogs: [...state.scanned.keys()],
            tiles: this.tiles.bufferOf(settings.imageManager.tileMemory),
          };
    this.settings = settings;
    for (const name of config ? this.held.keys() : []) if (!state.scanned.has(name)) this.held.delete(name);
    const versions = catalogs
      .map(({ version }) => version)
      .filter((one) => this.held.get(one.settings.name) !== one.number);
    for (const one of versions) this.held.set(one.settings.name, one.number);
    this.thread.postMessage({ ...order, config, versions } satisfies Order);
  }

  /** Replaces a thread that has ended, unless that was started less than `afterMs` ago. */
  revive(afterMs: number): void {
    if (!this.thread && !this.isClosed && performance.now() - this.startedAt > afterMs) this.thread = this.start();
  }

  /** A task that has not stopped after `graceMs` is taken to be hung. */
  cancel(lane: number, graceMs: number): void {
    const task = this.running.get(lane);
    if (!task) return;
    this.signal(lane);
    clearTimeout(task.hangTimer);
    task.hangTimer = setTimeout(() => this.abandon(this.thread, "it hung", lane), graceMs);
  }

  /** Tasks get a moment to stop by themselves, because one that is cut off in a write leaves its temporary file. */
  async close(): Promise<void> {
    this.isClosed = true;
    for (const lane of this.running.keys()) this.signal(lane);
    for (let waited = 0; this.running.size > 0 && waited < CLOSING_MS; waited += POLL_MS) await sleep(POLL_MS);
    const { thread } = this;
    this.thread = undefined;
    for (const { hangTimer } of this.running.values()) clearTimeout(hangTimer);
    if (thread) await endThread(thread);
  }

  private signal(lane: number): void {
    this.shared.cancel(lane);
    if (lane !== LOCAL_LANE) this.thread?.postMessage({ cancels: lane } satisfies Cancellation);
  }

  private start(): Worker {
    // A thread that was given up may still write to its own.
    this.shared = new SharedState();
    this.startedAt = performance.now();
    this.settings = undefined;
    this.held.clear();
    const workerData: WorkerSetup = { ...this.setup, shared: this.shared.buffer };
    const thread = startThread("engine/pool/worker-thread.js", workerData);
    thread.on("message", (reply: Reply | typeof READY) => {
      if (thread !== this.thread) return;
      if (reply === READY) Object.assign(this, { isReady: true, hasBeenReady: true, failure: undefined });
      else this.release(reply.lane)?.settle(reply);
    });
    thread.on("error", (error) =>
      this.abandon(thread, error instanceof Error && error.stack ? error.stack : messageOf(error)),
    );
    const { threadId } = thread;
    thread.on("exit", (code) => {
      this.tiles.recoverFrom(threadId);
      this.abandon(thread, `it ended with code ${code}`);
    });
    return thread;
  }

  private abandon(thread: Worker | undefined, cause: string, hungLane?: number): void {
    if (!thread || thread !== this.thread) return;
    this.thread = undefined;
    if (!this.isReady) this.failure = cause.split("\n")[0];
    this.isReady = false;
    void endThread(thread);
    const { file, activeLane } = this.shared;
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
