import { unescape as decodeLeniently } from "node:querystring";
import type { Listing } from "../file-store.js";
import { fetchRange, type RemoteObject } from "./remote-object.js";
import { RemoteStore } from "./remote-store.js";

/** One file on a web server. A user and password in the URL are sent as Basic authentication. */
export class UrlStore extends RemoteStore {
  private readonly url: URL;

  constructor(url: string) {
    super();
    this.url = new URL(url);
  }

  protected objectAt(): RemoteObject {
    return { url: this.url, sign: (headers) => headers };
  }

  /** By a read of one byte: a presigned URL allows no HEAD, and this shows at once whether ranges work. */
  protected async listFiles(): Promise<Pick<Listing, "files" | "folders" | "refused">> {
    const path = decodeLeniently(this.url.pathname).split("/").at(-1) || "image";
    const found = await fetchRange(this.objectAt(), 0, 1);
    if (!found) return { files: [], folders: [], refused: [{ path, reason: "its server has no such file" }] };
    return {
      files: [{ path, size: found.size, modifiedMs: found.modifiedMs, version: found.version }],
      folders: [],
      refused: [],
    };
  }
}
