import type { Worker } from "node:worker_threads";
import { LRUCache } from "lru-cache";
import { messageOf, SkyquiltError } from "../../../base/errors.js";
import type { Log } from "../../../base/log.js";
import { startThread } from "../../../base/threads.js";
import type { Run } from "../../../io/runs.js";
import type { Plan } from "../bins.js";
import type { Outline } from "../view.js";
import type { Call, IndexPlace, Order, Outcome, Target, Tasks } from "./tasks.js";

interface Thread {
  readonly worker: Worker;
  readonly waiting: Map<number, { resolve(result: never): void; reject(error: Error): void }>;
}

/** A file's index lives on one of these, so a long walk holds up only some of the other files. */
const PLANNING_THREADS = 2;
/** Reading has a thread of its own, so that no walk holds up the answers that are under way. */
const READING_THREAD = PLANNING_THREADS;
const PLAN_MEMORY = 32 * 2 ** 20;

/** Does all that touches a file, off the event loop. A thread that ends is started again when it is needed. */
export class Planner {
  private readonly log: Log;
  private readonly threads: (Thread | undefined)[] = [];
  /** Clients ask for one window again and again, a few kilobytes at a time. */
  private readonly plans: LRUCache<string, Plan> = new LRUCache({
    maxSize: PLAN_MEMORY,
    sizeCalculation: (plan, key) => plan.steps.byteLength + plan.literals.length + key.length + 1024,
  });
  private calls = 0;
  private isClosed = false;

  constructor(log: Log) {
    this.log = log;
  }

  /** Settles when every thread has loaded. */
  async warmUp(): Promise<void> {
    await Promise.all(Array.from({ length: READING_THREAD + 1 }, (_, slot) => this.call(slot, "wake")));
  }

  outline(target: Target): Promise<Outline> {
    return this.call(threadOf(target), "outline", target);
  }

  async plan(target: Target, order: Order, indexes: IndexPlace): Promise<Plan> {
    const key = target.tid + JSON.stringify(order);
    const plan = this.plans.get(key) ?? (await this.call(threadOf(target), "plan", target, order, indexes));
    this.plans.set(key, plan);
    return plan;
  }

  read(target: Target, runs: readonly Run[]): Promise<Uint8Array> {
    return this.call(READING_THREAD, "read", target, runs);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all(this.threads.map((thread) => thread?.worker.terminate()));
  }

  private call<Task extends keyof Tasks>(
    slot: number,
    task: Task,
    ...values: Parameters<Tasks[Task]>
  ): Promise<Awaited<ReturnType<Tasks[Task]>>> {
    if (this.isClosed) return Promise.reject(new SkyquiltError("aborted", "the server is stopping"));
    const { worker, waiting } = this.threads[slot] ?? this.start(slot);
    const id = this.calls++;
    worker.postMessage({ id, task, values } satisfies Call);
    return new Promise((resolve, reject) => waiting.set(id, { resolve, reject }));
  }

  private start(slot: number): Thread {
    const thread: Thread = {
      worker: startThread("protocols/jpip/planner/planner-thread.js"),
      waiting: new Map(),
    };
    const { worker, waiting } = thread;
    worker.on("message", (outcome: Outcome) => {
      if ("warning" in outcome) return this.log("warning", outcome.warning);
      const caller = waiting.get(outcome.id);
      waiting.delete(outcome.id);
      if ("result" in outcome) caller?.resolve(outcome.result as never);
      else caller?.reject(new SkyquiltError(outcome.code, outcome.message));
    });
    worker.on("error", (error) => this.log("error", `a JPIP thread ended: ${messageOf(error)}`));
    worker.on("exit", () => {
      this.threads[slot] = undefined;
      for (const { reject } of waiting.values()) reject(new SkyquiltError("aborted", "the file's thread ended"));
    });
    this.threads[slot] = thread;
    return thread;
  }
}

function threadOf({ tid }: Target): number {
  return Number.parseInt(tid[0], 16) % PLANNING_THREADS;
}
