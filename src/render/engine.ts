import { EventEmitter, once } from "node:events";
import { availableParallelism } from "node:os";
import type { Log } from "../base/log.js";
import { Budget } from "../cache/budget.js";
import { Janitor } from "../cache/janitor.js";
import { ResponseCache } from "../cache/response-cache.js";
import { SharedCache } from "../cache/shared-cache.js";
import { type Edition, Indexer } from "../catalog/indexer.js";
import type { Settings } from "../config/settings/tables.js";
import { nativeJpeg } from "../raster/native-jpeg.js";
import { loadSharp } from "../raster/sharp.js";
import { Answers, type Current } from "./answers.js";
import { addGauges } from "./gauges.js";
import { Metrics } from "./metrics.js";
import { OverviewBuilder } from "./overview-builder.js";
import { Pipelines } from "./pipelines.js";
import { Pool } from "./pool/pool.js";
import { Trouble } from "./trouble.js";

const MIB = 2 ** 20;
/** How long a request that met a changing file waits for the catalog to catch up. */
const CATCH_UP_MS = 1500;

export interface EngineOptions {
  readonly log: Log;
  readonly workers?: number;
  /** No requests come, so overviews may take every worker, and the main thread may wait for room in the cache. */
  readonly isBatch?: boolean;
}

/** All that lies beneath the protocols: the catalogs, the caches and the workers. */
export class Engine {
  readonly log: Log;
  readonly metrics: Metrics = new Metrics();
  readonly pool: Pool;
  readonly answers: Answers;
  readonly overviews: OverviewBuilder;
  /** Set by the first `configure`, before the constructor returns. */
  current!: Current;
  /** Set while a JPIP server runs on this engine. */
  listJpipClients: (() => readonly object[]) | undefined;
  private readonly isBatch: boolean;
  private readonly indexer: Indexer;
  private readonly trouble: Trouble;
  private readonly editions: EventEmitter = new EventEmitter().setMaxListeners(0);
  private janitor: { readonly stamp: string; readonly keeper: Janitor } | undefined;

  private constructor(settings: Settings, { log, workers, isBatch }: EngineOptions) {
    this.log = log;
    this.indexer = new Indexer(log, (edition) => this.adopt(edition));
    this.trouble = new Trouble(log, this.indexer);
    this.pool = new Pool(workers ?? settings.imageManager.maxConcurrentExtractions ?? availableParallelism(), {
      onReport: (report) => {
        this.metrics.count(report);
        this.trouble.onReport(report);
      },
      onDeath: (death) => {
        this.metrics.workerDeaths.inc();
        this.trouble.onDeath(death);
      },
    });
    this.answers = new Answers(this, this.pool, this.metrics);
    this.overviews = new OverviewBuilder(this.pool, isBatch ? this.pool.size : Math.ceil(this.pool.size / 2), log);
    this.isBatch = !!isBatch;
    addGauges(this);
    this.configure(settings);
  }

  static async start(settings: Settings, options: EngineOptions): Promise<Engine> {
    await loadSharp();
    if (!nativeJpeg)
      options.log("warning", "the optional @julusian/jpeg-turbo is not installed, so JPEG is read more slowly");
    return new Engine(settings, options);
  }

  get pipelines(): Pipelines {
    return this.current.pipelines;
  }

  get budget(): Budget {
    const { size, budget } = this.pipelines.edition.store;
    return new Budget(size, budget);
  }

  /** Settles once every catalog's first scan has ended. */
  async scanned(): Promise<void> {
    while (!this.pipelines.isComplete) await once(this.editions, "edition");
  }

  /** The old settings keep serving until the new ones are ready. */
  configure(settings: Settings): void {
    const { root, size, interval } = settings.diskCache;
    const stamp = JSON.stringify([root, size, interval]);
    if (this.janitor?.stamp !== stamp) {
      void this.janitor?.keeper.close();
      this.janitor = { stamp, keeper: new Janitor(root, size * MIB, interval * 60_000, this.log) };
    }
    this.indexer.configure(settings, { ...this.janitor.keeper.handle, isBatch: this.isBatch });
  }

  async awaitNewer(than: Current): Promise<void> {
    if (this.current === than)
      await once(this.editions, "edition", { signal: AbortSignal.timeout(CATCH_UP_MS) }).catch(() => {});
  }

  async close(): Promise<void> {
    await this.indexer.close();
    await Promise.all([this.pool.close(), this.janitor?.keeper.close(), this.current.sharedCache?.close()]);
  }

  private adopt(edition: Edition): void {
    const pipelines = new Pipelines(edition, {
      warn: (message) => this.trouble.warn(message),
      count: () => {},
      onRead: () => {},
    });
    const isReconfigured = this.current?.pipelines.settings !== edition.settings;
    if (isReconfigured) void this.current?.sharedCache?.close();
    this.current = { ...(isReconfigured ? this.openAnswerCaches(pipelines) : this.current), pipelines };
    this.overviews.follow(edition);
    this.editions.emit("edition");
  }

  private openAnswerCaches({ settings, store }: Pipelines): Omit<Current, "pipelines"> {
    const { responseCache: own, sharedCache: shared } = settings.diskCache;
    const { metrics, log } = this;
    return {
      responses: own.enabled
        ? new ResponseCache(store, own.memory * MIB, (result) => metrics.caches.response[result]++)
        : undefined,
      sharedCache: shared?.enabled
        ? new SharedCache(shared, log, (result) => metrics.caches.shared[result]++)
        : undefined,
    };
  }
}
