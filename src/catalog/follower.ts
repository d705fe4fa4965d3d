import { setTimeout as sleep } from "node:timers/promises";
import type { Log } from "../base/log.js";
import type { BlockStore } from "../cache/block-store.js";
import type { CatalogSettings } from "../config/settings/tables.js";
import type { Range } from "../stages/display.js";
import { displayOptions } from "./display-options.js";
import { FolderTree, folderOf } from "./folder-tree.js";
import { HeaderReader } from "./header-reader.js";
import type { Skipped } from "./item.js";
import { locate, storeAt } from "./location.js";
import { pathFilter } from "./patterns.js";
import { indexItems, type Location, type Snapshot } from "./snapshot.js";
import { StoredIndex } from "./stored-index.js";
import { AutomaticStretch } from "./stretch.js";

/** Changes come in bursts, and one scan serves a burst. */
const TICK_MS = 150;
const RETRY_MS = 2000;
const PROGRESS_MS = 1000;
const MOST_FILES_LOGGED = 200;

export interface FollowerEvents {
  readonly log: Log;
  onSnapshot(snapshot: Snapshot): void;
  /** During the first scan. */
  onProgress(filesRead: number): void;
}

/** Keeps one catalog's snapshot up to date with its files, from change events and from a periodic sweep. */
export class Follower {
  private readonly catalog: CatalogSettings;
  private readonly index: StoredIndex;
  private readonly events: FollowerEvents;
  /** When each stale folder is due. */
  private readonly due: Map<string, number> = new Map();
  private reported: ReadonlySet<string> = new Set();
  private tree: FolderTree | undefined;
  private isClosed = false;

  /** `readers` is whatever else decides what a header says. */
  constructor(catalog: CatalogSettings, store: BlockStore, readers: string, events: FollowerEvents) {
    this.catalog = catalog;
    this.index = new StoredIndex(store, catalog.name, catalog.path, readers);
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
    const reader = new HeaderReader(store, this.catalog, this.index.load());
    const tree = new FolderTree(store, reader, pathFilter(this.catalog), {
      onStale: (folder, soon) => this.markStale(folder, soon),
      onFileRead: this.progressReporter(),
    });
    this.tree = tree;
    tree.isChanged = true;

    for (let sweepAt = 0; !this.isClosed; await sleep(TICK_MS)) {
      if (performance.now() >= sweepAt) {
        sweepAt = performance.now() + this.catalog.spatialIndex.sweep * 1000;
        await tree.scan("", true);
      }
      for (const [folder] of [...this.due].filter(([, at]) => at <= performance.now())) {
        this.due.delete(folder);
        await tree.scan(folder, false);
      }
      if (!tree.isChanged || this.isClosed) continue;
      tree.isChanged = false;
      const { items, skipped } = tree.contents();
      const styleRanges = new Map<string, Range | undefined>();
      for (const [name, own] of styleStretches) styleRanges.set(name, await own.of(items));
      const snapshot = {
        styleRanges,
        location,
        skipped,
        automaticRange: await stretch.of(items),
        ...indexItems(items, this.catalog),
      };
      this.publish(snapshot);
      const isStored =
        items.length === reader.remembered.size && items.every((item) => reader.remembered.get(item.digest) === item);
      if (!isStored) this.index.save(snapshot.items);
      reader.remembered.clear();
      tree.waitsForWriters = true;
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
      const location = locate(this.catalog);
      if (location) return location;
      if (attempt === 0) {
        const missing = { path: this.catalog.path, isOneFile: false, followsLinks: false };
        this.publish({
          location: missing,
          skipped: [{ path: "./", reason: "there is no such file or folder" }],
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

  private publish(snapshot: Snapshot): void {
    if (this.isClosed) return;
    const lines = (files: readonly Skipped[], verdict: string): string[] =>
      files.map(({ path, reason }) => `${this.catalog.name}: ${path} ${verdict}: ${reason}`);
    const all = [...lines(snapshot.skipped, "is skipped"), ...lines(snapshot.unplaced, "is not on the map")];
    const fresh = all.filter((line) => !this.reported.has(line));
    this.reported = new Set(all);
    for (const line of fresh.slice(0, MOST_FILES_LOGGED)) this.events.log("warning", line);
    if (fresh.length > MOST_FILES_LOGGED)
      this.events.log("warning", `${this.catalog.name}: and ${fresh.length - MOST_FILES_LOGGED} more such files`);
    this.events.onSnapshot(snapshot);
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
