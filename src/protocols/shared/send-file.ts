import { posix } from "node:path";
import { Readable } from "node:stream";
import type { FastifyReply } from "fastify";
import { quote, SkyquiltError } from "../../base/errors.js";
import { hashOf } from "../../base/hash.js";
import type { Item } from "../../catalog/index/item.js";
import type { ServerState } from "../../catalog/server-state.js";
import { type ByteSource, readUpTo } from "../../io/byte-source.js";
import type { Layer } from "../../layers/layers.js";

const CHUNK_BYTES = 2 ** 18;

export function mayDownload({ catalogs }: Layer, catalog: string): boolean {
  return catalogs.some(({ name, allowItemDownload }) => name === catalog && allowItemDownload);
}

export function downloadRefusal({ name }: Layer): SkyquiltError {
  return new SkyquiltError("forbidden", `The files of ${quote(name)} may not be downloaded: AllowItemDownload is off.`);
}

/** Sends a source file as it is, or one range of it. If it changes on the way, the download breaks off. */
export async function sendFile(
  reply: FastifyReply,
  layer: Layer,
  { catalog, item }: { readonly catalog: string; readonly item: Item },
  state: ServerState,
): Promise<FastifyReply> {
  if (!mayDownload(layer, catalog)) throw downloadRefusal(layer);
  if (item.scene) throw new SkyquiltError("not-found", "A STAC item is no file; its own catalog links to its assets.");
  const { file } = item.assets[0];
  const { method, headers } = reply.request;
  const etag = `"${hashOf(`${file.path} ${file.version}`)}"`;
  const range = (headers["if-range"] ?? etag) === etag ? rangeIn(headers.range, file.size) : undefined;
  const [start, end] = range ?? [0, file.size];
  reply
    .header("cache-control", reply.getHeader("cache-control") ?? "no-cache")
    .header("accept-ranges", "bytes")
    .header("etag", etag);
  if (headers["if-none-match"]?.includes(etag)) return reply.code(304).send();
  if (range && start >= end) return reply.code(416).header("content-range", `bytes */${file.size}`).send();
  const bytes = await state.catalog(catalog).store.open(file);
  if (range) reply.code(206).header("content-range", `bytes ${start}-${end - 1}/${file.size}`);
  const stream = Readable.from(chunksOf(bytes, start, method === "HEAD" ? start : end), { objectMode: false });
  stream.once("close", () => void bytes.close());
  return reply
    .type("application/octet-stream")
    .header("content-length", end - start)
    .header("content-disposition", attachment(posix.basename(file.path)))
    .send(stream);
}

/** The end is exclusive. Several ranges, or a header that makes no sense, mean the whole file. */
function rangeIn(header: string | undefined, size: number): [start: number, end: number] | undefined {
  const [, first, last] = /^bytes=\s*(\d*)-(\d*)\s*$/i.exec(header ?? "") ?? [];
  if (!first) return last ? [Math.max(0, size - Number(last)), size] : undefined;
  return last && Number(last) < Number(first) ? undefined : [Number(first), Math.min(size, Number(last || size) + 1)];
}

export async function* chunksOf(source: ByteSource, start: number, end: number): AsyncIterable<Buffer> {
  for (let at = start; at < end; at += CHUNK_BYTES) yield await readUpTo(source, at, Math.min(CHUNK_BYTES, end - at));
}

export function attachment(name: string): string {
  const exact = encodeURIComponent(name).replace(/['()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
  return `attachment; filename="${name.replace(/[^\w .-]/g, "_")}"; filename*=UTF-8''${exact}`;
}
