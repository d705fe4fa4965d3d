import { SkyquiltError } from "../../base/errors.js";
import type { ServerState } from "../../catalog/server-state.js";
import type { TaskInput, TaskName, TaskResult } from "../tasks/tasks.js";
import type { Queued } from "./fair-queue.js";
import { FairQueue } from "./fair-queue.js";
import type { Reply, Report } from "./messages.js";
import type { RenderWorker, WorkerCrash, Workload } from "./render-worker.js";

/** For each worker: 2,000 tiles, or 160 maps of 1024 × 768. */
const QUEUED_PIXELS = 2 ** 27;
const SMALLEST_TASK_PIXELS = 256 * 256;
/** For a task that is past its deadline to reach its next check. */
const GRACE_MS = 2000;
export const LONGEST_WAIT_MS = 20_000;
const EXPIRY_CHECK_MS = 250;
/** The largest picture that counts as a tile. */
export const TILE_PIXELS = 512 * 512;

export interface TaskOptions {
  /** The size of the picture, as a measure of the task's time and memory. */
  readonly pixels?: number;
  /** Clients take turns, and so do one client's tiles, its maps and the strips of its large pictures. */
  readonly client?: string;
  /** It runs only when no request waits, and gives way to one that comes. */
  readonly inBackground?: boolean;
  /** For the next step of work that this worker has begun. It is never refused. */
  readonly worker?: RenderWorker;
  /** What earlier steps have used of the time limit. */
  readonly spentMs?: number;
  /** It takes a lane for tasks that wait, as one on remote files does. */
  readonly onlyWaits?: boolean;
}

export interface Done<Result> extends Report {
  readonly result: Result;
  readonly ms: number;
}

export interface Ticket<Result> {
  readonly done: Promise<Done<Result>>;
  /** Settles when the task has left its lane, with the worker that ran it, if any did. */
  readonly ended: Promise<RenderWorker | undefined>;
  cancel(): void;
}

export interface PoolEvents {
  onReport(report: Report): void;
  onCrash(crash: WorkerCrash, task: TaskName): void;
}

export interface Lane {
  readonly worker: RenderWorker;
  readonly number: number;
}

interface Pending extends Queued, TaskOptions {
  readonly task: TaskName;
  readonly input: unknown;
  readonly workload: Workload;
  readonly queuedAt: number;
  readonly resolve: (done: Done<never>) => void;
  readonly reject: (error: SkyquiltError) => void;
  readonly end: (worker?: RenderWorker) => void;
  lane?: Lane;
  /** Set once it has been told to stop. */
  stopped?: "cancelled" | "late" | "displaced";
}

/** Tasks that wait for one of a set of lanes. */
export class TaskQueue {
  /** How many threads the lanes belong to. */
  private readonly size: number;
  private readonly lanes: readonly Lane[];
  private readonly idle: Lane[];
  private readonly waiting: FairQueue<Pending> = new FairQueue();
  private readonly background: Set<Pending> = new Set();
  private readonly running: Set<Pending> = new Set();
  private readonly events: PoolEvents;
  private readonly expiry: NodeJS.Timeout = setInterval(() => this.expire(), EXPIRY_CHECK_MS).unref();
  private isClosed = false;

  constructor(lanes: readonly Lane[], size: number, events: PoolEvents) {
    this.size = size;
    this.events = events;
    this.lanes = lanes;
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
    const cost = Math.max(SMALLEST_TASK_PIXELS, options.pixels ?? 0);
    const flow = `${task === "drawStrip" ? "strips" : cost > TILE_PIXELS ? "maps" : "tiles"} ${options.client}`;
    if (!options.inBackground && !options.worker) this.makeRoom(flow, cost);
    let pending: Pending;
    let end: Pending["end"];
    const ended = new Promise<RenderWorker | undefined>((resolve) => {
      end = resolve;
    });
    const done = new Promise<Done<TaskResult<Name>>>((resolve, reject) => {
      pending = { ...options, task, input, workload, flow, cost, queuedAt: performance.now(), resolve, reject, end };
      this.enqueue(pending);
    });
    this.dispatch();
    return { done, ended, cancel: () => this.cancel(pending) };
  }

  close(): void {
    clearInterval(this.expiry);
    this.isClosed = true;
    for (const pending of [...this.waiting, ...this.background, ...this.running]) {
      pending.stopped = "cancelled";
      this.refuse(pending, cancelled());
    }
  }

  /** In a full queue, the flow that has the most gives way. */
  private makeRoom(flow: string, cost: number): void {
    while (this.waiting.size > 0 && this.waiting.cost + cost > QUEUED_PIXELS * this.size) {
      const last = this.waiting.heaviest().find(({ worker }) => !worker);
      if (!last || last.flow === flow) throw overloaded();
      this.refuse(last, overloaded());
    }
  }

  private enqueue(pending: Pending): void {
    if (this.isClosed) this.refuse(pending, cancelled());
    else (pending.inBackground ? this.background : this.waiting).add(pending);
  }

  private refuse(pending: Pending, error: SkyquiltError): void {
    this.waiting.delete(pending);
    this.background.delete(pending);
    pending.reject(error);
    pending.end();
  }

  private expire(): void {
    const oldest = performance.now() - LONGEST_WAIT_MS;
    for (const pending of this.waiting)
      if (pending.queuedAt < oldest && !pending.worker) this.refuse(pending, overloaded());
  }

  private cancel(pending: Pending): void {
    if (this.running.has(pending)) this.stop(pending, "cancelled");
    else this.refuse(pending, cancelled());
  }

  private stop(pending: Pending, why: Pending["stopped"]): void {
    pending.stopped = why;
    pending.lane?.worker.cancel(pending.lane.number, (why === "late" ? 0 : timeoutOf(pending) * 1000) + GRACE_MS);
  }

  private dispatch(): void {
    const laneFor = ({ worker }: Pending): number =>
      this.idle.findLastIndex((lane) => (worker ? lane.worker === worker : !lane.worker.failure || this.isAllBroken));
    while (this.idle.length > 0) {
      const next =
        this.waiting.take((pending) => laneFor(pending) >= 0) ??
        (this.waiting.size === 0 ? this.background.values().next().value : undefined);
      if (!next || laneFor(next) < 0) break;
      this.background.delete(next);
      this.start(next, this.idle.splice(laneFor(next), 1)[0]);
    }
    if (this.waiting.size === 0) return;
    for (const running of this.running) if (running.inBackground && !running.stopped) this.stop(running, "displaced");
  }

  /** Then tasks are tried all the same, and fail at once. */
  private get isAllBroken(): boolean {
    return this.lanes.every(({ worker }) => worker.failure);
  }

  private start(pending: Pending, lane: Lane): void {
    this.running.add(pending);
    pending.lane = lane;
    const { task, input, workload, inBackground, spentMs = 0 } = pending;
    const began = performance.now();
    const deadline = inBackground
      ? undefined
      : setTimeout(() => this.stop(pending, "late"), Math.max(0, timeoutOf(pending) * 1000 - spentMs));
    lane.worker.run({ task, input, lane: lane.number }, workload, (outcome) => {
      clearTimeout(deadline);
      this.running.delete(pending);
      this.idle.push(lane);
      if (this.mayRunAgain(pending, outcome)) {
        pending.stopped = undefined;
        this.enqueue(pending);
      } else {
        this.settle(pending, outcome, performance.now() - began);
        pending.end(lane.worker);
      }
      this.dispatch();
    });
  }

  /** Reports the outcome too. */
  private mayRunAgain({ stopped, task }: Pending, outcome: Reply | WorkerCrash): boolean {
    if ("cause" in outcome) {
      if (!outcome.isBystander) this.events.onCrash(outcome, task);
      return outcome.isBystander && (!stopped || stopped === "displaced");
    }
    this.events.onReport(outcome);
    return stopped === "displaced" && outcome.error?.code === "aborted";
  }

  private settle(pending: Pending, outcome: Reply | WorkerCrash, ms: number): void {
    const error =
      "cause" in outcome
        ? { code: "internal" as const, message: "The thread that was drawing this picture failed." }
        : outcome.error;
    if (!error) pending.resolve({ ...(outcome as Reply & Done<never>), ms });
    else
      pending.reject(
        pending.stopped === "late" ? late(pending.workload.state) : new SkyquiltError(error.code, error.message),
      );
  }
}

/** In seconds. */
const timeoutOf = ({ workload }: Pending): number => workload.state.threadSettings.imageManager.timeout;
export const late = ({ threadSettings }: ServerState): SkyquiltError =>
  new SkyquiltError("timeout", `The picture took more than ${threadSettings.imageManager.timeout} s to draw.`);
export const overloaded = (): SkyquiltError =>
  new SkyquiltError("overloaded", "The server is busy. Try again shortly.");
export const cancelled = (): SkyquiltError => new SkyquiltError("aborted", "The request was cancelled.");
