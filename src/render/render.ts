import { quote, SkyquiltError } from "../base/errors.js";
import { LARGEST_ANSWER } from "../cache/response-cache.js";
import { passingThrough } from "../formats/tile-memory.js";
import { stripsOf } from "../geo/rect.js";
import { flatten, pictureOps } from "../raster/picture-ops.js";
import { PICTURE, Raster } from "../raster/raster.js";
import type { ReadContext } from "../stages/read-context.js";
import { OUTPUT_FORMATS } from "./encode/formats.js";
import type { RenderJob } from "./job.js";
import { layOver, overlayOf } from "./overlay.js";
import type { Pipelines } from "./pipelines.js";
import { planJob } from "./plan.js";
import { drawStacked } from "./stacked.js";

/** A larger answer is drawn and encoded a strip at a time, so memory does not grow with it. */
const STRIP_PIXELS = 1 << 21;
/** The source tiles of anything larger than a screen would only push out those that will be used again. */
const MOST_STRIPS_KEPT = 4;

/** Draws and encodes a job, on a worker. */
export async function render(job: RenderJob, pipelines: Pipelines, context: ReadContext): Promise<Uint8Array> {
  const { region, drawings, place } = planJob(job, pipelines);
  const format = OUTPUT_FORMATS[job.output.format];
  const encoder = format.create(job, place);
  const overlay = job.watermark || job.notice ? await overlayOf(job, region) : undefined;
  const strips = stripsOf(region, 16 * Math.max(1, Math.floor(STRIP_PIXELS / region.width / 16)));
  using _pass = strips.length > MOST_STRIPS_KEPT ? passingThrough() : undefined;
  for (const rect of strips) {
    context.check();
    using strip = Raster.allocate(rect, PICTURE);
    const take = overlay ? undefined : encoder.addPlanes?.bind(encoder, rect);
    const isEncoded = await drawStacked(drawings, strip, pictureOps, context, take);
    if (job.view.kind === "item") refuseFailedItem(context);
    if (isEncoded) continue;
    if (overlay) layOver(strip, overlay);
    if (!(job.output.transparent && format.hasTransparency)) flatten(strip, job.output.background);
    await encoder.add(strip);
  }
  return joined(await encoder.finish());
}

/** A mosaic is served around a file that fails, but a request for that file alone has nothing else to show. */
function refuseFailedItem({ incidents: [failure] }: ReadContext): void {
  if (failure)
    throw new SkyquiltError(failure.kind, `The item ${quote(failure.path)} cannot be read: ${failure.message}.`);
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
