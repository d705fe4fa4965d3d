import type { OutgoingHttpHeaders } from "node:http";
import type { FastifyReply } from "fastify";
import { mediaTypeOf } from "../render/encode/formats.js";
import type { Engine } from "../render/engine.js";
import type { RenderJob } from "../render/job.js";

/** Clients may keep a picture but must ask before reusing it, so none is ever stale. Asking costs no render. */
const REVALIDATE = "no-cache";

/** Every protocol's last step. Tiles and thumbnails are likely to be repeated. */
export async function sendPicture(
  engine: Engine,
  reply: FastifyReply,
  job: RenderJob,
  isLikelyRepeated = false,
): Promise<FastifyReply> {
  const held = reply.request.headers["if-none-match"];
  const { raw } = reply;
  const { current } = engine;
  const { etag, body, isStorable } = await engine.answers.get(job, {
    isLikelyRepeated,
    holds: (candidate) => !!held && (held === "*" || held.includes(`"${candidate}"`)),
    onLeave: (listener) => (raw.destroyed ? listener() : raw.once("close", () => raw.writableEnded || listener())),
  });
  reply.header("etag", `"${etag}"`).header("cache-control", isStorable ? REVALIDATE : "no-store");
  if (!body) return reply.code(304).send();
  reply.type(mediaTypeOf(job.output.format, body));
  // A watermark's file can change with no new edition.
  if (isLikelyRepeated && isStorable && !job.watermark)
    reply.server.hotAnswers?.remember(
      reply.request.url,
      etag,
      reply.getHeaders() as OutgoingHttpHeaders,
      body.length,
      current,
    );
  return reply.send(body);
}
