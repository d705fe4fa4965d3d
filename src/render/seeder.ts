import { inLanes } from "../base/lanes.js";
import { diskBytes, layerFolder } from "../cache/layout.js";
import { area } from "../geo/rect.js";
import { NOTHING } from "../stages/stage.js";
import type { Engine } from "./engine.js";
import { leadingCatalog, type RenderJob } from "./job.js";
import { planJob } from "./plan.js";
import { type TileRun, tilesIn } from "./seed-plan.js";
import type { Tile } from "./tile-job.js";

const SAMPLED_TILES = 32;
/** So that a worker never waits for the main thread. */
const LANES_A_WORKER = 3;

export interface SeedTally {
  drawn: number;
  /** Stored by an earlier run, or by a server. */
  kept: number;
  empty: number;
  failed: number;
}

/** Draws tiles into the caches. What is stored already is passed over, which is all that resuming takes. */
export class Seeder {
  readonly total: number;
  readonly tally: SeedTally = { drawn: 0, kept: 0, empty: 0, failed: 0 };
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
    const { diskCache } = this.engine.pipelines.settings;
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
    await inLanes(sample, this.engine.pool.size, async (tile) => {
      const job = this.jobOf(tile);
      if (this.isEmpty(job)) return;
      const encoded = diskCache.responseCache.enabled
        ? diskBytes((await this.engine.answers.get(job)).body?.length ?? 0)
        : 0;
      bytes += encoded + pixelCaches.length * job.width * job.height * 3;
    });
    return (bytes / Math.max(1, sample.length)) * this.total;
  }

  async run(signal: AbortSignal): Promise<void> {
    function* untilStopped(tiles: Iterable<Tile>): Generator<Tile> {
      for (const tile of tiles) {
        if (signal.aborted) return;
        yield tile;
      }
    }
    await inLanes(untilStopped(tilesIn(this.runs)), this.engine.pool.size * LANES_A_WORKER, async (tile) => {
      this.tally[await this.seed(this.jobOf(tile))]++;
      // Timers and signals need a turn, also while nothing is being drawn.
      if (this.done % 256 === 0) await new Promise(setImmediate);
    });
  }

  private async seed(job: RenderJob): Promise<keyof SeedTally> {
    if (this.isEmpty(job)) return "empty";
    const layer = layerFolder(leadingCatalog(job));
    const { body, isStorable } = await this.engine.answers.get(job, {
      isLikelyRepeated: true,
      refreshes: this.refreshes,
      holds: (key) => this.engine.pipelines.store.has({ layer, kind: "response", key }),
    });
    if (!body) return "kept";
    return isStorable ? "drawn" : "failed";
  }

  private isEmpty(job: RenderJob): boolean {
    const { region, drawings } = planJob(job, this.engine.pipelines);
    return drawings.every((drawing) => drawing.fingerprint(region) === NOTHING);
  }
}
