import type { ByteSource } from "./byte-source.js";

/** A file as a listing shows it. Paths are relative to the store, with forward slashes. */
export interface StoredFile {
  readonly path: string;
  readonly size: number;
  readonly modifiedMs: number;
  /** Differs between any two states of the file: size, times and inode, or an ETag. */
  readonly version: string;
}

export interface Listing {
  /** Differs when another folder has taken this one's place. */
  readonly identity: string;
  /** Differs when the folder is on another volume, as it is when a mount is lost. */
  readonly volume: string;
  readonly files: readonly StoredFile[];
  readonly folders: readonly string[];
  /** Entries that were passed over, and why. */
  readonly refused: readonly { readonly path: string; readonly reason: string }[];
}

/** A folder whose entries are examined when they are asked for. */
export interface Directory extends Pick<Listing, "identity" | "volume"> {
  readonly names: readonly string[];
  /** Those that are not there are left out. */
  examine(names: readonly string[], onStep?: () => void): Promise<Listing>;
}

/** Where a catalog's files are kept. */
export interface FileStore {
  /** How many files are worth opening side by side. */
  readonly readsAtOnce: number;
  /** One folder, "" for the top. Throws if it cannot be listed. A long listing calls `onStep` as it goes. */
  list(folder: string, onStep?: () => void): Promise<Listing>;
  /** Where single entries can be examined, at any later time, a folder is listed without examining them all. */
  directory?(folder: string): Directory;
  /** Reads fail with the code `changed` once the file is no longer this version. */
  open(file: StoredFile): Promise<ByteSource>;
  /** Until it is disposed, marks the file as being read. Its requests are cancelled once all such reads have aborted. */
  reading?(file: StoredFile, signal: AbortSignal | undefined): Disposable;
  /** Whether what was read since opening is still this version. */
  isUnchanged(file: StoredFile): boolean;
  /** Calls back when something in that one folder changes, with its name if that is known. Undefined where the store cannot tell. */
  watch(folder: string, onChange: (name?: string) => void): { close(): void } | undefined;
  /** For programs that open files by name. */
  localPath(file: StoredFile): string | undefined;
}
