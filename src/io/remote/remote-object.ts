import { SkyquiltError } from "../../base/errors.js";
import type { StoredFile } from "../file-store.js";
import type { Fetched, Wanted } from "./request.js";

/** One object on a server. */
export interface RemoteObject {
  /** Names it, and is not where requests go. */
  readonly url: string;
  get(wanted: Wanted): Promise<Fetched>;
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
  const fetched = await object.get({ range: [start, start + length - 1], signal });
  const { status, headers, body } = fetched;
  if (status === 404 || status === 410 || status === 416) return undefined;
  if (status !== 206 && status !== 200) throw new RefusalError(fetched);
  const range = headers["content-range"];
  const [, first, size] = range ? (/^bytes (\d+)-\d+\/(\d+)$/.exec(range)?.map(Number) ?? []) : [0, start, body.length];
  const bytes = range ? body : body.subarray(start);
  if (first !== start || bytes.length !== Math.min(length, size - start))
    throw new SkyquiltError("io", "its server sent another range than was asked for");
  const modified = headers["last-modified"] ?? "";
  return {
    bytes,
    size,
    modifiedMs: Date.parse(modified) || 0,
    version: remoteVersion(size, headers.etag ?? modified),
  };
}

/** By a read of one byte: a presigned URL allows no HEAD, and this shows at once whether ranges work. */
export async function statObject(object: RemoteObject, path: string): Promise<StoredFile | undefined> {
  const found = await fetchRange(object, 0, 1);
  return found && { path, size: found.size, modifiedMs: found.modifiedMs, version: found.version };
}

/** Of S3's explanation only the code is kept: the rest can quote the access key. */
export class RefusalError extends SkyquiltError {
  readonly status: number;

  constructor({ status, body }: Fetched, note = "") {
    const code = /<Code>([A-Za-z]{1,60})<\/Code>/.exec(body.toString())?.[1];
    super("io", `its server answered with status ${status}${code ? ` (${code})` : ""}${note}`);
    this.status = status;
  }
}
