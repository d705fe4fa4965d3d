import { SkyquiltError } from "../../base/errors.js";
import { type Fetched, fetchPatiently } from "./fetch.js";

/** One object on a server. */
export interface RemoteObject {
  readonly url: URL;
  /** Adds whatever proves the right to read it. */
  sign(headers: Readonly<Record<string, string>>): Readonly<Record<string, string>>;
}

export interface FetchedRange {
  readonly bytes: Buffer;
  readonly size: number;
  readonly modifiedMs: number;
  readonly version: string;
}

/** A listing and a read spell an ETag with or without quotes. */
export function remoteVersion(size: number, tag: string): string {
  return `${size}:${tag.replace(/^W\/|"/g, "")}`;
}

/** Undefined if there is no such object, or it no longer reaches that far. The range may end past the object. */
export async function fetchRange(
  object: RemoteObject,
  start: number,
  length: number,
  signal?: AbortSignal,
): Promise<FetchedRange | undefined> {
  const range = `bytes=${start}-${start + length - 1}`;
  const fetched = await fetchPatiently({
    url: object.url,
    headers: () => object.sign({ range }),
    mostBytes: length,
    signal,
  });
  const { status, headers, body } = fetched;
  if (status === 404 || status === 410 || status === 416) return undefined;
  if (status !== 206) throw refusal(fetched);
  const [, first, size] = /^bytes (\d+)-\d+\/(\d+)$/.exec(headers["content-range"] ?? "")?.map(Number) ?? [];
  if (first !== start || body.length !== Math.min(length, size - start))
    throw new SkyquiltError("io", "its server sent another range than was asked for");
  const modified = headers["last-modified"] ?? "";
  return {
    bytes: body,
    size,
    modifiedMs: Date.parse(modified) || 0,
    version: remoteVersion(size, headers.etag ?? modified),
  };
}

/** Of S3's explanation only the code is kept: the rest can quote the access key. */
export function refusal({ status, body }: Fetched): SkyquiltError {
  const code = /<Code>([A-Za-z]{1,60})<\/Code>/.exec(body.toString())?.[1];
  return new SkyquiltError("io", `its server answered with status ${status}${code ? ` (${code})` : ""}`);
}
