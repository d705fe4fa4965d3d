import { closeSync, constants, fstatSync, openSync, readSync, type Stats } from "node:fs";
import { LRUCache } from "lru-cache";
import { ioError, isOutOfHandles, outOfHandles, SkyquiltError, systemCode } from "../base/errors.js";
import { type ByteSource, changed } from "./byte-source.js";

const MOST_OPEN_FILES = 128;
let mostOpen = MOST_OPEN_FILES;
const IDLE_MS = 10_000;

// Idle files are closed, because an open one cannot be replaced on Windows and keeps its disk space elsewhere.
const descriptors = new LRUCache<FileSource, number>({
  max: MOST_OPEN_FILES,
  dispose: (descriptor) => closeSync(descriptor),
});
let isClosingSoon = false;

/** Lowers how many files this thread keeps open. */
export function limitOpenFiles(most: number): void {
  mostOpen = Math.max(1, Math.min(MOST_OPEN_FILES, most));
}

/** Differs between any two states of a file. */
export function versionOf(stats: Stats): string {
  return `${stats.size}:${stats.mtimeMs}:${stats.ctimeMs}:${stats.ino}`;
}

/** One version of a local file. Calls are synchronous: twenty times cheaper, and readers run on worker threads. */
export class FileSource implements ByteSource {
  readonly size: number;
  private readonly path: string;
  private readonly version: string;

  /** With a `version`, any other state of the file is refused. */
  constructor(path: string, version?: string) {
    this.path = path;
    const stats = this.open(version);
    this.size = stats.size;
    this.version = versionOf(stats);
  }

  readInto(target: Uint8Array, position: number): void {
    if (!descriptors.has(this)) this.open(this.version);
    const descriptor = descriptors.get(this) as number;
    for (let done = 0; done < target.length; ) {
      let count: number;
      try {
        count = readSync(descriptor, target, done, target.length - done, position + done);
      } catch (error) {
        this.close();
        throw ioError("read the file", error);
      }
      if (count === 0) throw changed();
      done += count;
    }
  }

  close(): void {
    descriptors.delete(this);
  }

  private open(version: string | undefined): Stats {
    let descriptor: number | undefined;
    while (descriptors.size >= mostOpen) descriptors.pop();
    try {
      // Without O_NONBLOCK, a named pipe in the file's place would hang the thread.
      descriptor = openSync(this.path, constants.O_RDONLY | (constants.O_NONBLOCK ?? 0));
      const stats = fstatSync(descriptor);
      if (version !== undefined && versionOf(stats) !== version) throw changed();
      if (!stats.isFile()) throw new SkyquiltError("io", "it is not a regular file");
      descriptors.set(this, descriptor);
      if (!isClosingSoon) setTimeout(closeAll, IDLE_MS).unref();
      isClosingSoon = true;
      return stats;
    } catch (error) {
      if (descriptor !== undefined) closeSync(descriptor);
      if (error instanceof SkyquiltError) throw error;
      if (isOutOfHandles(error)) {
        if (descriptors.size === 0) throw outOfHandles();
        descriptors.clear();
        return this.open(version);
      }
      throw version !== undefined && systemCode(error) === "ENOENT" ? changed() : ioError("open the file", error);
    }
  }
}

function closeAll(): void {
  isClosingSoon = false;
  descriptors.clear();
}
