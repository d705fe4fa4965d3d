import { unescape as decodeLeniently } from "node:querystring";
import { fetchPatiently } from "./fetch.js";
import { type RemoteObject, statObject } from "./remote-object.js";
import { onlyFile, type RemoteListing, RemoteStore } from "./remote-store.js";

/** One file on a web server. A user and password in the URL are sent as Basic authentication. */
export class UrlStore extends RemoteStore {
  private readonly url: URL;

  constructor(url: string) {
    super();
    this.url = new URL(url);
  }

  protected objectAt(): RemoteObject {
    return { url: this.url.href, get: (wanted) => fetchPatiently(this.url, () => ({}), wanted) };
  }

  protected async listFiles(): Promise<RemoteListing> {
    const path = decodeLeniently(this.url.pathname).split("/").at(-1) || "image";
    return onlyFile(await statObject(this.objectAt(), path), path);
  }
}
