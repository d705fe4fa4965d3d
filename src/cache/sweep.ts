import { lstatSync, readdirSync, unlinkSync, utimesSync } from "node:fs";
import { basename, join } from "node:path";
import { type Count, NEARLY_FULL } from "./budget.js";
import {
  BASELINE_KEY,
  BUCKET_FOLDER,
  diskBytes,
  ENTRY_FILE,
  ENTRY_KINDS,
  type EntryKind,
  LAYER_FOLDER,
  STORE_FOLDER,
} from "./layout.js";

/** A sweep that evicts stops at this share of the size. */
export const COMFORTABLE = 0.75;
const ABANDONED_AFTER_MS = 60_000;
const AGE_CLASSES = 1000;

export interface StoredEntry {
  readonly path: string;
  readonly layer: string;
  readonly kind: EntryKind;
  readonly bytes: number;
  readonly level: number;
  readonly isTemporary: boolean;
  readonly isBaseline: boolean;
  /** Of an overview that no map needs any longer. On disk, its time of change is 0. */
  readonly isRetired: boolean;
  readonly usedAtMs: number;
}

/** Visits every file that we wrote, and no other. Returns the bytes that our folders themselves take. */
export function walkStore(
  root: string,
  visit: (entry: StoredEntry) => void,
  only?: Pick<StoredEntry, "layer" | "kind">,
): number {
  let folderBytes = 0;
  const list = (folder: string, wanted: (name: string) => boolean): string[] => {
    try {
      const stats = lstatSync(folder);
      if (!stats.isDirectory()) return [];
      folderBytes += diskBytes(stats.size);
      return readdirSync(folder).filter(wanted);
    } catch {
      return [];
    }
  };
  const store = join(root, STORE_FOLDER);
  for (const layer of list(store, (name) => LAYER_FOLDER.test(name))) {
    for (const kind of list(join(store, layer), (name) => ENTRY_KINDS.includes(name as EntryKind)) as EntryKind[]) {
      if (only && (only.layer !== layer || only.kind !== kind)) continue;
      for (const bucket of list(join(store, layer, kind), (name) => BUCKET_FOLDER.test(name))) {
        const folder = join(store, layer, kind, bucket);
        for (const name of list(folder, (file) => ENTRY_FILE.test(file))) {
          const entry = describe(folder, name, layer, kind);
          if (entry) visit(entry);
        }
      }
    }
  }
  return folderBytes;
}

/** Counts the store, and if it is nearly full evicts the least valuable. Returns what is left. Memory stays flat. */
export function sweep(root: string, size: number, isChosen: (entry: StoredEntry) => boolean = () => true): Count {
  const mayEvict = (entry: StoredEntry): boolean => !entry.isBaseline && isChosen(entry);
  const now = Date.now();
  const bytesByWorth = new Map<number, number>();
  const found = countKept(root, (entry) => {
    if (entry.isTemporary && now - entry.usedAtMs > ABANDONED_AFTER_MS && removeEntry(entry)) return false;
    const worth = worthOf(entry, now);
    if (mayEvict(entry)) bytesByWorth.set(worth, (bytesByWorth.get(worth) ?? 0) + entry.bytes);
    return true;
  });
  if (found.total <= size * NEARLY_FULL) return found;

  let excess = found.total - size * COMFORTABLE;
  let cutoff = Infinity;
  for (const [worth, bytes] of [...bytesByWorth].sort(([a], [b]) => a - b)) {
    cutoff = worth;
    if (bytes >= excess) break;
    excess -= bytes;
  }
  return countKept(root, (entry) => {
    const worth = worthOf(entry, now);
    const isDoomed = !entry.isTemporary && mayEvict(entry) && (worth < cutoff || (worth === cutoff && excess > 0));
    if (!isDoomed || !removeEntry(entry)) return true;
    if (worth === cutoff) excess -= entry.bytes;
    return false;
  });
}

function countKept(root: string, keep: (entry: StoredEntry) => boolean): Count {
  const byKind: Count["byKind"] = {};
  const folderBytes = walkStore(root, (entry) => {
    if (keep(entry)) byKind[entry.kind] = (byKind[entry.kind] ?? 0) + entry.bytes;
  });
  return { total: Object.values(byKind).reduce((sum, bytes) => sum + bytes, folderBytes), byKind };
}

export function removeEntry({ path }: StoredEntry): boolean {
  try {
    unlinkSync(path);
    return true;
  } catch {
    return false;
  }
}

/** Takes their precedence from a layer's overviews that are not current, and gives it back to those that are again. */
export function retireOverviews(root: string, layer: string, currentKeys: ReadonlySet<string>): void {
  const mark = ({ path, isTemporary, isRetired, usedAtMs }: StoredEntry): void => {
    if (isTemporary || isRetired !== currentKeys.has(basename(path).split(".")[0])) return;
    try {
      utimesSync(path, usedAtMs / 1000, isRetired ? usedAtMs / 1000 : 0);
    } catch {
      // It has been evicted, or is another user's.
    }
  };
  walkStore(root, mark, { layer, kind: "overview" });
}

/** The older go first; current overviews go after all else, the finer first; and catalogs' headers go last. */
function worthOf({ kind, level, isRetired, usedAtMs }: StoredEntry, now: number): number {
  const rank = kind === "headers" ? 100 : kind === "overview" && !isRetired ? 1 + level : 0;
  return (rank + 1) * AGE_CLASSES - Math.round(16 * Math.log2(1 + Math.max(0, now - usedAtMs)));
}

function describe(folder: string, name: string, layer: string, kind: EntryKind): StoredEntry | undefined {
  const path = join(folder, name);
  const [, level = 0, temporary] = ENTRY_FILE.exec(name) ?? [];
  try {
    const stats = lstatSync(path);
    const usedAtMs = Math.max(stats.atimeMs, stats.mtimeMs);
    return stats.isFile()
      ? {
          path,
          layer,
          kind,
          bytes: diskBytes(stats.size),
          level: Number(level),
          isTemporary: !!temporary,
          isBaseline: name === BASELINE_KEY,
          isRetired: stats.mtimeMs === 0,
          usedAtMs,
        }
      : undefined;
  } catch {
    return undefined;
  }
}
