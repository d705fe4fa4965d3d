import { SkyquiltError } from "../../base/errors.js";
import { diskBytes, layerFolder } from "../../cache/layout.js";
import { area } from "../../geo/rect.js";
import { leadingCatalog, type RenderJob } from "../../pipeline/job.js";
import { isEmpty, plan } from "../../pipeline/plan.js";
import type { Tile } from "../../pipeline/tile-job.js";
import type { Engine } from "../engine.js";
import { type TileRun, tilesIn } from "./seed-plan.js";

const SAMPLED_TILES = 32;

export interface SeedTally {
  drawn: number;
  /** Stored by an earlier run, or by a server. */
  kept: number;
  empty: number;
  failed: number;
  /** Drawn, but the cache had no room for them. */
  unstored: number;
}

/** Draws tiles into the caches. What is stored already is passed over, which is all that resuming takes. */
export class Seeder {
  readonly total: number;
  readonly tally: SeedTally = { drawn: 0, kept: 0, empty: 0, failed: 0, unstored: 0 };
  private readonly engine: Engine;
  private readonly refreshes: boolean;
  private readonly runs: readonly TileRun[];
  private readonly jobOf: (tile: Tile) => RenderJob;

  /** With `refreshes`, stored tiles are drawn again. */
  constructor(engine: Engine, runs: readonly TileRun[], jobOf: (tile: Tile) => RenderJob, refreshes: boolean) {
    this.refreshes = refreshes;
    this.engine = engine;
    this.runs = runs;
    this.jobOf = jobOf;
    this.total = runs.reduce((sum, run) => sum + area(run), 0);
  }

  get done(): number {
    return Object.values(this.tally).reduce((sum, count) => sum + count);
  }

  /** The bytes that all the tiles will take on disk, judged by drawing a few that are spread evenly among them. */
  async estimateBytes(): Promise<number> {
    const { diskCache } = this.engine.state.settings;
    const pixelCaches = [diskCache.imagePixelCache, diskCache.indexPixelCache, diskCache.warpPixelCache].filter(
      ({ enabled, maxMag }) => enabled && maxMag > 0,
    );
    const step = Math.max(1, this.total / SAMPLED_TILES);
    const sample: Tile[] = [];
    let passed = 0;
    for (const run of this.runs) {
      for (; (sample.length + 0.5) * step < passed + area(run); )
        sample.push([...tilesIn([run])][Math.floor((sample.length + 0.5) * step - passed)]);
      passed += area(run);
    }
    let bytes = 0;
    await this.engine.batch().run(sample, async (tile) => {
      const job = this.jobOf(tile);
      if (this.isEmpty(job)) return;
      const answer = diskCache.responseCache.enabled ? await this.engine.answers.get(job) : undefined;
      answer?.stream?.destroy();
      const encoded = answer ? diskBytes(answer.body?.length ?? 0) : 0;
      bytes += encoded + pixelCaches.length * job.width * job.height * 3;
    });
    return (bytes / Math.max(1, sample.length)) * this.total;
  }

  async run(signal: AbortSignal): Promise<void> {
    const batch = this.engine.batch();
    if (signal.aborted) return;
    signal.addEventListener("abort", () => batch.stop());
    await batch.run(tilesIn(this.runs), async (tile) => {
      const outcome = await this.seed(this.jobOf(tile));
      this.tally[outcome]++;
    });
  }

  private async seed(job: RenderJob): Promise<keyof SeedTally> {
    if (this.isEmpty(job)) return "empty";
    const { store, responses } = this.engine.current;
    const holds = (key: string): boolean =>
      store.has({ layer: layerFolder(leadingCatalog(job)), kind: "response", key });
    const { etag, body, stream, isStorable } = await this.engine.answers.get(job, {
      isLikelyRepeated: true,
      refreshes: this.refreshes,
      holds,
    });
    stream?.destroy();
    if (!body) return "kept";
    await store.flushed();
    refuseFailedWrites(this.engine);
    return !isStorable ? "failed" : responses && !holds(etag) ? "unstored" : "drawn";
  }

  private isEmpty(job: RenderJob): boolean {
    return isEmpty(plan(job, this.engine.current.pipelines));
  }
}

/** For the commands whose whole purpose is to store. */
export function refuseFailedWrites({ budget, state }: Engine): void {
  if (budget.failedWrites > 0)
    throw new SkyquiltError("io", `the disk cache at ${state.cache.root} cannot be written, so the work is not stored`);
}
