import type Aws4 from "aws4";
import { ioError } from "../../base/errors.js";
import { requireLibrary } from "../../base/require-library.js";
import { parseXml, type XmlElement } from "../../base/xml-reader.js";
import type { Listing, StoredFile } from "../file-store.js";
import { fetchPatiently } from "./fetch.js";
import { type RemoteObject, refusal, remoteVersion } from "./remote-object.js";
import { RemoteStore } from "./remote-store.js";

const LONGEST_PAGE = 16 * 2 ** 20;

/** The objects under a prefix of a bucket, with the usual `AWS_*` variables. With no access key, requests are unsigned. */
export class S3Store extends RemoteStore {
  private readonly bucket: string;
  /** Empty, or ends with a slash. */
  private readonly prefix: string;
  private readonly wanted: (name: string) => boolean;
  private readonly stem: string;

  /** Listings show only the names that begin with `stem`, and that `wanted` accepts. */
  constructor(url: string, wanted: (name: string) => boolean, stem = "") {
    super();
    const [bucket = "", ...folders] = url.slice("s3://".length).split("/").filter(Boolean);
    this.bucket = bucket;
    this.prefix = folders.map((folder) => `${folder}/`).join("");
    this.wanted = wanted;
    this.stem = stem;
  }

  protected objectAt(path: string): RemoteObject {
    return this.address(`${this.prefix}${path}`.split("/").map(encode).join("/"));
  }

  protected async listFiles(
    folder: string,
    onStep?: () => void,
  ): Promise<Pick<Listing, "files" | "folders" | "refused">> {
    const files: StoredFile[] = [];
    const folders: string[] = [];
    const start = `${this.prefix}${folder && `${folder}/`}`;
    for await (const entry of this.entries(start + this.stem)) {
      onStep?.();
      const isFolder = entry.name === "CommonPrefixes";
      const name = textOf(entry, isFolder ? "Prefix" : "Key")
        .slice(start.length)
        .replace(/\/$/, "");
      if (!name || !this.wanted(name)) continue;
      const path = folder ? `${folder}/${name}` : name;
      if (isFolder) folders.push(path);
      else files.push(fileOf(entry, path));
    }
    return { files, folders, refused: [] };
  }

  private async *entries(prefix: string): AsyncGenerator<XmlElement, void> {
    const tokens = new Set<string>();
    for (let token = ""; !tokens.has(token); ) {
      tokens.add(token);
      const page = await this.listPage(prefix, token);
      yield* page.children.filter(({ name }) => name === "Contents" || name === "CommonPrefixes");
      if (textOf(page, "IsTruncated") !== "true") return;
      token = textOf(page, "NextContinuationToken");
    }
    // Half a listing would pass for the other files having been deleted.
    throw ioError("list the bucket", "its server cuts the listing short, and gives no way to the rest");
  }

  private async listPage(prefix: string, token: string): Promise<XmlElement> {
    const { url, sign } = this.address(
      `?list-type=2&delimiter=%2F&prefix=${encode(prefix)}${token && `&continuation-token=${encode(token)}`}`,
    );
    const fetched = await fetchPatiently({ url, headers: () => sign({}), mostBytes: LONGEST_PAGE });
    if (fetched.status !== 200) throw refusal(fetched);
    try {
      const page = parseXml(fetched.body.toString());
      if (page.name === "ListBucketResult") return page;
    } catch {
      // Reported below.
    }
    throw ioError("list the bucket", "its server's answer is not a listing");
  }

  private address(rest: string): RemoteObject {
    if (!/^[^\s?#@]+$/.test(this.bucket))
      throw ioError("reach the bucket", "what follows s3:// is not a bucket's name");
    const { env } = process;
    const region = env.AWS_REGION || env.AWS_DEFAULT_REGION || "us-east-1";
    const endpoint = (env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL)?.replace(/\/+$/, "");
    // Amazon's certificate does not cover a bucket name that has dots.
    const isInPath = endpoint || this.bucket.includes(".");
    const base = isInPath
      ? `${endpoint || `https://s3.${region}.amazonaws.com`}/${this.bucket}`
      : `https://${this.bucket}.s3.${region}.amazonaws.com`;
    if (!URL.canParse(base)) throw ioError("reach the bucket", "AWS_ENDPOINT_URL is not a URL");
    const url = new URL(`${base}/${rest}`);
    const {
      AWS_ACCESS_KEY_ID: accessKeyId,
      AWS_SECRET_ACCESS_KEY: secretAccessKey,
      AWS_SESSION_TOKEN: sessionToken,
    } = env;
    return {
      url,
      sign(headers) {
        if (!accessKeyId || !secretAccessKey) return headers;
        const request = {
          service: "s3",
          region,
          host: url.host,
          path: url.pathname + url.search,
          headers: { ...headers },
        };
        const { sign }: typeof Aws4 = requireLibrary("aws4");
        return sign(request, { accessKeyId, secretAccessKey, sessionToken }).headers as Record<string, string>;
      },
    };
  }
}

function fileOf(entry: XmlElement, path: string): StoredFile {
  const size = Number(textOf(entry, "Size"));
  const modifiedMs = Date.parse(textOf(entry, "LastModified")) || 0;
  return { path, size, modifiedMs, version: remoteVersion(size, textOf(entry, "ETag")) };
}

function textOf(parent: XmlElement, name: string): string {
  return parent.children.find((child) => child.name === name)?.text ?? "";
}

/** As a signature has it. */
function encode(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}
