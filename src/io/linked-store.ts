import { readFile, stat } from "node:fs/promises";
import { ioError, quote, SkyquiltError, systemCode, unsupported } from "../base/errors.js";
import { isRemote } from "../base/urls.js";
import type { ByteSource } from "./byte-source.js";
import { FileSource, versionOf } from "./file-source.js";
import type { FileStore, Listing, StoredFile } from "./file-store.js";
import { LocalStore } from "./local-store.js";
import { readingFrom } from "./remote/cancellation.js";
import { fetchPatiently } from "./remote/fetch.js";
import { RefusalError, type RemoteObject, statObject } from "./remote/remote-object.js";
import { RemoteSource } from "./remote/remote-source.js";
import type { Headers, Wanted } from "./remote/request.js";
import { encode, S3Bucket, type S3Settings } from "./remote/s3-bucket.js";

export interface DocumentRequest {
  readonly href: string;
  /** JSON, to be posted. */
  readonly body?: string;
}

export interface FetchedDocument {
  /** Undefined if it is still the version that was known. */
  readonly bytes?: Buffer;
  readonly version?: string;
  /** Where it was found, after any redirects. */
  readonly href: string;
}

const DISK = new LocalStore("", true);

/**
 * The files that a catalog of links names, each by its URL or its whole path. Someone else chooses those, so only the
 * catalog's own origin and the given hosts are ever reached, on redirects too.
 */
export class LinkedStore implements FileStore {
  readonly readsAtOnce: number = 16;
  readonly reading: FileStore["reading"];
  private readonly home: URL | undefined;
  private readonly hosts: readonly string[];
  private readonly s3: S3Settings;

  constructor(home: string, hosts: readonly string[] = [], s3: S3Settings = {}) {
    this.home = isRemote(home) ? new URL(home) : undefined;
    this.hosts = hosts;
    this.s3 = s3;
    if (this.home || hosts.length > 0) this.reading = ({ path }, signal) => readingFrom(path, signal);
  }

  /** Why it may not be fetched, if it may not. */
  refusalOf(href: string): string | undefined {
    if (!isRemote(href)) return this.home ? "a remote catalog may not name a local file" : undefined;
    const { protocol, host } = new URL(href);
    const origin = `${protocol}//${host}`.toLowerCase();
    const isNamed = (entry: string): boolean => {
      const [, scheme, name] = /^(\w+:\/\/)?(.*)$/.exec(entry) as string[];
      const hasScheme = scheme ? scheme === `${protocol}//` : protocol !== "s3:";
      const bare = name.replace(protocol === "https:" ? /:443$/ : /:80$/, "");
      return hasScheme && (bare.startsWith("*.") ? host.endsWith(bare.slice(1)) : host.toLowerCase() === bare);
    };
    if (this.isAtHome(href) || this.hosts.some(isNamed)) return undefined;
    return `it lies at ${quote(origin)}, which the hosts of Stac do not name`;
  }

  /** Undefined if there is no such file. */
  async stat(href: string): Promise<StoredFile | undefined> {
    this.admit(href);
    if (isRemote(href)) return statObject(this.objectAt(href), href);
    const stats = await stat(href).catch((error) => {
      if (!["ENOENT", "ENOTDIR"].includes(systemCode(error) as string)) throw ioError("examine the file", error);
    });
    return stats?.isFile()
      ? { path: href, size: stats.size, modifiedMs: stats.mtimeMs, version: versionOf(stats) }
      : undefined;
  }

  /** Undefined if there is no such document. `known` is the version that the caller has. */
  async fetchDocument(
    { href, body }: DocumentRequest,
    mostBytes: number,
    known?: string,
  ): Promise<FetchedDocument | undefined> {
    this.admit(href);
    if (!isRemote(href)) {
      const file = await this.stat(href);
      if (!file || file.version === known) return file && { href, version: known };
      if (file.size > mostBytes) throw unsupported(`it is larger than ${mostBytes} bytes`);
      const bytes = await readFile(href).catch((error) => Promise.reject(ioError("read the file", error)));
      return { href, bytes, version: file.version };
    }
    const headers = {
      accept: "application/geo+json, application/json, */*",
      ...(known && !body && { "if-none-match": known }),
    };
    const fetched = await this.objectAt(href, headers).get({ mostBytes, body });
    const { status, url } = fetched;
    if (status === 404 || status === 410) return undefined;
    if (status === 304) return { href, version: known };
    if (status !== 200) throw new RefusalError(fetched);
    return { href: /^s3:/i.test(href) ? href : url.href, bytes: fetched.body, version: fetched.headers.etag };
  }

  async list(): Promise<Listing> {
    throw unsupported("a catalog of links has no folders");
  }

  async open(file: StoredFile): Promise<ByteSource> {
    this.admit(file.path);
    return isRemote(file.path)
      ? new RemoteSource(this.objectAt(file.path), file)
      : new FileSource(file.path, file.version);
  }

  isUnchanged(file: StoredFile): boolean {
    return isRemote(file.path) || DISK.isUnchanged(file);
  }

  /** `folder` is a whole local path. */
  watch(folder: string, onChange: () => void): { close(): void } {
    return DISK.watch(folder, onChange);
  }

  /** GDAL would follow the links inside a file, wherever they led. */
  localPath(): undefined {
    return undefined;
  }

  private admit(href: string): void {
    const refusal = this.refusalOf(href);
    if (refusal) throw new SkyquiltError("unsupported", refusal);
  }

  private isAtHome(href: string): boolean {
    const { protocol, host } = new URL(href);
    return protocol === this.home?.protocol && host === this.home.host;
  }

  private objectAt(href: string, headers: Headers = {}): RemoteObject {
    const url = new URL(href);
    const { home } = this;
    if (home?.username && this.isAtHome(href) && !url.username)
      Object.assign(url, { username: home.username, password: home.password });
    const mayFollow: Wanted["mayFollow"] = (next) => /^https?:$/.test(next.protocol) && !this.refusalOf(next.href);
    return {
      url: href,
      get: async (given) => {
        const wanted = { ...given, mayFollow };
        const fetched = await (url.protocol === "s3:"
          ? S3Bucket.named(url.host, this.s3).get(href.split("/").slice(3).map(encode).join("/"), wanted)
          : fetchPatiently(url, () => headers, wanted));
        const { location } = fetched.headers;
        if (fetched.status < 300 || fetched.status >= 400 || !location) return fetched;
        const refusal = URL.canParse(location, url.href) && this.refusalOf(new URL(location, fetched.url).href);
        throw new RefusalError(fetched, `, and is not followed${refusal ? `: ${refusal}` : ""}`);
      },
    };
  }
}
