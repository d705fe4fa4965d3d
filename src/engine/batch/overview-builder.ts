import { isDeepStrictEqual } from "node:util";
import { hasCode, messageOf } from "../../base/errors.js";
import type { Log } from "../../base/log.js";
import { Budget, NEARLY_FULL } from "../../cache/budget.js";
import { COMFORTABLE } from "../../cache/sweep.js";
import type { Catalog, CatalogVersion } from "../../catalog/catalog.js";
import type { ServerState } from "../../catalog/server-state.js";
import { area } from "../../geo/rect.js";
import type { Pool } from "../pool/pool.js";
import { Batch } from "./batch.js";
import { OverviewReview } from "./overview-review.js";

const BLOCKS_A_TASK = 4;

export interface OverviewProgress {
  readonly done: number;
  readonly total: number;
}

interface Build {
  readonly catalog: Catalog;
  readonly batch: Batch;
  progress: OverviewProgress;
  finished?: Promise<void>;
  /** Set once all the blocks of these settings have been listed. Files before this id need no more overviews of their own. */
  firstFile?: number;
  isTooLarge?: boolean;
}

/** Builds each catalog's missing overviews whenever the workers have nothing else to do. */
export class OverviewBuilder {
  private readonly pool: Pool;
  private readonly log: Log;
  private readonly builds: Map<string, Build> = new Map();
  private readonly lanes: number;
  private readonly isBatch: boolean;
  private readonly review: OverviewReview;

  /** For a command, it may use every worker. */
  constructor(pool: Pool, isBatch: boolean, log: Log) {
    this.pool = pool;
    this.isBatch = isBatch;
    this.lanes = isBatch ? pool.size : Math.ceil(pool.size / 2);
    this.log = log;
    this.review = new OverviewReview(pool, log);
  }

  /** Starts anew for each catalog that has another version. */
  follow(state: ServerState): void {
    this.review.follow(state);
    const earlier = new Map(this.builds);
    for (const [name, build] of this.builds) {
      // An older state would have the workers switch between two configs.
      build.batch.state = state;
      if (state.scanned.get(name) === build.catalog) continue;
      build.batch.stop();
      this.builds.delete(name);
    }
    for (const [catalog, version] of state.scanned) {
      // A server fetches nothing of a STAC catalog that no client has asked for, and builds none that are about to change.
      if (this.builds.has(catalog) || ((version.settings.stac || version.snapshot.isUnmended) && !this.isBatch))
        continue;
      const batch = new Batch(this.pool, state, this.lanes);
      // Listing the blocks counts as one, so that a build that has not begun does not pass for done.
      const build: Build = { catalog: version, batch, progress: { done: 0, total: 1 } };
      const before = earlier.get(catalog);
      if (before && differsInFilesOnly(before.catalog.version, version.version)) {
        build.firstFile = before.firstFile;
        build.isTooLarge = before.isTooLarge;
      }
      this.builds.set(catalog, build);
      build.finished = this.build(catalog, build).catch((error) => {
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
    await this.review.underWay;
  }

  private async build(catalog: string, build: Build): Promise<void> {
    const { batch } = build;
    const blocks = await batch.submit("listOverviews", { catalog, firstFile: build.firstFile });
    const [total, bytes] = [blocks.length, blocks.reduce((sum, { block }) => sum + 4 * area(block), 0)];
    const { cache, snapshot } = build.catalog.version;
    build.firstFile ??= 0;
    if (bytes > cache.size * NEARLY_FULL && !build.isTooLarge) {
      build.isTooLarge = true;
      const size = Math.ceil(bytes / NEARLY_FULL / 2 ** 20);
      this.log(
        "warning",
        `${catalog}: its overviews outgrow the disk cache, so some maps will be slow; DiskCache size="${size}" would hold them`,
      );
    }
    build.progress = { done: 0, total };
    const firsts = Array.from({ length: Math.ceil(total / BLOCKS_A_TASK) }, (_, i) => i * BLOCKS_A_TASK);
    await batch.run(firsts, async (first) => {
      // More would only evict what was seeded or asked for.
      if (build.isTooLarge && new Budget(cache.size, cache.budget).used > cache.size * COMFORTABLE) return batch.stop();
      const some = blocks.slice(first, first + BLOCKS_A_TASK);
      await batch.submit("buildOverviews", { catalog, blocks: some });
      build.progress = { done: build.progress.done + some.length, total };
    });
    if (build.progress.done === total) build.firstFile = snapshot.items.nextId;
    this.review.startIfDue();
  }
}

function differsInFilesOnly(a: CatalogVersion, b: CatalogVersion): boolean {
  const rest = ({
    settings,
    readers,
    snapshot: { items, automaticRange, styleRanges, sceneRanges },
  }: CatalogVersion): unknown[] => [settings, readers, items.series, automaticRange, styleRanges, sceneRanges];
  return a.cache === b.cache && isDeepStrictEqual(rest(a), rest(b));
}
