import { isRemote } from "../../base/urls.js";
import type { Edition } from "../../catalog/indexer.js";
import type { TaskInput, TaskName, TaskResult } from "../tasks.js";
import { LOCAL_LANE, REMOTE_LANES } from "./board.js";
import { RenderWorker } from "./render-worker.js";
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
    edition: Edition,
    options: TaskOptions = {},
  ): Ticket<TaskResult<Name>> {
    const remote = edition.settings.catalogs.filter(({ path }) => isRemote(path));
    const isSlow = remote.some(({ name }) => namesCatalog(input, name));
    return (isSlow ? this.remote : this.local).submit(task, input, edition, options);
  }

  async close(): Promise<void> {
    this.local.close();
    this.remote.close();
    await Promise.all(this.workers.map((worker) => worker.close()));
  }
}

/** A task's input names each catalog that it reads under a key `catalog`. */
function namesCatalog(input: unknown, name: string): boolean {
  if (typeof input !== "object" || input === null) return false;
  return Object.entries(input).some(
    ([key, value]) => (key === "catalog" && value === name) || namesCatalog(value, name),
  );
}
