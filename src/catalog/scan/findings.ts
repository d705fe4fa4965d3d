import type { ImageFiles } from "../../formats/open.js";
import type { CatalogIndex } from "../index/catalog-index.js";
import { digestOf, type Item, type Skipped } from "../index/item.js";
import type { Snapshot } from "../index/snapshot.js";
import { SceneIndex } from "../scenes/scene-index.js";
import { type Finding, type HeaderReader, isOutdated } from "./header-reader.js";

/** A file written this recently may still be being written. */
const SETTLING_MS = 400;
/** Threads also stop for causes that pass, such as a want of memory. */
const SET_ASIDE_MS = 600_000;

/** What each of a catalog's files turned out to be. Items go to the index, and the others are remembered here. */
export class Findings {
  index: CatalogIndex;
  readonly scenes: SceneIndex | undefined;
  /** Set when the items or the skipped files change. */
  isChanged = false;
  /** Whether to wait for files that are being written. The first scan takes them as they are. */
  waitsForWriters = false;
  filesRead = 0;
  /** The files and folders whose store has failed. A file comes with what is needed to try it again. */
  readonly awaited: Map<string, ImageFiles | undefined> = new Map();
  /** Stored items whose folders could not be listed at the start. They may be gone, or no longer wanted. */
  readonly withheld: Map<string, Item> = new Map();
  private readonly reader: HeaderReader;
  private readonly others: Map<string, Finding> = new Map();
  private readonly problems: Map<string, Skipped> = new Map();

  constructor(index: CatalogIndex, reader: HeaderReader) {
    this.index = index;
    this.reader = reader;
    this.scenes = reader.sceneRules && new SceneIndex(index.catalog, reader.sceneRules);
  }

  /** Of the items, with their files joined into scenes. */
  snapshot(): Pick<Snapshot, "items" | "files" | "mosaics" | "unplaced"> {
    const ofFiles = this.index.snapshot();
    return this.scenes?.snapshot(this.index, ofFiles) ?? ofFiles;
  }

  /** In order of their paths. */
  get skipped(): Skipped[] {
    return [...this.problems.values()].sort((a, b) => (a.path < b.path ? -1 : 1));
  }

  /** Whether the file describes a scene, and so is read whatever the catalog includes. */
  isMetadata(path: string): boolean {
    return this.reader.sceneRules?.metadataKeyOf(path) !== undefined;
  }

  /** Whether what is known of these files still holds. A sweep asks it of every file. */
  isCurrent(files: ImageFiles): boolean {
    const other = this.others.get(files.file.path);
    if (other) return !other.unread && other.digest === digestOf(files);
    const item = this.index.find(files.file.path);
    return !!item && isSame(item, files) && this.reader.accepts(item);
  }

  /** Returns false if the files are being written, and should be looked at again. */
  async read(files: ImageFiles): Promise<boolean> {
    if (this.waitsForWriters && isBeingWritten(files)) return false;
    const { path } = files.file;
    const served = this.index.find(path);
    const known = served ?? this.withheld.get(path);
    const finding = await this.reader.read(files, known && isSame(known, files) ? known : undefined);
    this.filesRead++;
    // A store whose listing never agrees with its reads must not be listed without end.
    const wasTried = this.others.get(path)?.digest === finding.digest;
    if (!served || finding.item !== served) this.record(path, finding, files);
    return !finding.hasChanged || wasTried;
  }

  /** Reads an item's header again. Undefined if it needs that no longer. It leaves `isChanged` to the caller. */
  async reread(path: string): Promise<Finding | undefined> {
    const item = this.index.find(path);
    if (!item || !isOutdated(item)) return undefined;
    const finding = await this.reader.reread(item);
    // A file that cannot be reached just now stays in service.
    if (finding.unread || this.index.find(path)?.digest !== item.digest) return finding;
    if (finding.item) this.set(path, finding);
    else this.record(path, finding);
    return finding;
  }

  /** Takes a file out of service for ten minutes, or until it changes. */
  setAside(path: string, digest: string, problem: string, onReturn: () => void): void {
    if (this.index.find(path)?.digest !== digest) return;
    const aside = { digest, problem };
    this.record(path, aside);
    setTimeout(() => {
      if (this.others.get(path) !== aside) return;
      this.others.set(path, { ...aside, unread: "denied" });
      onReturn();
    }, SET_ASIDE_MS).unref();
  }

  /** Takes an item off the map, and keeps its header for when its file is found. */
  withhold(path: string): void {
    const item = this.index.find(path);
    if (!item) return;
    this.withheld.set(path, item);
    this.forget(path);
  }

  /** For a path that is no image. Without `skipped`, nothing is left of it. */
  forget(path: string, skipped?: Skipped): void {
    if (this.set(path, {})) this.isChanged = true;
    this.others.delete(path);
    this.report(path, skipped);
  }

  /** Returns whether anything changed. */
  private set(path: string, { item, scaling }: Pick<Finding, "item" | "scaling">): boolean {
    const isChanged = this.index.set(path, item);
    if (isChanged) this.scenes?.note(path, !!item);
    return !!this.scenes?.noteMetadata(path, scaling) || isChanged;
  }

  private record(path: string, finding: Finding, files?: ImageFiles): void {
    const { item, problem, unread } = finding;
    if (this.set(path, finding)) this.isChanged = true;
    if (item) this.others.delete(path);
    else this.others.set(path, finding);
    this.report(path, problem ? { path, reason: problem, isImage: true, unread } : undefined, files);
  }

  private report(path: string, skipped: Skipped | undefined, files?: ImageFiles): void {
    const isAwaited = skipped?.unread === "awaited";
    if (skipped?.reason !== this.problems.get(path)?.reason || isAwaited !== this.awaited.has(path))
      this.isChanged = true;
    if (skipped) this.problems.set(path, skipped);
    else this.problems.delete(path);
    if (isAwaited) this.awaited.set(path, files);
    else this.awaited.delete(path);
  }
}

/** Most files have no sidecars, and need no hash. */
function isSame({ assets: [known], digest }: Item, files: ImageFiles): boolean {
  const isAlone = known.sidecars.length + files.sidecars.length === 0;
  return isAlone ? known.file.version === files.file.version : digest === digestOf(files);
}

function isBeingWritten({ file, sidecars }: ImageFiles): boolean {
  return [file, ...sidecars].some(({ modifiedMs }) => Math.abs(Date.now() - modifiedMs) < SETTLING_MS);
}
