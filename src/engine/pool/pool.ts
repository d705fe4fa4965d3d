import type { ServerState } from "../../catalog/server-state.js";
import type { Task, TaskInput, TaskName, TaskResult } from "../tasks/tasks.js";
import { TASKS } from "../tasks/tasks.js";
import { RenderWorker } from "./render-worker.js";
import { LOCAL_LANE, REMOTE_LANES } from "./shared-state.js";
import { SharedTiles } from "./shared-tiles.js";
import { type PoolEvents, type TaskOptions, TaskQueue, type Ticket } from "./task-queue.js";

export type { Ticket };

/** The threads may hold one in this many of the process's file handles. Connections need the rest. */
const FILE_SHARE = 4;
const REVIVAL_MS = 2000;
const CALM_REVIVAL_MS = 60_000;

/**
 * The render threads. A task on local files has a thread's one local lane. A task on remote files mostly waits, so
 * each thread has several lanes for those, with a queue of their own: a slow store cannot hold up a local catalog.
 */
export class Pool {
  readonly size: number;
  private readonly workers: readonly RenderWorker[];
  private readonly local: TaskQueue;
  private readonly remote: TaskQueue;

  constructor(size: number, events: PoolEvents) {
    this.size = size;
    const openFiles = Math.floor(openFileLimit() / FILE_SHARE / size);
    const tiles = new SharedTiles();
    this.workers = Array.from({ length: size }, () => new RenderWorker({ openFiles }, tiles));
    const queueOver = (numbers: readonly number[]): TaskQueue =>
      new TaskQueue(
        numbers.flatMap((number) => this.workers.map((worker) => ({ worker, number }))),
        size,
        events,
      );
    this.local = queueOver([LOCAL_LANE]);
    this.remote = queueOver(REMOTE_LANES);
  }

  get queued(): number {
    return this.local.queued + this.remote.queued;
  }

  /** Why no picture can be drawn, if none can. Asking has the threads that failed try again. */
  trouble(): string | undefined {
    const canDraw = this.workers.some(({ isReady }) => isReady);
    for (const worker of this.workers) worker.revive(canDraw ? CALM_REVIVAL_MS : REVIVAL_MS);
    if (canDraw) return undefined;
    const failure = this.workers.find((worker) => worker.failure)?.failure;
    if (failure) return `no render thread can start: ${failure}`;
    return this.workers.some(({ hasBeenReady }) => hasBeenReady) ? undefined : "the render threads are starting";
  }

  /** Throws `overloaded` if the queue is full. */
  submit<Name extends TaskName>(
    task: Name,
    input: TaskInput<Name>,
    state: ServerState,
    options: TaskOptions = {},
  ): Ticket<TaskResult<Name>> {
    const names = (TASKS[task] as Task<unknown, unknown>).catalogs(input);
    const catalogs = [...new Set(names)].map((name) => state.catalog(name));
    const isSlow = catalogs.some(({ store }) => store.reading);
    // Work that a worker has begun holds its catalogs already.
    const workload = { state, catalogs: options.worker ? [] : catalogs };
    return (isSlow || options.onlyWaits ? this.remote : this.local).submit(task, input, workload, options);
  }

  async close(): Promise<void> {
    this.local.close();
    this.remote.close();
    await Promise.all(this.workers.map((worker) => worker.close()));
  }
}

function openFileLimit(): number {
  // Without this, a report looks up the name of every peer.
  Object.assign(process.report as object, { excludeNetwork: true });
  const report = process.report?.getReport() as { userLimits?: { open_files?: { soft: number | string } } };
  return Number(report.userLimits?.open_files?.soft) || Infinity;
}
