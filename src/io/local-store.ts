import { type FSWatcher, readdirSync, realpathSync, type Stats, statSync, watch } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, sep } from "node:path";
import { ioError, systemCode } from "../base/errors.js";
import type { ByteSource } from "./byte-source.js";
import { FileSource, versionOf } from "./file-source.js";
import type { Directory, FileStore, Listing, StoredFile } from "./file-store.js";
import { statAll } from "./stat-all.js";

const POLL_MS = 2000;
/** These say something of one entry, such as a link that leads nowhere. Any other fails the whole listing. */
const FAULTS_OF_AN_ENTRY: readonly (string | undefined)[] = ["EACCES", "EPERM", "ELOOP", "ENOTDIR", "ENAMETOOLONG"];

/** A folder on a disk or a mounted share. */
export class LocalStore implements FileStore {
  readonly readsAtOnce: number = 1;
  private readonly root: string;
  private readonly followsLinksOut: boolean;
  private readonly wanted: (name: string) => boolean;

  /** `wanted` narrows the listings by name, before any entry is examined. */
  constructor(root: string, followsLinksOut: boolean, wanted: (name: string) => boolean = () => true) {
    this.root = root;
    this.followsLinksOut = followsLinksOut;
    this.wanted = wanted;
  }

  async list(folder: string, onStep?: () => void): Promise<Listing> {
    const { names, examine } = this.directory(folder);
    return examine(names, onStep);
  }

  directory(folder: string): Directory {
    const path = join(this.root, folder);
    return {
      names: listing(() => readdirSync(path)).filter(this.wanted),
      ...placeOf(path),
      examine: (names, onStep) => this.examine(folder, names, onStep),
    };
  }

  private async examine(folder: string, names: readonly string[], onStep?: () => void): Promise<Listing> {
    const files: StoredFile[] = [];
    const folders: string[] = [];
    const refused: { path: string; reason: string }[] = [];
    const start = join(this.root, folder, sep);
    const entries = await statAll(
      names.map((name) => start + name),
      onStep,
    );
    for (const [i, name] of names.entries()) {
      const path = folder ? `${folder}/${name}` : name;
      try {
        const entry = entries[i];
        if (entry instanceof Error) throw entry;
        const found = entry.isSymbolicLink() ? this.follow(join(this.root, path)) : entry;
        if (typeof found === "string") refused.push({ path, reason: found });
        else if (found.isDirectory()) folders.push(path);
        else if (found.isFile())
          files.push({ path, size: found.size, modifiedMs: found.mtimeMs, version: versionOf(found) });
      } catch (error) {
        const code = systemCode(error);
        if (FAULTS_OF_AN_ENTRY.includes(code)) refused.push({ path, reason: `cannot examine it (${code})` });
        else if (code !== "ENOENT") throw ioError("list the folder", error);
        else if (name.includes("\ufffd")) refused.push({ path, reason: "its name is not UTF-8; rename it" });
      }
    }
    // Looked at last, since every entry of a folder that is lost seems to have been deleted.
    return { ...placeOf(start), files, folders, refused };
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

  watch(folder: string, onChange: (name?: string) => void): { close(): void } {
    const path = join(this.root, folder);
    let watcher: FSWatcher;
    try {
      watcher = watch(path, (_event, name) => {
        // An event about the folder itself has the folder's name.
        if (!name || name === basename(path)) onChange();
        else if (this.wanted(name)) onChange(name);
      }).on("error", () => onChange());
    } catch {
      // The system has run out of watches, or the folder is gone.
      const timer = setInterval(onChange, POLL_MS);
      return { close: () => clearInterval(timer) };
    }
    // No event comes when a link to the top folder is turned to another, or a volume is mounted on it.
    const identity = folder ? undefined : identityAt(path);
    const timer = folder ? undefined : setInterval(() => identityAt(path) !== identity && onChange(), POLL_MS);
    return {
      close() {
        watcher.close();
        clearInterval(timer);
      },
    };
  }

  localPath(file: StoredFile): string {
    return join(this.root, file.path);
  }

  /** Returns the reason where a link is not followed. */
  private follow(path: string): Stats | string {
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

function listing<T>(call: () => T): T {
  try {
    return call();
  } catch (error) {
    throw ioError("list the folder", error);
  }
}

function placeOf(folder: string): Pick<Listing, "identity" | "volume"> {
  const { dev, ino } = listing(() => statSync(folder));
  return { identity: `${dev}:${ino}`, volume: String(dev) };
}

function identityAt(path: string): string | undefined {
  try {
    return placeOf(path).identity;
  } catch {
    return undefined;
  }
}

/** Whether `path` is `folder` or lies beneath it. */
export function contains(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== ".." && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}
