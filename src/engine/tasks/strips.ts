import { once } from "node:events";
import { SkyquiltError } from "../../base/errors.js";
import { joined } from "../../encode/encoder.js";
import type { RenderJob } from "../../pipeline/job.js";
import type { Pipelines } from "../../pipeline/pipelines.js";
import { Rendering } from "../../pipeline/render.js";
import type { ReadContext } from "../../stages/read-context.js";

/** Names one large picture, all of whose tasks go to one worker. */
export interface Session {
  readonly session: number;
}

export interface Parts {
  readonly parts: readonly Uint8Array[];
}

const renderings = new Map<number, Rendering>();
/** A GIF or WebP takes a core and much memory, so a worker has one encoded at a time. */
let encoding: Promise<unknown> = Promise.resolve();

/** Draws the strips of a large picture in turn, from 0, and gives the bytes that are final. */
export async function drawStrip(
  { session, job, index }: Session & { readonly job: RenderJob; readonly index: number },
  pipelines: Pipelines,
  context: ReadContext,
): Promise<Parts> {
  if (index === 0) renderings.set(session, new Rendering(job, pipelines));
  const rendering = renderingOf(session);
  await rendering.draw(rendering.strips[index], context);
  return { parts: [joined(rendering.writer.take())] };
}

export async function finishStrips({ session }: Session, _: Pipelines, context: ReadContext): Promise<Parts> {
  const { writer } = renderingOf(session);
  const { signal } = context;
  const earlier = encoding;
  const finishing = Promise.race([earlier, signal && once(signal, "abort")]).then(() => {
    context.check();
    return writer.finish(signal);
  });
  encoding = Promise.allSettled([earlier, finishing]).then(() => {});
  return { parts: (await finishing).map((part) => joined([part])) };
}

export async function dropStrips({ session }: Session): Promise<void> {
  renderings.delete(session);
}

function renderingOf(session: number): Rendering {
  const rendering = renderings.get(session);
  if (!rendering) throw new SkyquiltError("overloaded", "The thread that was drawing this picture was replaced.");
  return rendering;
}
