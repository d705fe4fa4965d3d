import { joined } from "../encode/encoder.js";
import { OUTPUT_FORMATS } from "../encode/formats.js";
import { PictureWriter } from "../encode/picture-writer.js";
import { passingThrough } from "../formats/tile-memory.js";
import type { Rect } from "../geo/rect.js";
import { stripsOf } from "../geo/rect.js";
import { pictureOps } from "../raster/picture-ops.js";
import { PICTURE, Raster } from "../raster/raster.js";
import { drawStack, drawStackOrHandOver } from "../stages/merge/stack.js";
import { opsFor } from "../stages/ops-for.js";
import type { ReadContext } from "../stages/read-context.js";
import type { Job, RenderJob, ValuesJob } from "./job.js";
import type { Overlay } from "./overlay.js";
import { layOver, overlayOf } from "./overlay.js";
import type { Pipelines } from "./pipelines.js";
import type { Plan } from "./plan.js";
import { plan } from "./plan.js";
import { refuseHoles, refuseUnread } from "./read-errors.js";
import { renderValues } from "./render-values.js";

/** The source tiles of anything larger than a screen would only push out those that will be used again. */
const MOST_STRIPS_KEPT = 4;

/** Some of a job's pixels, row after row. A picture's are premultiplied. */
export interface DrawnWindow {
  readonly samples: Uint8Array;
  /** For values. */
  readonly mask?: Uint8Array;
}

/** A picture on its way, strip by strip. */
export class Rendering {
  /** In the order that the encoder takes them. */
  readonly strips: readonly Rect[];
  readonly writer: PictureWriter;
  private readonly job: RenderJob;
  private readonly plan: Plan;
  private overlay: Overlay | undefined;

  constructor(job: RenderJob, pipelines: Pipelines) {
    this.job = job;
    this.plan = plan(job, pipelines);
    this.writer = new PictureWriter(job, this.plan.place);
    const strips = stripsOf(this.plan.region, this.writer.stripHeight);
    this.strips = OUTPUT_FORMATS[job.output.format].isBottomUp ? strips.toReversed() : strips;
  }

  async draw(rect: Rect, context: ReadContext): Promise<void> {
    const { job, writer } = this;
    const { drawings, region } = this.plan;
    if (job.watermark || job.notice) this.overlay ??= await overlayOf(job, region);
    using _pass = this.strips.length > MOST_STRIPS_KEPT ? passingThrough() : undefined;
    using strip = Raster.allocate(rect, PICTURE);
    const take = this.overlay ? undefined : writer.addPlanes?.bind(writer, rect);
    const isEncoded = await (take
      ? drawStackOrHandOver(drawings, strip, context, take)
      : drawStack(drawings, strip, pictureOps, context));
    // A mosaic is served around a file that fails, but a request for that file alone has nothing else to show.
    if (job.view.kind === "item") refuseHoles(context, (path, cause) => `The item ${path} cannot be read: ${cause}.`);
    if (isEncoded) return;
    if (this.overlay) layOver(strip, this.overlay);
    await writer.add(strip);
  }
}

/** Draws and encodes a picture in one go. */
export async function render(job: RenderJob, pipelines: Pipelines, context: ReadContext): Promise<Uint8Array> {
  if (job.meaning) return renderValues(job as ValuesJob, pipelines, context);
  const rendering = new Rendering(job, pipelines);
  for (const strip of rendering.strips) await rendering.draw(strip, context);
  return joined(await rendering.writer.finish());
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
  refuseUnread(context);
  return { samples: new Uint8Array(pixels.bytes()), mask: pixels.mask && new Uint8Array(pixels.mask.bytes()) };
}
