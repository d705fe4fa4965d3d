import type { StoredFile } from "../file-store.js";
import { RefusalError, type RemoteObject, statObject } from "./remote-object.js";
import { onlyFile, type RemoteListing, RemoteStore } from "./remote-store.js";
import { encode, S3Bucket, type S3Settings } from "./s3-bucket.js";
import { listKeys } from "./s3-listing.js";

interface Folder {
  readonly files: StoredFile[];
  readonly folders: string[];
}

/** The objects under a prefix of a bucket. */
export class S3Store extends RemoteStore {
  private readonly url: string;
  private readonly bucket: S3Bucket;
  /**
   * Empty, or ends with a slash. A doubled slash is more often a slip than a part of the keys, so the prefix as it is
   * written comes second, for where the first finds nothing.
   */
  private readonly prefixes: string[];
  private readonly wanted: (name: string) => boolean;
  private readonly one: { readonly name: string; readonly stem: string } | undefined;
  /** What the last listing of the top found in the other folders. Each answers once. */
  private listed: Map<string, Folder> = new Map();

  /** Listings show only the names that `wanted` accepts. With `one`, only that object and others with its stem. */
  constructor(url: string, wanted: (name: string) => boolean, settings: S3Settings = {}, one?: S3Store["one"]) {
    super();
    const [, bucket, prefix] = /^s3:\/\/+([^/]*)\/?(.*)$/is.exec(url) ?? ["", "", ""];
    const written = prefix.replace(/[^/]$/, "$&/");
    this.url = `${settings.endpoint ?? ""} ${url}`;
    this.bucket = S3Bucket.named(bucket, settings);
    this.prefixes = [...new Set([written.replace(/(?<=^|\/)\/+/g, ""), written])];
    this.wanted = wanted;
    this.one = one;
  }

  protected objectAt(path: string): RemoteObject {
    const { bucket, prefixes } = this;
    return {
      url: `${this.url}/${path}`,
      async get(wanted) {
        const [first, second] = prefixes.map((prefix) => `${prefix}${path}`.split("/").map(encode).join("/"));
        const fetched = await bucket.get(first, wanted);
        if (!second || (fetched.status !== 404 && fetched.status !== 403)) return fetched;
        return bucket.get(second, wanted);
      },
    };
  }

  protected async listFiles(folder: string, onStep?: () => void): Promise<RemoteListing> {
    const found = (folder && this.listed.get(folder)) || (await this.listAnew(folder, onStep));
    this.listed.delete(folder);
    return { refused: [], ...found };
  }

  private async listAnew(folder: string, onStep?: () => void): Promise<Folder | RemoteListing> {
    const { one } = this;
    const isFlat = !folder && !one;
    try {
      const tree = await this.listTree(folder, isFlat, onStep);
      if (isFlat) this.listed = tree;
      return tree.get(folder) as Folder;
    } catch (error) {
      if (!(error instanceof RefusalError && error.status === 403)) throw error;
      if (one) return onlyFile(await statObject(this.objectAt(one.name), one.name), one.name);
      // A policy can allow listing only folder by folder.
      if (isFlat) return (await this.listTree(folder, false, onStep)).get(folder) as Folder;
      throw error;
    }
  }

  private async listTree(top: string, isFlat: boolean, onStep?: () => void): Promise<Map<string, Folder>> {
    const tree = new Map<string, Folder>([[top, { files: [], folders: [] }]]);
    const holderOf = (path: string): Folder => {
      const name = path.slice(0, Math.max(0, path.lastIndexOf("/")));
      if (!tree.has(name)) {
        holderOf(name).folders.push(name);
        tree.set(name, { files: [], folders: [] });
      }
      return tree.get(name) as Folder;
    };
    let count = 0;
    for (const prefix of this.prefixes) {
      if (count > 0) break;
      await listKeys(this.bucket, prefix + (top && `${top}/`) + (this.one?.stem ?? ""), isFlat, (key, facts) => {
        onStep?.();
        count++;
        const path = key.slice(prefix.length);
        if (!path.split("/").every((name) => !name || this.wanted(name))) return;
        const { files } = holderOf(path);
        if (path && !path.endsWith("/")) files.push({ path, ...facts });
      });
    }
    return tree;
  }
}
