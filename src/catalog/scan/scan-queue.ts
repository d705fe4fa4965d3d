import type { FolderTree, Scan } from "./folder-tree.js";

const FOLDER_RETRY_MS = 2000;
/** Linux queues twice as many events, and drops the rest without a word. */
const FLOOD = 8192;

/** Gives a catalog's scans turns, so that a change does not wait for a sweep, or for the rest of a large folder. */
export class ScanQueue {
  /** By a name, of which only one is under way at a time. */
  private readonly running: Map<string, Scan> = new Map();
  /** When each stale folder is due. */
  private readonly folders: Map<string, number> = new Map();
  private readonly names: Map<string, Set<string>> = new Map();
  private events = 0;

  /** Whether so many events have come at once that some may have been lost. */
  isFlooded = false;

  get isBusy(): boolean {
    return this.running.size > 0;
  }

  /** Without a name, all of the folder. */
  markStale(folder: string, name?: string): void {
    if (++this.events >= FLOOD) this.isFlooded = true;
    if (name === undefined) this.folders.set(folder, 0);
    else this.names.set(folder, (this.names.get(folder) ?? new Set<string>()).add(name));
  }

  retryLater(folder: string): void {
    if (!this.folders.has(folder)) this.folders.set(folder, performance.now() + FOLDER_RETRY_MS);
  }

  has(name: string): boolean {
    return this.running.has(name);
  }

  /** Returns whether it has started. */
  start(name: string, scan: Scan): boolean {
    return !this.has(name) && !!this.running.set(name, scan);
  }

  /** Works for about this long. */
  async advance(tree: FolderTree, milliseconds: number): Promise<void> {
    const start = performance.now();
    this.events = 0;
    for (const [folder, names] of this.names)
      if (this.start(`names in ${folder}`, tree.scanNames(folder, names))) this.names.delete(folder);
    for (const [folder, at] of this.folders)
      if (at <= start && this.start(`all of ${folder}`, tree.scan(folder, false))) this.folders.delete(folder);
    // One that is put back comes round again in this same loop.
    for (const [name, scan] of this.running) {
      const { done } = await scan.next();
      this.running.delete(name);
      if (!done) this.running.set(name, scan);
      if (performance.now() - start > milliseconds) break;
    }
  }
}
