import { SkyquiltError } from "../../base/errors.js";
import type { TaskInput, TaskName, TaskResult } from "../tasks/tasks.js";
import type { Reply, Report } from "./messages.js";
import type { RenderWorker, WorkerCrash, Workload } from "./render-worker.js";

/** For each worker: 2,000 tiles, or 160 maps of 1024 × 768. */
const QUEUED_PIXELS = 2 ** 27;
const SMALLEST_TASK_PIXELS = 256 * 256;
/** For a task that is past its deadline to reach its next check. */
const GRACE_MS = 2000;
const LONGEST_WAIT_MS = 20_000;
/** Tasks run side by side only while their pictures together are no larger than this, for each two workers. */
const RUNNING_PIXELS = 2 ** 26 + 2 ** 24;

export interface TaskOptions {
  /** The size of the picture, as a measure of the task's time and memory. */
  readonly pixels?: number;
  /** It runs only when no request waits, and gives way to one that comes. */
  readonly inBackground?: boolean;
}

export interface Done<Result> extends Report {
  readonly result: Result;
}

export interface Ticket<Result> {
  readonly done: Promise<Done<Result>>;
  cancel(): void;
}

export interface PoolEvents {
  onReport(report: Report): void;
  onCrash(crash: WorkerCrash): void;
}

export interface Lane {
  readonly worker: RenderWorker;
  readonly number: number;
}

interface Pending {
  readonly task: TaskName;
  readonly input: unknown;
  readonly workload: Workload;
  readonly pixels: number;
  readonly inBackground: boolean;
  readonly queuedAt: number;
  readonly resolve: (done: Done<never>) => void;
  readonly reject: (error: SkyquiltError) => void;
  lane?: Lane;
  /** Set once it has been told to stop. */
  stopped?: "cancelled" | "late" | "displaced";
}

/** Tasks that wait for one of a set of lanes. */
export class TaskQueue {
  /** How many threads the lanes belong to. */
  private readonly size: number;
  private readonly idle: Lane[];
  private readonly waiting: Set<Pending> = new Set();
  private readonly background: Set<Pending> = new Set();
  private readonly running: Set<Pending> = new Set();
  private readonly events: PoolEvents;
  private waitingPixels = 0;
  private runningPixels = 0;

  constructor(lanes: readonly Lane[], size: number, events: PoolEvents) {
    this.size = size;
    this.events = events;
    this.idle = [...lanes];
  }

  get queued(): number {
    return this.waiting.size;
  }

  /** Throws `overloaded` if the queue is full. */
  submit<Name extends TaskName>(
    task: Name,
    input: TaskInput<Name>,
    workload: Workload,
    options: TaskOptions = {},
  ): Ticket<TaskResult<Name>> {
    const { inBackground = false } = options;
    const pixels = Math.max(SMALLEST_TASK_PIXELS, options.pixels ?? 0);
    if (!inBackground && this.waiting.size > 0 && this.waitingPixels + pixels > QUEUED_PIXELS * this.size)
      throw overloaded();
    let pending: Pending;
    const done = new Promise<Done<TaskResult<Name>>>((resolve, reject) => {
      pending = { task, input, workload, pixels, inBackground, queuedAt: performance.now(), resolve, reject };
      this.enqueue(pending);
    });
    this.dispatch();
    return { done, cancel: () => this.cancel(pending) };
  }

  close(): void {
    for (const pending of [...this.waiting, ...this.background, ...this.running]) {
      this.dequeue(pending);
      pending.stopped = "cancelled";
      pending.reject(cancelled());
    }
  }

  private enqueue(pending: Pending): void {
    (pending.inBackground ? this.background : this.waiting).add(pending);
    if (!pending.inBackground) this.waitingPixels += pending.pixels;
  }

  private dequeue(pending: Pending): boolean {
    if (!this.waiting.delete(pending)) return this.background.delete(pending);
    this.waitingPixels -= pending.pixels;
    return true;
  }

  private cancel(pending: Pending): void {
    if (this.dequeue(pending)) pending.reject(cancelled());
    else if (this.running.has(pending)) this.stop(pending, "cancelled");
  }

  private stop(pending: Pending, why: Pending["stopped"]): void {
    pending.stopped = why;
    pending.lane?.worker.cancel(pending.lane.number, why === "late" ? GRACE_MS : timeoutOf(pending) * 1000 + GRACE_MS);
  }

  private dispatch(): void {
    for (const pending of this.waiting) {
      if (performance.now() - pending.queuedAt > LONGEST_WAIT_MS) {
        this.dequeue(pending);
        pending.reject(overloaded());
      } else if (this.idle.length === 0) {
        for (const running of this.running)
          if (running.inBackground && !running.stopped) this.stop(running, "displaced");
        return;
      } else if (
        this.running.size === 0 ||
        this.runningPixels + pending.pixels <= RUNNING_PIXELS * Math.ceil(this.size / 2)
      )
        this.start(pending);
    }
    for (const pending of this.background) {
      if (this.idle.length === 0 || this.waiting.size > 0) return;
      this.start(pending);
    }
  }

  private start(pending: Pending): void {
    const lane = this.idle.pop() as Lane;
    this.dequeue(pending);
    this.running.add(pending);
    this.runningPixels += pending.pixels;
    pending.lane = lane;
    const { task, input, workload, inBackground } = pending;
    const deadline = inBackground ? undefined : setTimeout(() => this.stop(pending, "late"), timeoutOf(pending) * 1000);
    lane.worker.run({ task, input, lane: lane.number }, workload, (outcome) => {
      clearTimeout(deadline);
      this.running.delete(pending);
      this.runningPixels -= pending.pixels;
      this.idle.push(lane);
      this.settle(pending, outcome);
      this.dispatch();
    });
  }

  private settle(pending: Pending, outcome: Reply | WorkerCrash): void {
    const isCrash = "cause" in outcome;
    if (isCrash && outcome.isBystander && !pending.stopped) {
      this.enqueue(pending);
      return;
    }
    if (isCrash) this.events.onCrash(outcome);
    else this.events.onReport(outcome);
    const error = isCrash
      ? { code: "internal" as const, message: "The thread that was drawing this picture failed." }
      : outcome.error;
    if (!error) pending.resolve(outcome as Reply & Done<never>);
    else if (pending.stopped === "late") {
      pending.reject(new SkyquiltError("timeout", `The picture took more than ${timeoutOf(pending)} s to draw.`));
    } else if (pending.stopped === "displaced" && error.code === "aborted") {
      pending.stopped = undefined;
      this.enqueue(pending);
    } else pending.reject(new SkyquiltError(error.code, error.message));
  }
}

/** In seconds. */
const timeoutOf = ({ workload }: Pending): number => workload.state.threadSettings.imageManager.timeout;
const overloaded = (): SkyquiltError => new SkyquiltError("overloaded", "The server is busy. Try again shortly.");
const cancelled = (): SkyquiltError => new SkyquiltError("aborted", "The request was cancelled.");
