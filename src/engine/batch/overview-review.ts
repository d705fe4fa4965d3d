import { hasCode, messageOf } from "../../base/errors.js";
import type { Log } from "../../base/log.js";
import { Budget } from "../../cache/budget.js";
import type { ServerState } from "../../catalog/server-state.js";
import type { Pool } from "../pool/pool.js";
import { Batch } from "./batch.js";

/** Shares of the cache's size. A review lists every overview, so it waits until there is much to gain. */
const [LEAST_USED, LEAST_GROWTH] = [0.5, 0.1];

/** Overviews are evicted last, so those that are no longer current must be found, or they would fill the cache. */
export class OverviewReview {
  underWay: Promise<void> | undefined;
  private readonly pool: Pool;
  private readonly log: Log;
  private batch: Batch | undefined;
  /** The least bytes of overviews that there have been since the last review. */
  private leastBytes = 0;

  constructor(pool: Pool, log: Log) {
    this.pool = pool;
    this.log = log;
  }

  /** Unlike a build, a review goes on when files change, which they may do all the time. */
  follow(state: ServerState): void {
    this.batch ??= new Batch(this.pool, state, 1);
    if (this.batch.state.cache !== state.cache) this.leastBytes = 0;
    this.batch.state = state;
    this.startIfDue();
  }

  startIfDue(): void {
    const { batch } = this;
    if (!batch?.state.hasStarted || this.underWay) return;
    const { size, budget: shared } = batch.state.cache;
    const budget = new Budget(size, shared);
    const bytes = budget.usedBy("overview");
    this.leastBytes = Math.min(this.leastBytes, bytes);
    if (budget.used < LEAST_USED * size || bytes - this.leastBytes < LEAST_GROWTH * size) return;
    this.leastBytes = bytes;
    this.underWay = batch
      .run([...batch.state.scanned.keys()], (catalog) => this.review(catalog, batch))
      .finally(() => {
        this.underWay = undefined;
      });
  }

  private async review(catalog: string, batch: Batch): Promise<void> {
    // Files that are missing for now will need their overviews again.
    if (batch.state.scanned.get(catalog)?.mayLackFiles !== false) return;
    await batch.submit("reviewOverviews", catalog).catch((error) => {
      if (!hasCode(error, "aborted"))
        this.log("warning", `${catalog}: its overviews could not be reviewed: ${messageOf(error)}`);
    });
  }
}
