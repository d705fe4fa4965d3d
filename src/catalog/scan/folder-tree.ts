import { setImmediate as yieldToEvents } from "node:timers/promises";
import { messageOf } from "../../base/errors.js";
import { inLanes } from "../../base/lanes.js";
import { groupSidecars, type ImageFiles } from "../../formats/open.js";
import type { FileStore, Listing } from "../../io/file-store.js";
import { digestOf, type Item, type Skipped, type Unread } from "../index/item.js";
import type { Finding, HeaderReader } from "./header-reader.js";
import { unreadBy } from "./unread.js";

/** A file written this recently may still be being written. */
const SETTLING_MS = 400;
/** Other catalogs may be watched on the same thread. */
const TURN_MS = 20;
/** Threads also stop for causes that pass, such as a want of memory. */
const SET_ASIDE_MS = 600_000;
/** The pause before a file that could not be read is tried again doubles from the first to the longest. */
const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [1000, 8000];
const RETRY_TURN_MS = 1000;

interface Folder {
  listing?: Omit<Listing, "files">;
  findings: Map<string, Finding>;
  watcher?: { close(): void };
  failure?: string;
  /** Set while it has never been listed. */
  unread?: Unread;
}

interface Retry {
  readonly files: ImageFiles;
  readonly finding: Finding;
  readonly pause: number;
  readonly at: number;
}

export interface TreeEvents {
  /** The folder should be scanned again: `soon`, or when it is next convenient to retry. */
  onStale(folder: string, soon: boolean): void;
  onFileRead(): void;
  /** Called before and during each listing, and before each file is looked at. */
  onStep?(): void;
}

/** What is known of each folder of a catalog. A folder that cannot be listed keeps what it had. */
export class FolderTree {
  /** Set when the items or the skipped files change. */
  isChanged = false;
  /** Whether to wait for files that are being written. The first scan takes them as they are. */
  waitsForWriters = false;
  private readonly folders: Map<string, Folder> = new Map();
  private readonly retries: Map<string, Retry> = new Map();
  private readonly store: FileStore;
  private readonly reader: HeaderReader;
  private readonly isWanted: (path: string) => boolean;
  private readonly events: TreeEvents;
  private isClosed = false;
  private turnEndsAt = 0;

  constructor(store: FileStore, reader: HeaderReader, isWanted: (path: string) => boolean, events: TreeEvents) {
    this.store = store;
    this.reader = reader;
    this.isWanted = isWanted;
    this.events = events;
  }

  /** Scans a known folder and any new ones in it; with `deep`, all beneath it. */
  async scan(path: string, deep: boolean): Promise<void> {
    if (this.isClosed || (path !== "" && !this.folders.has(path))) return;
    const folder = this.folders.get(path) ?? this.add(path);
    // Watching starts before listing, so that no change falls between the two.
    const watcher = this.store.watch(path, () => this.events.onStale(path, true));
    folder.watcher?.close();
    folder.watcher = watcher;
    await this.takeTurns();
    const listing = await this.list(path, folder);
    if (!listing) return this.events.onStale(path, false);

    const { files, ...rest } = listing;
    const before = folder.listing;
    folder.listing = rest;
    await this.readFiles(
      path,
      folder,
      groupSidecars(files).filter(({ file }) => this.isWanted(file.path)),
    );
    if (JSON.stringify(before?.refused ?? []) !== JSON.stringify(listing.refused)) this.isChanged = true;
    const present = new Set(listing.folders);
    for (const gone of before?.folders.filter((child) => !present.has(child)) ?? []) this.remove(gone);
    const isReplaced = before?.identity !== listing.identity;
    for (const child of listing.folders) {
      const isNew = !this.folders.has(child);
      if (isNew) this.add(child);
      if (isNew || deep || isReplaced) await this.scan(child, true);
    }
  }

  /** Reads again the files that are awaited and due, with no new listing, and leaves time for changes to be seen. */
  async retry(): Promise<void> {
    const start = performance.now();
    const due = [...this.retries].filter(([, { at }]) => at <= start);
    await inLanes(due, this.store.readsAtOnce, async ([path, { files, finding, pause }]) => {
      await this.takeTurns();
      if (this.isClosed || performance.now() - start > RETRY_TURN_MS) return;
      this.retries.delete(path);
      const findings = this.folders.get(folderOf(path))?.findings;
      if (findings?.get(path) !== finding) return;
      findings.set(path, await this.read(files, finding.digest, finding, Math.min(2 * pause, LONGEST_PAUSE_MS)));
    });
  }

  /** Whether a store's failure has so far hidden all that some folder holds. */
  get awaitsFolder(): boolean {
    return [...this.folders.values()].some(({ unread }) => unread === "awaited");
  }

  /** Takes a file out of service for ten minutes, or until it changes. */
  setAside(path: string, digest: string, problem: string): void {
    const findings = (): Map<string, Finding> | undefined => this.folders.get(folderOf(path))?.findings;
    if (findings()?.get(path)?.digest !== digest) return;
    const aside = { digest, problem };
    findings()?.set(path, aside);
    this.isChanged = true;
    setTimeout(() => {
      if (findings()?.get(path) !== aside) return;
      findings()?.set(path, { ...aside, unread: "denied" });
      this.events.onStale(folderOf(path), true);
    }, SET_ASIDE_MS).unref();
  }

  /** Reads an item's header again. Undefined if the file has changed since, or gone. */
  async reread(item: Item): Promise<Finding | undefined> {
    const isCurrent = (): boolean => this.folders.get(folderOf(item.path))?.findings.get(item.path)?.item === item;
    await this.takeTurns();
    if (this.isClosed || !isCurrent()) return undefined;
    const finding = await this.reader.reread(item);
    // A file that cannot be reached just now stays in service.
    if (isCurrent() && !finding.unread) this.folders.get(folderOf(item.path))?.findings.set(item.path, finding);
    return finding;
  }

  /** In order of their paths. */
  contents(): { items: Item[]; skipped: Skipped[] } {
    const items: Item[] = [];
    const skipped: Skipped[] = [];
    for (const [name, { findings, listing, failure, unread }] of this.folders) {
      if (failure) skipped.push({ path: `${name || "."}/`, reason: failure, unread });
      for (const refused of listing?.refused ?? []) if (this.isWanted(refused.path)) skipped.push(refused);
      for (const [path, finding] of findings) {
        if (finding.item) items.push(finding.item);
        else if (finding.problem)
          skipped.push({ path, reason: finding.problem, isImage: true, unread: finding.unread });
      }
    }
    return {
      items: items.sort((a, b) => (a.path < b.path ? -1 : 1)),
      skipped: skipped.sort((a, b) => (a.path < b.path ? -1 : 1)),
    };
  }

  close(): void {
    this.isClosed = true;
    for (const { watcher } of this.folders.values()) watcher?.close();
  }

  private async takeTurns(): Promise<void> {
    if (performance.now() >= this.turnEndsAt) {
      await yieldToEvents();
      this.turnEndsAt = performance.now() + TURN_MS;
    }
    this.events.onStep?.();
  }

  private add(path: string): Folder {
    const folder: Folder = { findings: new Map() };
    this.folders.set(path, folder);
    return folder;
  }

  private remove(path: string): void {
    const folder = this.folders.get(path);
    folder?.watcher?.close();
    this.folders.delete(path);
    this.isChanged = true;
    for (const child of folder?.listing?.folders ?? []) this.remove(child);
  }

  private async list(path: string, folder: Folder): Promise<Listing | undefined> {
    let listing: Listing | undefined;
    let failure: string | undefined;
    let unread: Unread | undefined;
    try {
      listing = await this.store.list(path, this.events.onStep);
      const isEmpty = listing.files.length + listing.folders.length === 0;
      if (isEmpty && folder.listing && folder.listing.volume !== listing.volume)
        failure = "its volume is no longer mounted";
    } catch (error) {
      failure = messageOf(error);
      unread = folder.listing ? undefined : unreadBy(error);
    }
    if (failure !== folder.failure) this.isChanged = true;
    folder.failure = failure;
    folder.unread = unread;
    return failure ? undefined : listing;
  }

  private async readFiles(path: string, folder: Folder, images: readonly ImageFiles[]): Promise<void> {
    const findings = new Map<string, Finding>();
    await inLanes(images, this.store.readsAtOnce, async (files) => {
      await this.takeTurns();
      if (this.isClosed) return;
      const known = folder.findings.get(files.file.path);
      const digest = digestOf(files);
      let finding = known;
      if (known?.digest !== digest || known.unread) {
        if (this.waitsForWriters && isBeingWritten(files)) this.events.onStale(path, true);
        else finding = await this.read(files, digest, known, FIRST_PAUSE_MS);
      }
      // The item's own string, so that a second copy of every path is not kept.
      if (finding) findings.set(finding.item?.path ?? files.file.path, finding);
    });
    for (const [name, { item, problem }] of folder.findings)
      if ((item || problem) && !findings.has(name)) this.isChanged = true;
    folder.findings = findings;
  }

  private async read(files: ImageFiles, digest: string, known: Finding | undefined, pause: number): Promise<Finding> {
    const finding = await this.reader.read(files, digest);
    this.events.onFileRead();
    if (finding.item || known?.item || finding.problem !== known?.problem) this.isChanged = true;
    if (finding.unread === "awaited")
      this.retries.set(files.file.path, { files, finding, pause, at: performance.now() + pause });
    return finding;
  }
}

export function folderOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf("/")));
}

function isBeingWritten({ file, sidecars }: ImageFiles): boolean {
  return [file, ...sidecars].some(({ modifiedMs }) => Math.abs(Date.now() - modifiedMs) < SETTLING_MS);
}
