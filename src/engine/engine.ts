import { EventEmitter, once } from "node:events";
import { availableParallelism } from "node:os";
import { isDeepStrictEqual } from "node:util";
import { messageOf } from "../base/errors.js";
import { inLanes } from "../base/lanes.js";
import type { Log } from "../base/log.js";
import type { StoreHandle } from "../cache/block-store.js";
import { BlockStore } from "../cache/block-store.js";
import { Budget } from "../cache/budget.js";
import { Janitor } from "../cache/janitor.js";
import type { ResponseResult } from "../cache/response-cache.js";
import { ResponseCache } from "../cache/response-cache.js";
import { SharedCache } from "../cache/shared-cache.js";
import { CatalogVersions } from "../catalog/catalog-versions.js";
import { doubtsAbout } from "../catalog/report/doubts.js";
import type { ServerState } from "../catalog/server-state.js";
import type { LoadedConfig } from "../config/load.js";
import type { Settings } from "../config/settings/tables.js";
import { refuseLostLayers } from "../config/watch.js";
import { prepareExtent } from "../layers/extent.js";
import type { Layer } from "../layers/layers.js";
import type { ThreadHooks } from "../pipeline/catalog-pipeline.js";
import { pipelinesOf } from "../pipeline/pipelines.js";
import { nativeJpeg } from "../raster/native-jpeg.js";
import { loadSharp } from "../raster/sharp.js";
import { Answers, type Current } from "./answers.js";
import { Batch } from "./batch/batch.js";
import { OverviewBuilder } from "./batch/overview-builder.js";
import { FaultHandler } from "./fault-handler.js";
import { addGauges } from "./gauges.js";
import { Metrics } from "./metrics.js";
import { Pool } from "./pool/pool.js";

const MIB = 2 ** 20;
/** How long a request that met a changing file waits for the catalog to catch up. */
const CATCH_UP_MS = 1500;
/** So that a worker never waits for the main thread. */
const LANES_A_WORKER = 3;

export interface EngineOptions {
  readonly log: Log;
  readonly workers?: number;
  /** No requests come, so overviews may take every worker, and the main thread may wait for room in the cache. */
  readonly isBatch?: boolean;
  /** No other catalog is scanned. */
  readonly only?: readonly string[];
  /** Overviews are then made only where something is drawn from them. */
  readonly skipsOverviews?: boolean;
}

/** All that lies beneath the protocols: the catalogs, the caches and the workers. */
export class Engine {
  readonly log: Log;
  readonly metrics: Metrics = new Metrics();
  readonly pool: Pool;
  readonly answers: Answers;
  readonly faults: FaultHandler;
  readonly overviews: OverviewBuilder;
  /** Set by the first `configure`, before the constructor returns. */
  current!: Current;
  /** Set while a JPIP server runs on this engine. */
  listJpipClients: (() => readonly object[]) | undefined;
  /** Why the config as it is saved is not the one in force. */
  refusedEdit: string | undefined;
  private readonly options: EngineOptions;
  private readonly versions: CatalogVersions;
  private readonly changes: EventEmitter = new EventEmitter().setMaxListeners(0);
  /** Made once: a function that `adopt` made would hold the state before, and so every earlier one. */
  private readonly hooks: ThreadHooks = { warn: (text) => this.faults.warn(text), count: () => {}, onRead: () => {} };
  private janitor: { readonly stamp: string; readonly keeper: Janitor; readonly cache: StoreHandle } | undefined;

  private constructor(settings: Settings, options: EngineOptions) {
    const { log, workers, isBatch, only } = options;
    this.options = options;
    this.log = log;
    this.versions = new CatalogVersions({ log, onState: (state) => this.adopt(state) }, only);
    this.faults = new FaultHandler(this, this.versions.scanners);
    this.pool = new Pool(workers ?? settings.imageManager.maxConcurrentExtractions ?? availableParallelism(), {
      onReport: (report) => {
        this.metrics.count(report);
        this.faults.onReport(report);
      },
      onCrash: (crash, task) => {
        this.metrics.workerCrashes.inc();
        this.faults.onCrash(crash, task);
      },
    });
    this.answers = new Answers(this, this.pool, this.metrics);
    this.overviews = new OverviewBuilder(this.pool, !!isBatch, log);
    addGauges(this);
    this.configure(settings);
  }

  static async start(settings: Settings, options: EngineOptions): Promise<Engine> {
    await loadSharp();
    if (!nativeJpeg)
      options.log("warning", "the optional @julusian/jpeg-turbo is not installed, so JPEG is read more slowly");
    return new Engine(settings, options);
  }

  get state(): ServerState {
    return this.current.state;
  }

  get queued(): number {
    return this.pool.queued + this.answers.memory.queued;
  }

  get budget(): Budget {
    const { size, budget } = this.state.cache;
    return new Budget(size, budget);
  }

  /** Settles once every catalog's first scan has ended. */
  async scanned(): Promise<void> {
    while (!this.state.hasStarted) await once(this.changes, "state");
  }

  /** For work that may fill every worker. */
  batch(): Batch {
    return new Batch(this.pool, this.state, this.pool.size * LANES_A_WORKER);
  }

  /** Applies an edited config. Throws if it is bad, and then the old settings stay. */
  reload(load: () => LoadedConfig): LoadedConfig {
    try {
      const loaded = load();
      refuseLostLayers(this.state.settings, loaded);
      this.configure(loaded.settings);
      this.refusedEdit = undefined;
      return loaded;
    } catch (error) {
      this.refusedEdit = messageOf(error);
      throw error;
    }
  }

  /** Has a worker find those extents of these layers that would hold up the main thread. */
  async measure(layers: readonly Layer[], state: ServerState): Promise<void> {
    await inLanes(layers, this.pool.size, (layer) =>
      prepareExtent(
        layer,
        state,
        async (request) => (await this.pool.submit("measureExtent", request, state).done).result,
      ),
    );
  }

  configure(settings: Settings): void {
    const { root, size, interval } = settings.diskCache;
    const stamp = JSON.stringify([root, size, interval]);
    if (this.janitor?.stamp !== stamp) {
      void this.janitor?.keeper.close();
      const keeper = new Janitor(root, size * MIB, interval * 60_000, this.log);
      this.janitor = { stamp, keeper, cache: { ...keeper.handle, isBatch: this.options.isBatch } };
    }
    this.versions.configure(settings, this.janitor.cache);
  }

  async awaitState(isWanted: (state: ServerState) => boolean): Promise<void> {
    const signal = AbortSignal.timeout(CATCH_UP_MS);
    while (!isWanted(this.state) && !signal.aborted) await once(this.changes, "state", { signal }).catch(() => {});
  }

  stopScanning(): Promise<void> {
    return this.versions.scanners.close();
  }

  async close(): Promise<void> {
    await this.stopScanning();
    await Promise.all([
      this.pool.close(),
      this.janitor?.keeper.close(),
      this.current.sharedCache?.close(),
      this.current.store.flushed(),
    ]);
  }

  private adopt(state: ServerState): void {
    const { warn } = this.hooks;
    const before: Current | undefined = this.current;
    const keeps = (part: "responseCache" | "sharedCache"): boolean =>
      before?.state.cache === state.cache &&
      isDeepStrictEqual(before.state.settings.diskCache[part], state.settings.diskCache[part]);
    const store = before?.state.cache === state.cache ? before.store : new BlockStore(state.cache, warn);
    if (!keeps("sharedCache")) void before?.sharedCache?.close();
    this.current = {
      state,
      store,
      pipelines: pipelinesOf(state, this.hooks),
      responses: keeps("responseCache") ? before.responses : this.openResponseCache(state.settings, store),
      sharedCache: keeps("sharedCache") ? before.sharedCache : this.openSharedCache(state.settings),
    };
    for (const catalog of state.scanned.values())
      if (before?.state.scanned.get(catalog.settings.name) !== catalog)
        for (const doubt of doubtsAbout(catalog.settings, catalog.snapshot.items.headers)) warn(doubt);
    if (!this.options.skipsOverviews) this.overviews.follow(state);
    this.changes.emit("state");
  }

  private openResponseCache({ diskCache: { responseCache } }: Settings, store: BlockStore): ResponseCache | undefined {
    const count = (result: ResponseResult): number => this.metrics.caches.response[result]++;
    return responseCache.enabled ? new ResponseCache(store, responseCache.memory * MIB, count) : undefined;
  }

  private openSharedCache({ diskCache: { sharedCache } }: Settings): SharedCache | undefined {
    const count = (result: ResponseResult): number => this.metrics.caches.shared[result]++;
    return sharedCache?.enabled ? new SharedCache(sharedCache, this.log, count) : undefined;
  }
}
