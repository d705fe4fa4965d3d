import { setTimeout as sleep } from "node:timers/promises";
import type { Log } from "../../base/log.js";
import { BlockStore } from "../../cache/block-store.js";
import type { ImagerySettings } from "../imagery-settings.js";
import { displayOptions } from "../imagery-settings.js";
import type { Stretch } from "../index/header.js";
import type { Skipped } from "../index/item.js";
import { locate, storeAt } from "../index/location.js";
import { pathFilter } from "../index/patterns.js";
import { indexItems, type Location, type Snapshot } from "../index/snapshot.js";
import type { KeyBaseline } from "../keys/baseline.js";
import { loadBaseline, saveBaseline } from "../keys/baseline.js";
import type { ReaderSettings } from "../prepare-thread.js";
import { companionsAmong } from "./companions.js";
import { FolderTree, folderOf } from "./folder-tree.js";
import { HeaderReader } from "./header-reader.js";
import { HeaderRecheck } from "./header-recheck.js";
import type { Heartbeat } from "./heartbeat.js";
import type { ScanOrder } from "./messages.js";
import { StoredIndex } from "./stored-index.js";
import { AutomaticStretch } from "./stretch.js";

/** Changes come in bursts, and one scan serves a burst. */
const TICK_MS = 150;
const RETRY_MS = 2000;
/** How long stored headers are checked again before changes get their turn. */
const RECHECK_MS = 300;
const PROGRESS_MS = 1000;
const MOST_FILES_LOGGED = 200;

export interface WatcherEvents {
  readonly log: Log;
  onSnapshot(snapshot: Snapshot): void;
  /** During the first scan. */
  onProgress(filesRead: number): void;
}

/** Keeps one catalog's snapshot up to date with its files, from change events and from a periodic sweep. */
export class CatalogWatcher {
  private readonly catalog: ImagerySettings;
  private readonly index: StoredIndex;
  private readonly baseline: KeyBaseline;
  private readonly isBatch: boolean;
  private readonly heartbeat: Heartbeat;
  private readonly events: WatcherEvents;
  /** When each stale folder is due. */
  private readonly due: Map<string, number> = new Map();
  private reported: ReadonlySet<string> = new Set();
  private tree: FolderTree | undefined;
  private isClosed = false;

  constructor(order: ScanOrder, readers: ReaderSettings, heartbeat: Heartbeat, events: WatcherEvents) {
    const { catalog } = order;
    const store = new BlockStore(order.store, (warning) => events.log("warning", warning));
    heartbeat.beat();
    this.catalog = catalog;
    this.isBatch = !!order.isBatch;
    this.baseline = loadBaseline(store, catalog, order.baselineOfConfig);
    saveBaseline(store, catalog.name, this.baseline);
    this.index = new StoredIndex(store, catalog, this.baseline, readers);
    this.heartbeat = heartbeat;
    this.events = events;
  }

  /** Runs until closed. */
  async follow(): Promise<void> {
    const location = await this.awaitLocation();
    if (!location) return;
    const store = storeAt(location);
    const options = displayOptions(this.catalog);
    const stretch = new AutomaticStretch(store, options);
    const styleStretches = this.catalog.styles
      .filter(({ type }) => type === "bands")
      .map(
        (style) => [style.name, new AutomaticStretch(store, displayOptions(this.catalog, undefined, style))] as const,
      );
    this.heartbeat.beat(true);
    const reader = new HeaderReader(store, this.catalog, this.index.load());
    const tree = new FolderTree(store, reader, pathFilter(this.catalog), {
      onStale: (folder, soon) => this.markStale(folder, soon),
      onStep: () => this.heartbeat.beat(),
      onFileRead: this.progressReporter(),
    });
    this.tree = tree;
    tree.isChanged = true;

    let recheck: HeaderRecheck | undefined;
    for (let sweepAt = 0; !this.isClosed; await sleep(TICK_MS)) {
      this.heartbeat.beat();
      if (performance.now() >= sweepAt) {
        sweepAt = performance.now() + this.catalog.spatialIndex.sweep * 1000;
        await tree.scan("", true);
      }
      for (const [folder] of [...this.due].filter(([, at]) => at <= performance.now())) {
        this.due.delete(folder);
        await tree.scan(folder, false);
      }
      await tree.retry();
      // A command draws once, from the first snapshot, so it cannot leave this for later.
      if (this.isBatch) recheck ??= new HeaderRecheck(tree, tree.contents().items, store.readsAtOnce);
      await recheck?.advance(this.isBatch ? Infinity : RECHECK_MS);
      if (!tree.isChanged || this.isClosed) continue;
      tree.isChanged = false;
      this.heartbeat.beat(true);
      const { items, skipped } = tree.contents();
      const companions = companionsAmong(items, this.catalog);
      const shown = companions.size ? items.filter((item) => !companions.has(item.path)) : items;
      const styleRanges = new Map<string, Stretch | undefined>();
      const onStep = (): void => this.heartbeat.beat();
      for (const [name, own] of styleStretches) styleRanges.set(name, await own.of(shown, onStep));
      const automaticRange = await stretch.of(shown, onStep);
      this.heartbeat.beat(true);
      const snapshot = {
        styleRanges,
        location,
        skipped,
        automaticRange,
        ...indexItems(items, this.catalog, companions),
      };
      this.publish(snapshot);
      tree.waitsForWriters = true;
      // The stored index knows what such a folder holds, and must outlive the failure.
      if (reader.remembered.size > 0 && tree.awaitsFolder) continue;
      const isStored =
        items.length === reader.remembered.size && items.every((item) => reader.remembered.get(item.digest) === item);
      if (!isStored) this.index.save(snapshot.items);
      reader.remembered.clear();
      if (recheck) continue;
      recheck = new HeaderRecheck(tree, items, store.readsAtOnce);
      if (recheck.left > 0)
        this.events.log(
          "info",
          `${this.catalog.name}: checking ${recheck.left} headers that an earlier release stored`,
        );
    }
  }

  /** A render found that this file is no longer what the snapshot says. */
  recheck(path: string): void {
    this.markStale(folderOf(path), true);
  }

  setAside(path: string, digest: string, problem: string): void {
    this.tree?.setAside(path, digest, problem);
  }

  close(): void {
    this.isClosed = true;
    this.tree?.close();
  }

  /** A catalog whose path is missing is served empty until it appears. */
  private async awaitLocation(): Promise<Location | undefined> {
    for (let attempt = 0; !this.isClosed; attempt++) {
      this.heartbeat.beat();
      const location = locate(this.catalog);
      if (location) return location;
      if (attempt === 0) {
        const missing = { path: this.catalog.path, isOneFile: false, followsLinks: false };
        this.publish({
          location: missing,
          skipped: [{ path: "./", reason: "there is no such file or folder", unread: "denied" }],
          ...indexItems([], this.catalog),
        });
      }
      await sleep(RETRY_MS);
    }
    return undefined;
  }

  private markStale(folder: string, soon: boolean): void {
    this.due.set(folder, Math.min(this.due.get(folder) ?? Infinity, performance.now() + (soon ? 0 : RETRY_MS)));
  }

  private publish(snapshot: Omit<Snapshot, "baseline">): void {
    if (this.isClosed) return;
    const lines = (files: readonly Skipped[], verdict: string): string[] =>
      files.map(({ path, reason }) => `${this.catalog.name}: ${path} ${verdict}: ${reason}`);
    const all = [...lines(snapshot.skipped, "is skipped"), ...lines(snapshot.unplaced, "is not on the map")];
    const fresh = all.filter((line) => !this.reported.has(line));
    this.reported = new Set(all);
    for (const line of fresh.slice(0, MOST_FILES_LOGGED)) this.events.log("warning", line);
    if (fresh.length > MOST_FILES_LOGGED)
      this.events.log("warning", `${this.catalog.name}: and ${fresh.length - MOST_FILES_LOGGED} more such files`);
    this.events.onSnapshot({ ...snapshot, baseline: this.baseline });
  }

  private progressReporter(): () => void {
    let [count, reportedAt] = [0, performance.now()];
    return () => {
      count++;
      if (this.tree?.waitsForWriters || performance.now() - reportedAt < PROGRESS_MS) return;
      reportedAt = performance.now();
      this.events.onProgress(count);
    };
  }
}
