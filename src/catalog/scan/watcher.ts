import type { Log } from "../../base/log.js";
import { BlockStore } from "../../cache/block-store.js";
import type { ImagerySettings } from "../imagery-settings.js";
import type { Skipped } from "../index/item.js";
import type { Snapshot } from "../index/snapshot.js";
import { type KeyBaseline, loadBaseline, saveBaseline } from "../keys/baseline.js";
import type { ReaderSettings } from "../prepare-thread.js";
import { SeamIndex } from "../seams/seam-index.js";
import type { Heartbeat } from "./heartbeat.js";
import type { ScanOrder } from "./messages.js";
import { StoredIndex } from "./stored-index.js";

/** Changes come in bursts, and one scan serves a burst. */
export const TICK_MS = 150;
/** A restart looks at the files for this long, counting the time to load the index, and then serves that meanwhile. */
export const PATIENCE_MS = 3000;
const PROGRESS_MS = 1000;
const MOST_FILES_LOGGED = 200;

export interface WatcherEvents {
  readonly log: Log;
  onSnapshot(snapshot: Snapshot): void;
  /** During the first scan. */
  onProgress(filesRead: number): void;
}

/** Publishes one catalog's snapshots, whatever its items come from. */
export abstract class Watcher {
  protected readonly catalog: ImagerySettings;
  protected readonly stored: StoredIndex;
  protected readonly isBatch: boolean;
  protected readonly heartbeat: Heartbeat;
  protected readonly events: WatcherEvents;
  protected isClosed = false;
  private readonly baseline: KeyBaseline;
  private readonly seams: SeamIndex | undefined;
  private reported: ReadonlySet<string> = new Set();

  constructor(order: ScanOrder, readers: ReaderSettings, heartbeat: Heartbeat, events: WatcherEvents) {
    const { catalog } = order;
    const store = new BlockStore(order.store, (warning) => events.log("warning", warning));
    heartbeat.beat();
    this.catalog = catalog;
    this.isBatch = !!order.isBatch;
    this.baseline = loadBaseline(store, catalog, order.baselineOfConfig);
    saveBaseline(store, catalog.name, this.baseline);
    this.stored = new StoredIndex(store, catalog, this.baseline, readers);
    this.seams = catalog.seams && new SeamIndex(catalog, store, () => heartbeat.beat());
    this.heartbeat = heartbeat;
    this.events = events;
  }

  /** Runs until closed. */
  abstract follow(): Promise<void>;

  /** A render could not read this item, or found that it is no longer what the snapshot says. */
  abstract recheck(path: string, hasChanged?: boolean): void;

  /** For a file that stops the threads that read it. */
  setAside?(path: string, digest: string, problem: string): void;

  /** Settles when the index is saved. */
  close(): Promise<void> {
    this.isClosed = true;
    return this.stored.saved;
  }

  /** Most changes are measured before they show. Otherwise they show at once, and `mend` goes on. */
  protected async publishMended(found: Omit<Snapshot, "baseline">): Promise<void> {
    const { seams } = this;
    seams?.take(found);
    await seams?.advance(this.isBatch ? Infinity : PATIENCE_MS, () => this.isClosed);
    this.heartbeat.beat(true);
    this.publish(seams?.snapshot() ?? found);
  }

  /** Gives what is yet to be measured a slice of time. Returns whether there was any. */
  protected async mend(): Promise<boolean> {
    const { seams } = this;
    if (!seams?.isBusy) return false;
    if (await seams.advance(2 * TICK_MS, () => this.isClosed)) {
      this.heartbeat.beat(true);
      this.publish(seams.snapshot());
    }
    return true;
  }

  protected publish(snapshot: Omit<Snapshot, "baseline">): void {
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

  /** To be called at each step, with the number of files that the first scan has read, or else 0. */
  protected progressReporter(): (filesRead: number) => void {
    let [reported, reportedAt] = [0, performance.now()];
    return (filesRead) => {
      this.heartbeat.beat();
      if (filesRead <= reported || performance.now() - reportedAt < PROGRESS_MS) return;
      [reported, reportedAt] = [filesRead, performance.now()];
      this.events.onProgress(reported);
    };
  }
}
