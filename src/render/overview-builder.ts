import { hasCode, messageOf } from "../base/errors.js";
import { inLanes } from "../base/lanes.js";
import type { Log } from "../base/log.js";
import { NEARLY_FULL } from "../cache/budget.js";
import type { Edition } from "../catalog/indexer.js";
import type { Snapshot } from "../catalog/snapshot.js";
import type { Pool, Ticket } from "./pool/pool.js";

const BLOCKS_A_TASK = 4;

export interface OverviewProgress {
  readonly done: number;
  readonly total: number;
}

interface Build {
  readonly snapshot: Snapshot;
  readonly tickets: Set<Ticket<unknown>>;
  progress: OverviewProgress;
  isDropped: boolean;
  finished?: Promise<void>;
}

/** Builds each catalog's missing overviews whenever the workers have nothing else to do. */
export class OverviewBuilder {
  private readonly pool: Pool;
  private readonly log: Log;
  private readonly builds: Map<string, Build> = new Map();
  private readonly lanes: number;

  /** `lanes` is how many workers it may use at once. */
  constructor(pool: Pool, lanes: number, log: Log) {
    this.pool = pool;
    this.lanes = lanes;
    this.log = log;
  }

  follow(edition: Edition): void {
    for (const [catalog, build] of this.builds) {
      if (edition.snapshots.get(catalog) === build.snapshot) continue;
      build.isDropped = true;
      for (const ticket of build.tickets) ticket.cancel();
      this.builds.delete(catalog);
    }
    for (const [catalog, snapshot] of edition.snapshots) {
      if (this.builds.has(catalog)) continue;
      const build: Build = { snapshot, tickets: new Set(), progress: { done: 0, total: 0 }, isDropped: false };
      this.builds.set(catalog, build);
      build.finished = this.build(catalog, build, edition).catch((error) => {
        if (!hasCode(error, "aborted"))
          this.log("warning", `${catalog}: its overviews could not be built: ${messageOf(error)}`);
      });
    }
  }

  progress(catalog: string): OverviewProgress {
    return this.builds.get(catalog)?.progress ?? { done: 0, total: 0 };
  }

  /** Settles when the builds that are under way have ended. */
  async finished(): Promise<void> {
    await Promise.all(Array.from(this.builds.values(), (build) => build.finished));
  }

  private async build(catalog: string, build: Build, edition: Edition): Promise<void> {
    const run = async <Result>(ticket: Ticket<Result>): Promise<Result> => {
      build.tickets.add(ticket);
      return (await ticket.done.finally(() => build.tickets.delete(ticket))).result;
    };
    const { blocks: total, bytes } = await run(
      this.pool.submit("measureOverviews", { catalog }, edition, { inBackground: true }),
    );
    if (bytes > edition.store.size * NEARLY_FULL) {
      const size = Math.ceil(bytes / NEARLY_FULL / 2 ** 20);
      this.log(
        "warning",
        `${catalog}: its overviews outgrow the disk cache, so some maps will be slow; DiskCache size="${size}" would hold them`,
      );
    }
    build.progress = { done: 0, total };
    const firsts = Array.from({ length: Math.ceil(total / BLOCKS_A_TASK) }, (_, i) => i * BLOCKS_A_TASK);
    await inLanes(firsts, this.lanes, async (first) => {
      if (build.isDropped) return;
      const count = Math.min(BLOCKS_A_TASK, total - first);
      await run(this.pool.submit("buildOverviews", { catalog, first, count }, edition, { inBackground: true }));
      build.progress = { done: build.progress.done + count, total };
    });
  }
}
