import { quote, SkyquiltError } from "../base/errors.js";
import { LARGEST_ANSWER } from "../cache/response-cache.js";
import { PictureWriter } from "../encode/picture-writer.js";
import { passingThrough } from "../formats/tile-memory.js";
import type { Rect } from "../geo/rect.js";
import { stripsOf } from "../geo/rect.js";
import { pictureOps } from "../raster/picture-ops.js";
import { PICTURE, Raster } from "../raster/raster.js";
import { drawStack, drawStackOrHandOver } from "../stages/merge/stack.js";
import { opsFor } from "../stages/ops-for.js";
import type { ReadContext } from "../stages/read-context.js";
import type { Job, RenderJob } from "./job.js";
import { layOver, overlayOf } from "./overlay.js";
import type { Pipelines } from "./pipelines.js";
import { plan } from "./plan.js";

/** The source tiles of anything larger than a screen would only push out those that will be used again. */
const MOST_STRIPS_KEPT = 4;

/** Some of a job's pixels, row after row. A picture's are premultiplied. */
export interface DrawnWindow {
  readonly samples: Uint8Array;
  /** For values. */
  readonly mask?: Uint8Array;
}

/** Draws and encodes a picture. */
export async function render(job: RenderJob, pipelines: Pipelines, context: ReadContext): Promise<Uint8Array> {
  const { region, drawings, place } = plan(job, pipelines);
  const writer = new PictureWriter(job, place);
  const overlay = job.watermark || job.notice ? await overlayOf(job, region) : undefined;
  const strips = stripsOf(region, writer.stripHeight);
  using _pass = strips.length > MOST_STRIPS_KEPT ? passingThrough() : undefined;
  for (const rect of strips) {
    context.check();
    using strip = Raster.allocate(rect, PICTURE);
    const take = overlay ? undefined : writer.addPlanes?.bind(writer, rect);
    const isEncoded = await (take
      ? drawStackOrHandOver(drawings, strip, context, take)
      : drawStack(drawings, strip, pictureOps, context));
    // A mosaic is served around a file that fails, but a request for that file alone has nothing else to show.
    if (job.view.kind === "item") refuseHoles(context, (path, cause) => `The item ${path} cannot be read: ${cause}.`);
    if (isEncoded) continue;
    if (overlay) layOver(strip, overlay);
    await writer.add(strip);
  }
  return joined(await writer.finish());
}

/** Draws a part of a job, counted from its first pixel, and does not encode it. */
export async function drawWindow(
  { job, window }: { job: Job; window: Rect },
  pipelines: Pipelines,
  context: ReadContext,
): Promise<DrawnWindow> {
  const { region, drawings, format } = plan(job, pipelines);
  using pixels = Raster.allocate({ ...window, x: region.x + window.x, y: region.y + window.y }, format);
  await drawStack(drawings, pixels, opsFor(format), context);
  // A copy with a hole in it would pass for the truth.
  refuseHoles(context, (path, cause) => `${path} cannot be read: ${cause}`);
  return { samples: new Uint8Array(pixels.bytes()), mask: pixels.mask && new Uint8Array(pixels.mask.bytes()) };
}

function refuseHoles({ readErrors: [failure] }: ReadContext, word: (path: string, cause: string) => string): void {
  if (failure) throw new SkyquiltError(failure.kind, word(quote(failure.path), failure.message));
}

/** In a buffer of its own, which can be handed to the main thread without a copy. */
function joined(parts: readonly Uint8Array[]): Uint8Array {
  // A large file that was built in place is not copied, unless it may be cached, and would then keep its spare room.
  const [first] = parts;
  if (parts.length === 1 && first.length > LARGEST_ANSWER && first.buffer.byteLength > first.length) return first;
  if (parts.length === 1 && first.buffer.byteLength === first.length && first.buffer instanceof ArrayBuffer)
    return first;
  const body = Buffer.allocUnsafeSlow(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    body.set(part, at);
    at += part.length;
  }
  return body;
}
