import { setImmediate as yieldToEvents } from "node:timers/promises";
import { messageOf } from "../../base/errors.js";
import { inLanes } from "../../base/lanes.js";
import { groupSidecars, type ImageFiles } from "../../formats/open.js";
import { isSidecar, ownerOf } from "../../formats/sidecars.js";
import type { Directory, FileStore, Listing } from "../../io/file-store.js";
import type { Unread } from "../index/item.js";
import type { Findings } from "./findings.js";
import { FolderNames } from "./folder-names.js";
import { unreadBy } from "./unread.js";

/** Other catalogs may be watched on the same thread. */
const TURN_MS = 20;
const NAMES_A_STEP = 256;

/** Work in steps, between which other work may change anything. */
export type Scan = AsyncGenerator<void, void>;

interface Folder {
  readonly path: string;
  readonly children: Set<string>;
  /** Those of its items in the stored index, until it has been listed. */
  stored?: string[];
  names?: FolderNames;
  place?: Pick<Listing, "identity" | "volume">;
  /** Where the store can examine single entries, and the folder has not failed since it was listed. */
  examine?: Directory["examine"];
  watcher?: { close(): void };
  /** Whether all of it has been seen once. */
  isKnown?: boolean;
  isBeingScanned?: boolean;
}

export interface TreeEvents {
  /** An entry should be looked at again, or without a name all of the folder. */
  onStale(folder: string, name?: string): void;
  /** The folder should be tried again after a while. */
  onFailure(folder: string): void;
  /** Called before and during each listing, and before each file is read. */
  onStep?(): void;
}

/** Tells `findings` what is in each folder of a catalog. A folder that cannot be listed keeps what it had. */
export class FolderTree {
  private readonly folders: Map<string, Folder> = new Map();
  private readonly store: FileStore;
  private readonly findings: Findings;
  private readonly isWanted: (path: string) => boolean;
  private readonly events: TreeEvents;
  private hasBegun = false;
  private turnEndsAt = 0;

  constructor(store: FileStore, findings: Findings, isWanted: (path: string) => boolean, events: TreeEvents) {
    this.store = store;
    this.findings = findings;
    this.isWanted = isWanted;
    this.events = events;
    this.folderAt("");
  }

  /** Scans a known folder and any new ones in it; with `deep`, all beneath it. */
  async *scan(path: string, deep: boolean): Scan {
    const folder = this.folders.get(path);
    if (!folder) return;
    if (!this.hasBegun) this.adoptStored();
    const before = folder.place?.identity;
    if (folder.isBeingScanned) this.events.onStale(path);
    else {
      folder.isBeingScanned = true;
      const isListed = yield* this.scanEntries(folder);
      folder.isBeingScanned = false;
      if (!isListed) return;
    }
    const all = deep || before !== folder.place?.identity;
    for (const child of [...folder.children]) if (all || !this.folders.get(child)?.names) yield* this.scan(child, true);
  }

  /** Looks at just these entries of a folder, with their images or sidecars. */
  async *scanNames(path: string, changed: ReadonlySet<string>): Scan {
    const folder = this.folders.get(path);
    const names = folder?.examine && folder.names;
    if (!names) return this.listAgain(path, changed);
    const stale = new Set<string>();
    for (const name of changed) {
      if (!names.add(name)) return this.listAgain(path, changed);
      for (const one of [name, ...(isSidecar(name) ? names.imagesOf(ownerOf(name)) : [])]) stale.add(one);
    }
    for (const some of inSteps(stale)) {
      const listing = folder.examine && (await this.refresh(folder, some, folder.examine));
      if (!listing) return this.listAgain(path, changed);
      for (const child of listing.folders) this.events.onStale(child);
      yield;
    }
  }

  /** Tries again the files whose store has failed. That needs no listing, which in a bucket could be long. */
  async *retry(): Scan {
    for (const paths of inSteps([...this.findings.awaited.keys()])) {
      await this.read(paths.flatMap((path) => this.findings.awaited.get(path) ?? []));
      yield;
    }
  }

  /** Whether a store's failure has so far hidden some of what a folder holds. */
  get awaitsFolder(): boolean {
    return [...this.folders.values()].some((folder) => this.findings.awaited.has(labelOf(folder)));
  }

  /** Withholds the items of the folders that could not be scanned whole. */
  withholdUnknown(): void {
    for (const folder of this.folders.values())
      for (const name of folder.isKnown ? [] : namesIn(folder)) this.findings.withhold(pathOf(folder, name));
  }

  close(): void {
    for (const { watcher } of this.folders.values()) watcher?.close();
    this.folders.clear();
  }

  /** A listing passes over the folders that it knows, and one that has changed may be another of the same name. */
  private listAgain(path: string, changed: ReadonlySet<string>): void {
    this.events.onStale(path);
    for (const child of this.folders.get(path)?.children ?? [])
      if (changed.has(nameOf(child))) this.events.onStale(child);
  }

  /** Left until the first scan, so that a large index is served sooner. */
  private adoptStored(): void {
    this.hasBegun = true;
    let folder = this.folderAt("");
    for (const path of this.findings.index.paths()) {
      if (folderOf(path) !== folder.path) folder = this.folderAt(folderOf(path));
      folder.stored ??= [];
      folder.stored.push(nameOf(path));
    }
  }

  private async *scanEntries(folder: Folder): AsyncGenerator<void, boolean> {
    // Watching starts before listing, so that no change falls between the two.
    const watcher = this.store.watch(folder.path, (name) => this.events.onStale(folder.path, name));
    folder.watcher?.close();
    folder.watcher = watcher;
    await this.takeTurns();
    const examine = await this.list(folder);
    if (!examine) return false;
    const seen = new Set<string>();
    for (const step of inSteps((folder.names as FolderNames).all())) {
      yield;
      const names = step.filter((name) => !seen.has(name));
      if (names.length > 0 && !(await this.refresh(folder, names, examine, seen))) return false;
    }
    folder.isKnown = true;
    this.findings.forget(labelOf(folder));
    return true;
  }

  /** Forgets the entries that have gone, and returns the way to examine the others. */
  private async list(folder: Folder): Promise<Directory["examine"] | undefined> {
    const { store } = this;
    let directory: Directory;
    try {
      directory = store.directory?.(folder.path) ?? directoryOf(await store.list(folder.path, this.events.onStep));
    } catch (error) {
      return this.fail(folder, messageOf(error), unreadBy(error));
    }
    const { identity, volume, names, examine } = directory;
    if (names.length === 0 && folder.place && folder.place.volume !== volume)
      return this.fail(folder, "its volume is no longer mounted");
    this.events.onStep?.();
    const present = new FolderNames(names);
    for (const name of namesIn(folder)) if (!present.wasListed(name)) this.forget(folder, name);
    folder.stored = undefined;
    folder.names = present;
    folder.place = { identity, volume };
    folder.examine = store.directory && examine;
    return examine;
  }

  /** Brings these entries up to date. Undefined if the folder has failed, or gone. Their sidecars are added to `seen`. */
  private async refresh(
    folder: Folder,
    names: readonly string[],
    examine: Directory["examine"],
    seen?: Set<string>,
  ): Promise<Listing | undefined> {
    const sidecars = names.flatMap((name) => (folder.names as FolderNames).sidecarsOf(name));
    for (const name of sidecars) seen?.add(name);
    const asked = [...new Set([...names, ...sidecars.sort()])];
    await this.takeTurns();
    const listing = await examine(asked, this.events.onStep).catch((error) =>
      this.fail(folder, messageOf(error), unreadBy(error)),
    );
    if (!listing || this.folders.get(folder.path) !== folder) return undefined;
    if (listing.identity !== folder.place?.identity) {
      this.events.onStale(folder.path);
      return undefined;
    }
    const images = groupSidecars(listing.files).filter(
      ({ file }) => this.isWanted(file.path) || this.findings.isMetadata(file.path),
    );
    const isImage = new Set(images.map(({ file }) => file.path));
    const refused = new Map(listing.refused.filter(({ path }) => this.isWanted(path)).map((one) => [one.path, one]));
    const children = new Set(listing.folders);
    for (const path of asked.map((name) => pathOf(folder, name))) {
      if (children.has(path)) this.folderAt(path);
      else if (folder.children.delete(path)) this.remove(path);
      if (!isImage.has(path)) this.findings.forget(path, refused.get(path));
    }
    await this.read(images.filter((files) => !this.findings.isCurrent(files)));
    return listing;
  }

  private read(images: readonly ImageFiles[]): Promise<void> {
    return inLanes(images, this.store.readsAtOnce, async (files) => {
      await this.takeTurns();
      const { path } = files.file;
      if (this.folders.size > 0 && !(await this.findings.read(files)))
        this.events.onStale(folderOf(path), nameOf(path));
    });
  }

  /** What a folder had stays good, so only one that was never seen whole leaves the catalog short of files. */
  private fail(folder: Folder, reason: string, cause?: Unread): undefined {
    folder.examine = undefined;
    if (this.folders.get(folder.path) !== folder) return;
    this.findings.forget(labelOf(folder), {
      path: labelOf(folder),
      reason,
      unread: folder.isKnown ? undefined : cause,
    });
    this.events.onFailure(folder.path);
  }

  private async takeTurns(): Promise<void> {
    if (performance.now() >= this.turnEndsAt) {
      await yieldToEvents();
      this.turnEndsAt = performance.now() + TURN_MS;
    }
    this.events.onStep?.();
  }

  private folderAt(path: string): Folder {
    const folder = this.folders.get(path) ?? { path, children: new Set() };
    if (path && !this.folders.has(path)) this.folderAt(folderOf(path)).children.add(path);
    this.folders.set(path, folder);
    return folder;
  }

  private forget(folder: Folder, name: string): void {
    const path = pathOf(folder, name);
    this.findings.forget(path);
    if (folder.children.delete(path)) this.remove(path);
  }

  private remove(path: string): void {
    const folder = this.folders.get(path) as Folder;
    folder.watcher?.close();
    this.folders.delete(path);
    this.findings.forget(labelOf(folder));
    for (const name of namesIn(folder)) this.forget(folder, name);
  }
}

export function folderOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf("/")));
}

export function nameOf(path: string): string {
  const folder = folderOf(path);
  return folder ? path.slice(folder.length + 1) : path;
}

const pathOf = ({ path }: Folder, name: string): string => (path ? `${path}/${name}` : name);
const labelOf = ({ path }: Folder): string => `${path || "."}/`;

function* namesIn({ stored, names, children }: Folder): Iterable<string> {
  yield* names?.all() ?? stored ?? [];
  yield* [...children].map(nameOf);
}

function* inSteps(names: Iterable<string>): Iterable<string[]> {
  let step: string[] = [];
  for (const name of names) {
    if (step.push(name) < NAMES_A_STEP) continue;
    yield step;
    step = [];
  }
  if (step.length > 0) yield step;
}

/** For a store whose listing tells all at once. */
function directoryOf({ identity, volume, files, folders, refused }: Listing): Directory {
  const byName = <T>(entries: readonly T[], pathOf: (entry: T) => string): Map<string, T> =>
    new Map(entries.map((entry) => [nameOf(pathOf(entry)), entry]));
  const all = [
    byName(files, ({ path }) => path),
    byName(folders, (path) => path),
    byName(refused, ({ path }) => path),
  ] as const;
  return {
    identity,
    volume,
    names: [...new Set(all.flatMap((entries) => [...entries.keys()]))],
    async examine(names) {
      const among = <T>(entries: Map<string, T>): T[] => names.flatMap((name) => entries.get(name) ?? []);
      return { identity, volume, files: among(all[0]), folders: among(all[1]), refused: among(all[2]) };
    },
  };
}
