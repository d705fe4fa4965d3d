import type { OutgoingHttpHeaders } from "node:http";
import { MessageChannel } from "node:worker_threads";
import type { FastifyReply } from "fastify";
import type { ServerState } from "../../catalog/server-state.js";
import { mediaTypeOf } from "../../encode/formats.js";
import type { Engine } from "../../engine/engine.js";
import { findLayer, type Layer } from "../../layers/layers.js";
import type { RenderJob } from "../../pipeline/job.js";
import { layersOfJob } from "../../pipeline/job.js";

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
  const { etag, body, isStorable, ownsBody } = await engine.answers.get(job, {
    isLikelyRepeated,
    holds: (candidate) => !!held && (held === "*" || held.includes(`"${candidate}"`)),
    onLeave: (listener) => (raw.destroyed ? listener() : raw.once("close", () => raw.writableEnded || listener())),
  });
  reply.header("etag", `"${etag}"`).header("cache-control", cacheControlOf(job, current.state, isStorable));
  if (!body) return reply.code(304).send();
  reply.type(mediaTypeOf(job.output.format, body));
  // A watermark's file can change with no new state.
  if (isLikelyRepeated && isStorable && !job.watermark)
    reply.server.hotAnswers?.remember(
      reply.request.url,
      etag,
      reply.getHeaders() as OutgoingHttpHeaders,
      body.length,
      current,
    );
  // In a host application, the host's hooks may keep the body.
  if (ownsBody && reply.server.hotAnswers) raw.once("finish", () => freeBuffer(body));
  return reply.send(body);
}

export function sendTile(engine: Engine, reply: FastifyReply, job: RenderJob): Promise<FastifyReply> {
  return sendPicture(engine, reply, job, true);
}

/** That of the strictest catalog. By default clients must ask before reusing a picture, which costs no render. */
function cacheControlOf(job: RenderJob, state: ServerState, isStorable: boolean): string {
  let [maxAge, isPrivate] = [Infinity, false];
  for (const { catalog } of layersOfJob(job)) {
    const [{ access, cacheControl }] = (findLayer(state, catalog) as Layer).catalogs;
    maxAge = Math.min(maxAge, cacheControl.maxAge);
    isPrivate ||= !!access;
  }
  const reuse = !isStorable ? "no-store" : maxAge > 0 ? `max-age=${maxAge}` : "no-cache";
  return isPrivate ? `private, ${reuse}` : isStorable && maxAge > 0 ? `public, ${reuse}` : reuse;
}

/** What is transferred through a closed port is dropped. Node 20 has no `ArrayBuffer.prototype.transfer`. */
const { port1: nowhere } = new MessageChannel();
nowhere.close();

/**
 * Frees a buffer's memory now, and leaves every view of it empty. Left to the collector, a stream of large buffers
 * brings on a full collection several times a second.
 */
function freeBuffer({ buffer }: Uint8Array): void {
  if (buffer instanceof ArrayBuffer) nowhere.postMessage(undefined, [buffer]);
}
