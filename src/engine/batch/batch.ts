import { SkyquiltError } from "../../base/errors.js";
import { inLanes } from "../../base/lanes.js";
import type { ServerState } from "../../catalog/server-state.js";
import type { Pool } from "../pool/pool.js";
import type { Ticket } from "../pool/task-queue.js";
import type { TaskInput, TaskName, TaskResult } from "../tasks/tasks.js";

/** Timers and signals need a turn, also while no piece has anything to draw. */
const PIECES_A_TURN = 256;

/** Work of many pieces on the pool: overviews, seeding, an export. A bounded number of them is under way at once. */
export class Batch {
  /** What its tasks are drawn from. */
  state: ServerState;
  private readonly pool: Pool;
  private readonly lanes: number;
  private readonly tickets: Set<Ticket<unknown>> = new Set();
  private isStopped = false;

  constructor(pool: Pool, state: ServerState, lanes: number) {
    this.pool = pool;
    this.state = state;
    this.lanes = lanes;
  }

  /** It gives way to requests, and has no deadline. */
  async submit<Name extends TaskName>(task: Name, input: TaskInput<Name>): Promise<TaskResult<Name>> {
    if (this.isStopped) throw new SkyquiltError("aborted", "The work was stopped.");
    const ticket = this.pool.submit(task, input, this.state, { inBackground: true });
    this.tickets.add(ticket);
    return (await ticket.done.finally(() => this.tickets.delete(ticket))).result;
  }

  /** For work that stores its own results, in any order. It ends early if the batch is stopped. */
  run<Piece>(pieces: Iterable<Piece>, work: (piece: Piece) => Promise<unknown>): Promise<void> {
    let done = 0;
    return inLanes(this.untilStopped(pieces), this.lanes, async (piece) => {
      await work(piece);
      if (++done % PIECES_A_TURN === 0) await new Promise(setImmediate);
    });
  }

  /** For a sink that takes the results in order. Work goes on only a little ahead of it. */
  async *results<Piece, Result>(
    pieces: Iterable<Piece>,
    work: (piece: Piece) => Promise<Result>,
  ): AsyncGenerator<Result> {
    const ahead: Promise<Result>[] = [];
    for (const piece of pieces) {
      const result = work(piece);
      // A failure is thrown when its turn comes.
      result.catch(() => {});
      if (ahead.push(result) > this.lanes) yield await (ahead.shift() as Promise<Result>);
    }
    for (const result of ahead) yield await result;
  }

  stop(): void {
    this.isStopped = true;
    for (const ticket of this.tickets) ticket.cancel();
  }

  private *untilStopped<Piece>(pieces: Iterable<Piece>): Generator<Piece> {
    for (const piece of pieces) {
      if (this.isStopped) return;
      yield piece;
    }
  }
}
