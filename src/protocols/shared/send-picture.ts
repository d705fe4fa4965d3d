import type { OutgoingHttpHeaders } from "node:http";
import { MessageChannel } from "node:worker_threads";
import type { FastifyReply } from "fastify";
import type { ServerState } from "../../catalog/server-state.js";
import { mediaTypeOf } from "../../encode/formats.js";
import type { Answer, Caller } from "../../engine/answers.js";
import type { Engine } from "../../engine/engine.js";
import { findLayer, type Layer } from "../../layers/layers.js";
import type { RenderJob } from "../../pipeline/job.js";
import { layersOfJob } from "../../pipeline/job.js";
import { onClosed } from "./answer.js";
import { clientOf } from "./public-url.js";

/** The system takes this much at once, however slow the reader. */
const SMALL_BODY = 2 ** 19;

/** Every protocol's last step. Tiles and thumbnails are likely to be repeated. */
export async function sendPicture(
  engine: Engine,
  reply: FastifyReply,
  job: RenderJob,
  isLikelyRepeated = false,
): Promise<FastifyReply> {
  const held = reply.request.headers["if-none-match"];
  const { current } = engine;
  const caller = callerOf(engine, reply);
  const answer = await engine.answers.get(job, {
    ...caller,
    isLikelyRepeated,
    holds: (candidate) => !!held && (held === "*" || held.includes(`"${candidate}"`)),
  });
  const { etag, body } = answer;
  const isStorable = answer.isStorable && !mayLackFiles(job, current.state);
  reply.header("etag", `"${etag}"`).header("cache-control", cacheControlOf(job, current.state, isStorable));
  if (!body) return reply.code(304).send();
  reply.type(job.lerc ? "application/octet-stream" : mediaTypeOf(job.output.format, body));
  // A watermark's file can change with no new state.
  if (isLikelyRepeated && isStorable && reply.request.method !== "POST" && !job.watermark && !answer.stream)
    reply.server.hotAnswers?.remember(
      reply.request.url,
      etag,
      reply.getHeaders() as OutgoingHttpHeaders,
      body.length,
      current,
    );
  return sendBody(engine, reply, answer, caller.client);
}

export function callerOf({ state }: Engine, reply: FastifyReply): Caller & { readonly client: string } {
  return {
    client: clientOf(reply.request, state.settings),
    onLeave: (listener) => onClosed(reply, () => reply.raw.writableFinished || listener()),
  };
}

export function sendBody(engine: Engine, reply: FastifyReply, answer: Answer, client: string): FastifyReply {
  const { body, stream, length, ownsBody } = answer;
  const { raw } = reply;
  if (stream) {
    if (length) reply.header("content-length", length);
    // Fastify would read all of it, for nobody.
    if (reply.request.method === "HEAD") stream.destroy();
    return reply.send(stream);
  }
  if (body && body.length > SMALL_BODY) {
    const held = engine.answers.memory.charge(client, body.length);
    onClosed(reply, () => held[Symbol.dispose]());
  }
  // In a host application, the host's hooks may keep the body.
  if (body && ownsBody && reply.server.hotAnswers) raw.once("finish", () => freeBuffer(body));
  return reply.send(body);
}

export function sendTile(engine: Engine, reply: FastifyReply, job: RenderJob): Promise<FastifyReply> {
  return sendPicture(engine, reply, job, true);
}

function mayLackFiles(job: RenderJob, { scanned }: ServerState): boolean {
  return layersOfJob(job).some(({ catalog }) =>
    job.view.kind === "item" ? scanned.get(catalog)?.snapshot.isUnchecked : scanned.get(catalog)?.mayLackFiles,
  );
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
