import { posix } from "node:path";
import { Readable } from "node:stream";
import type { FastifyReply } from "fastify";
import { badArgument, quote, SkyquiltError } from "../../base/errors.js";
import { type ByteSource, readUpTo } from "../../io/byte-source.js";
import type { Call } from "./call.js";
import { findSubject, itemIn } from "./subject.js";

const CHUNK_BYTES = 2 ** 18;

/** Sends a source file as it is. If it changes on the way, the download breaks off. */
export async function getItem({ context, query, request, reply }: Call): Promise<FastifyReply> {
  const { state } = context;
  const { file, layer } = findSubject(query, context);
  if (!file || !itemIn(query)) throw badArgument("item", itemIn(query), "the path of one file");
  if (!layer.catalogs.some(({ name, allowItemDownload }) => name === file.catalog && allowItemDownload))
    throw new SkyquiltError(
      "forbidden",
      `The files of ${quote(layer.name)} may not be downloaded: AllowItemDownload is off.`,
    );

  if (file.item.scene)
    throw new SkyquiltError("not-found", "A STAC item is no file; its own catalog links to its assets.");
  const stored = file.item.assets[0].file;
  const bytes = await state.catalog(file.catalog).store.open(stored);
  const stream = Readable.from(chunksOf(bytes, request.method === "HEAD" ? 0 : stored.size), { objectMode: false });
  stream.once("close", () => void bytes.close());
  return reply
    .type("application/octet-stream")
    .header("content-length", stored.size)
    .header("content-disposition", attachment(posix.basename(stored.path)))
    .header("cache-control", reply.getHeader("cache-control") ?? "no-cache")
    .send(stream);
}

async function* chunksOf(source: ByteSource, size: number): AsyncIterable<Buffer> {
  for (let at = 0; at < size; at += CHUNK_BYTES) yield await readUpTo(source, at, CHUNK_BYTES);
}

function attachment(name: string): string {
  const exact = encodeURIComponent(name).replace(/['()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
  return `attachment; filename="${name.replace(/[^\w .-]/g, "_")}"; filename*=UTF-8''${exact}`;
}
