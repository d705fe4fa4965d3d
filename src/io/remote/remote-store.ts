import type { ByteSource } from "../byte-source.js";
import type { FileStore, Listing, StoredFile } from "../file-store.js";
import { readingFrom } from "./cancellation.js";
import type { RemoteObject } from "./remote-object.js";
import { RemoteSource } from "./remote-source.js";

export type RemoteListing = Pick<Listing, "files" | "folders" | "refused">;

export function onlyFile(file: StoredFile | undefined, path: string): RemoteListing {
  return {
    files: file ? [file] : [],
    folders: [],
    refused: file ? [] : [{ path, reason: "its server has no such file" }],
  };
}

/** What web servers and buckets have in common: no change events, no local names, and a version on every read. */
export abstract class RemoteStore implements FileStore {
  readonly readsAtOnce: number = 16;

  protected abstract listFiles(folder: string, onStep?: () => void): Promise<RemoteListing>;
  protected abstract objectAt(path: string): RemoteObject;

  async list(folder: string, onStep?: () => void): Promise<Listing> {
    return { identity: "", volume: "", ...(await this.listFiles(folder, onStep)) };
  }

  async open(file: StoredFile): Promise<ByteSource> {
    return new RemoteSource(this.objectAt(file.path), file);
  }

  reading(file: StoredFile, signal: AbortSignal | undefined): Disposable {
    return readingFrom(this.objectAt(file.path).url, signal);
  }

  isUnchanged(): boolean {
    return true;
  }

  watch(): undefined {
    return undefined;
  }

  localPath(): undefined {
    return undefined;
  }
}
