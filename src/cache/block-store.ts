import { randomBytes } from "node:crypto";
import {
  closeSync,
  existsSync,
  fstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { mkdir, readFile, rename as renameLater, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { isMainThread } from "node:worker_threads";
import { messageOf, systemCode } from "../base/errors.js";
import { Budget } from "./budget.js";
import { Entry } from "./entry.js";
import type { EntryKind } from "./layout.js";
import { BUCKET_FOLDER, diskBytes, ENTRY_FILE, type EntryName, entryPath, kindFolder } from "./layout.js";

const LARGEST_ENTRY = 2 ** 28;
const LONGEST_BACKLOG = 64 * 2 ** 20;
const RENAME_ATTEMPTS = 3;
const COMPLAINT_EVERY_MS = 60_000;

/** What a thread needs in order to use a store. It can be posted. */
export interface StoreHandle {
  readonly root: string;
  readonly size: number;
  readonly budget: BigInt64Array;
  /** Whether the main thread too may wait for room. */
  readonly isBatch?: boolean;
}

/** Checksummed files under a root. Whatever goes wrong with the disk is a miss or a skipped write, never an error. */
export class BlockStore {
  private readonly root: string;
  private readonly budget: Budget;
  private readonly warn: (message: string) => void;
  private readonly mayBlock: boolean;
  private readonly writer: string = randomBytes(6).toString("hex");
  private readonly lanes: Promise<unknown>[] = [Promise.resolve(), Promise.resolve()];
  private writes = 0;
  private backlog = 0;
  private lastComplaint: number = -Infinity;

  constructor({ root, size, budget, isBatch }: StoreHandle, warn: (message: string) => void) {
    this.root = root;
    this.budget = new Budget(size, budget);
    this.warn = warn;
    this.mayBlock = !isMainThread || !!isBatch;
  }

  has(name: EntryName): boolean {
    return existsSync(entryPath(this.root, name));
  }

  hasAny(layer: string, kind: EntryKind): boolean {
    try {
      const folder = kindFolder(this.root, layer, kind);
      const isEntry = (name: string): boolean => ENTRY_FILE.test(name) && !name.endsWith(".tmp");
      return readdirSync(folder).some(
        (name) => BUCKET_FOLDER.test(name) && readdirSync(join(folder, name)).some(isEntry),
      );
    } catch {
      return false;
    }
  }

  /** The caller frees the entry. Giving the longest possible payload saves a system call. */
  read(name: EntryName, longest?: number): Entry | undefined {
    const path = entryPath(this.root, name);
    // A failed open builds an error with a stack, which costs more than this second call.
    if (!existsSync(path)) return undefined;
    let entry: Entry | undefined;
    try {
      const descriptor = openSync(path, "r");
      try {
        entry = new Entry(longest ?? Math.min(LARGEST_ENTRY, fstatSync(descriptor).size));
        if (entry.verify(name.key, readSync(descriptor, entry.room()))) return entry;
      } finally {
        closeSync(descriptor);
      }
      rmSync(path, { force: true });
    } catch (error) {
      if (systemCode(error) !== "ENOENT") this.complain("read", error);
    }
    entry?.[Symbol.dispose]();
    return undefined;
  }

  /** Returns whether the entry was stored. Readers see all of it or none. */
  write(name: EntryName, entry: Entry): boolean {
    const bytes = entry.seal(name.key);
    if (!this.budget.reserve(diskBytes(bytes.length), this.mayBlock)) return false;
    const path = entryPath(this.root, name);
    const temporary = `${path}.${this.writer}.tmp`;
    try {
      this.writeInFolder(temporary, bytes);
      rename(temporary, path);
      this.budget.noteStored(name.kind, diskBytes(bytes.length));
      return true;
    } catch (error) {
      this.budget.noteFailedWrite();
      this.complain("write to", error);
      try {
        rmSync(temporary, { force: true });
      } catch {
        // The next sweep removes it.
      }
      return false;
    }
  }

  readBytes(name: EntryName): Buffer | undefined {
    using entry = this.read(name);
    return entry && Buffer.from(entry.payload());
  }

  writeBytes(name: EntryName, payload: Uint8Array): boolean {
    using entry = Entry.holding(payload);
    return this.write(name, entry);
  }

  /** As `readBytes`, for a thread that must not wait for the disk. */
  async readLater(name: EntryName): Promise<Buffer | undefined> {
    const file = await readFile(entryPath(this.root, name)).catch(() => undefined);
    return file && Entry.unpack(name.key, file);
  }

  /** The same for `writeBytes`. What a slow disk cannot keep up with is not stored. */
  writeLater(name: EntryName, payload: Uint8Array): Promise<boolean> {
    if (this.backlog + payload.length > LONGEST_BACKLOG) return Promise.resolve(false);
    using entry = Entry.holding(payload);
    const bytes = Buffer.from(entry.seal(name.key));
    if (!this.budget.reserve(diskBytes(bytes.length), this.mayBlock)) return Promise.resolve(false);
    this.backlog += bytes.length;
    // Two at a time, so that libuv keeps threads for other work.
    const lane = this.writes++ % this.lanes.length;
    const written = this.lanes[lane].then(() => this.writeNow(name, bytes, lane));
    this.lanes[lane] = written;
    return written.finally(() => {
      this.backlog -= bytes.length;
    });
  }

  async flushed(): Promise<void> {
    await Promise.all(this.lanes);
  }

  private async writeNow(name: EntryName, bytes: Buffer, lane: number): Promise<boolean> {
    const path = entryPath(this.root, name);
    const temporary = `${path}.${this.writer}-${lane}.tmp`;
    try {
      await writeFile(temporary, bytes).catch(async (error) => {
        if (systemCode(error) !== "ENOENT") throw error;
        this.noteFolder(path, await mkdir(dirname(path), { recursive: true }));
        await writeFile(temporary, bytes);
      });
      await renameLater(temporary, path);
      this.budget.noteStored(name.kind, diskBytes(bytes.length));
      return true;
    } catch (error) {
      this.budget.noteFailedWrite();
      this.complain("write to", error);
      await rm(temporary, { force: true }).catch(() => {});
      return false;
    }
  }

  /** `first` is the highest folder that had to be made. */
  private noteFolder(path: string, first: string | undefined): void {
    this.budget.reserve(diskBytes(0), false);
    // Losing more than the last folder means that the root was emptied, and the count is too high.
    if (first !== dirname(path)) this.budget.requestSweep();
  }

  private writeInFolder(path: string, bytes: Buffer): void {
    try {
      writeFileSync(path, bytes);
    } catch (error) {
      if (systemCode(error) !== "ENOENT") throw error;
      this.noteFolder(path, mkdirSync(dirname(path), { recursive: true }));
      writeFileSync(path, bytes);
    }
  }

  private complain(action: string, error: unknown): void {
    if (performance.now() - this.lastComplaint < COMPLAINT_EVERY_MS) return;
    this.lastComplaint = performance.now();
    this.warn(
      `cannot ${action} the disk cache at ${this.root} (${systemCode(error) ?? messageOf(error)}); drawing from the imagery instead`,
    );
  }
}

/** On Windows a virus scanner or another reader may hold either file for a moment. */
function rename(from: string, to: string): void {
  for (let attempt = 1; ; attempt++) {
    try {
      renameSync(from, to);
      return;
    } catch (error) {
      if (attempt === RENAME_ATTEMPTS || !["EPERM", "EBUSY"].includes(systemCode(error) ?? "")) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, attempt);
    }
  }
}
