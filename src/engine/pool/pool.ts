import { isRemote } from "../../base/urls.js";
import type { ServerState } from "../../catalog/server-state.js";
import type { Task, TaskInput, TaskName, TaskResult } from "../tasks/tasks.js";
import { TASKS } from "../tasks/tasks.js";
import { RenderWorker } from "./render-worker.js";
import { LOCAL_LANE, REMOTE_LANES } from "./shared-state.js";
import { type PoolEvents, type TaskOptions, TaskQueue, type Ticket } from "./task-queue.js";

export type { Ticket };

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
    this.workers = Array.from({ length: size }, () => new RenderWorker(size));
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

  /** Throws `overloaded` if the queue is full. */
  submit<Name extends TaskName>(
    task: Name,
    input: TaskInput<Name>,
    state: ServerState,
    options: TaskOptions = {},
  ): Ticket<TaskResult<Name>> {
    const names = (TASKS[task] as Task<unknown, unknown>).catalogs(input);
    const catalogs = [...new Set(names)].map((name) => state.catalog(name));
    const isSlow = catalogs.some(({ settings }) => isRemote(settings.path));
    return (isSlow ? this.remote : this.local).submit(task, input, { state, catalogs }, options);
  }

  async close(): Promise<void> {
    this.local.close();
    this.remote.close();
    await Promise.all(this.workers.map((worker) => worker.close()));
  }
}
