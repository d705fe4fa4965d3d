import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isRemote } from "../../base/urls.js";
import type { LinkedStore } from "../../io/linked-store.js";
import { CatalogIndex } from "../index/catalog-index.js";
import { locate, storeAt } from "../index/location.js";
import type { Location } from "../index/snapshot.js";
import { Stretches } from "../scan/stretch.js";
import { PATIENCE_MS, TICK_MS, Watcher } from "../scan/watcher.js";
import { assetFile } from "./asset-file.js";
import { Crawler } from "./crawler.js";
import { StacItems } from "./stac-items.js";
import { hrefOf } from "./stac-scene.js";

/** Changes come in bursts, and a file may still be being written. */
const SETTLING_MS = 400;
/** The pauses before a catalog that has failed is read again. The last one repeats. */
const PAUSES_MS = [1000, 2000, 4000, 8000, 16_000, 32_000];
/** An asset that fails may have a new signature by now, but the catalog is not read for that more often than this. */
const RENEWAL_MS = 10_000;
/** Changes in further folders are found by the sweep. */
const MOST_WATCHED = 8192;

/** Keeps a STAC catalog's snapshot up to date with its items: by a periodic sweep, and on a local disk by events. */
export class StacWatcher extends Watcher {
  private readonly suspects: Set<string> = new Set();
  private readonly watched: Map<string, { close(): void }> = new Map();
  private crawlAt = 0;
  private crawledAt = 0;
  private failures = 0;

  async follow(): Promise<void> {
    const { catalog, isBatch } = this;
    const location = locate(catalog) as Location;
    const store = storeAt(location) as LinkedStore;
    const { index, isServable } = await this.stored.load();
    const items = new StacItems(isServable ? index : new CatalogIndex(catalog), store, isBatch);
    const [crawler, stretches] = [new Crawler(catalog, store), new Stretches(store, catalog)];
    const patientUntil = isServable && !isBatch && index.order.size > 0 ? performance.now() + PATIENCE_MS : Infinity;
    let crawling: Promise<void> | undefined;
    let [isChecked, isServing] = [false, false];
    while (!this.isClosed) {
      if (!crawling && performance.now() >= this.crawlAt)
        crawling = this.crawl(crawler, items, store).then(() => {
          items.isChanged ||= !isChecked || stretches.unread > 0;
          [crawling, isChecked] = [undefined, true];
        });
      await Promise.race([sleep(TICK_MS), ...(crawling ? [crawling] : [])]);
      if (!crawling) this.heartbeat.beat();
      await this.mend();
      for (const path of isChecked ? this.suspects : []) {
        await items.verify(path);
        this.suspects.delete(path);
      }
      if (isChecked ? !items.isChanged : isServing || performance.now() < patientUntil) continue;
      isServing = true;
      await this.publishItems(items, stretches, { location, store, isUnchecked: !isChecked });
    }
  }

  recheck(path: string, hasChanged?: boolean): void {
    if (hasChanged) this.suspects.add(path);
    else this.crawlAt = Math.min(this.crawlAt, this.crawledAt + RENEWAL_MS);
  }

  override close(): Promise<void> {
    for (const watcher of this.watched.values()) watcher.close();
    return super.close();
  }

  private async crawl(crawler: Crawler, items: StacItems, store: LinkedStore): Promise<void> {
    this.crawlAt = Infinity;
    const report = this.progressReporter();
    const crawl = await crawler.crawl((found) => {
      report(this.crawledAt ? 0 : found);
      return !this.isClosed;
    });
    await items.adopt(crawl, () => this.heartbeat.beat());
    if (this.isClosed) return;
    const hasFailed = crawl.hasFailed || items.skipped.some(({ unread }) => unread === "awaited");
    const pause = hasFailed ? PAUSES_MS[Math.min(this.failures, PAUSES_MS.length - 1)] : Infinity;
    this.failures = hasFailed ? this.failures + 1 : 0;
    this.crawledAt = performance.now();
    this.crawlAt = Math.min(this.crawlAt, this.crawledAt + Math.min(pause, this.catalog.spatialIndex.sweep * 1000));
    if (!this.isBatch) this.watch([...crawl.documents.filter((href) => !isRemote(href)), ...items.localAssets], store);
  }

  private watch(files: readonly string[], store: LinkedStore): void {
    const folders = new Set([...new Set(files.map((file) => dirname(file)))].slice(0, MOST_WATCHED));
    const soon = (): void => {
      this.crawlAt = Math.min(this.crawlAt, performance.now() + SETTLING_MS);
    };
    for (const [folder, watcher] of this.watched) {
      watcher.close();
      if (!folders.has(folder)) this.watched.delete(folder);
    }
    // A folder that was not watched may have changed since it was read.
    if (folders.size > this.watched.size) soon();
    for (const folder of folders) this.watched.set(folder, store.watch(folder, soon));
  }

  private async publishItems(
    items: StacItems,
    stretches: Stretches,
    { store, ...facts }: { location: Location; store: LinkedStore; isUnchecked: boolean },
  ): Promise<void> {
    this.heartbeat.beat(true);
    items.isChanged = false;
    items.index = items.index.compacted();
    const { index, skipped } = items;
    const indexed = index.snapshot();
    const ranges = await stretches.of(indexed, [], {
      scenes: index.stretchSample,
      fileOf: async ({ scene, path }, place) => scene && assetFile(store, { href: hrefOf(scene, place), path }),
      onStep: () => this.heartbeat.beat(),
    });
    if (this.isClosed) return;
    this.stored.save(index.log, indexed.items);
    if (this.isBatch) await this.stored.saved;
    const awaited = skipped.filter(({ unread }) => unread === "awaited").length + stretches.unread;
    await this.publishMended({ ...indexed, ...ranges, ...facts, skipped, awaited });
  }
}
