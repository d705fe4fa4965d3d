import { lstatSync, readdirSync, realpathSync, type Stats, statSync, watch } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, sep } from "node:path";
import { ioError, systemCode } from "../base/errors.js";
import type { ByteSource } from "./byte-source.js";
import { FileSource, versionOf } from "./file-source.js";
import type { FileStore, Listing, StoredFile } from "./file-store.js";

/** A folder on a disk or a mounted share. */
export class LocalStore implements FileStore {
  private readonly root: string;
  private readonly followsLinksOut: boolean;
  private readonly wanted: (name: string) => boolean;

  /** `wanted` narrows the listings by name, before any entry is examined. */
  constructor(root: string, followsLinksOut: boolean, wanted: (name: string) => boolean = () => true) {
    this.root = root;
    this.followsLinksOut = followsLinksOut;
    this.wanted = wanted;
  }

  async list(folder: string): Promise<Listing> {
    const files: StoredFile[] = [];
    const folders: string[] = [];
    const refused: { path: string; reason: string }[] = [];
    const { names, stats } = this.read(folder);
    for (const name of names) {
      const path = folder ? `${folder}/${name}` : name;
      try {
        const found = this.examine(join(this.root, path));
        if (typeof found === "string") refused.push({ path, reason: found });
        else if (found.isDirectory()) folders.push(path);
        else if (found.isFile())
          files.push({ path, size: found.size, modifiedMs: found.mtimeMs, version: versionOf(found) });
      } catch (error) {
        const code = systemCode(error);
        if (code === "EACCES" || code === "EPERM" || code === "ELOOP")
          refused.push({ path, reason: `cannot examine it (${code})` });
        else if (code !== "ENOENT") throw ioError("list the folder", error);
      }
    }
    return { identity: `${stats.dev}:${stats.ino}`, volume: String(stats.dev), files, folders, refused };
  }

  async open(file: StoredFile): Promise<ByteSource> {
    return new FileSource(this.localPath(file), file.version);
  }

  isUnchanged(file: StoredFile): boolean {
    try {
      return versionOf(statSync(this.localPath(file))) === file.version;
    } catch {
      return false;
    }
  }

  watch(folder: string, onChange: () => void): { close(): void } | undefined {
    try {
      const listener = (_event: string, name: string | null): void => {
        if (!name || this.wanted(name)) onChange();
      };
      return watch(join(this.root, folder), listener).on("error", onChange);
    } catch {
      return undefined;
    }
  }

  localPath(file: StoredFile): string {
    return join(this.root, file.path);
  }

  private read(folder: string): { names: string[]; stats: Stats } {
    try {
      const path = join(this.root, folder);
      return { names: readdirSync(path).filter(this.wanted), stats: statSync(path) };
    } catch (error) {
      throw ioError("list the folder", error);
    }
  }

  /** Returns the reason where a link is not followed. */
  private examine(path: string): Stats | string {
    const entry = lstatSync(path);
    if (!entry.isSymbolicLink()) return entry;
    const target = realpathSync(path);
    const inside = contains(realpathSync(this.root), target);
    if (!inside && !this.followsLinksOut) return "it is a link that leads out of the catalog; FollowLinks allows that";
    const stats = statSync(target);
    if (stats.isDirectory() && (inside || this.leadsBack(path, target)))
      return "it is a link to a folder that is listed already";
    return stats;
  }

  private leadsBack(link: string, target: string): boolean {
    for (let folder = dirname(link); contains(this.root, folder) && basename(folder); folder = dirname(folder)) {
      if (contains(target, realpathSync(folder))) return true;
    }
    return false;
  }
}

/** Whether `path` is `folder` or lies beneath it. */
export function contains(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== ".." && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}
