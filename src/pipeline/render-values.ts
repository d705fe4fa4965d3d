import { encodeLerc } from "../encode/lerc.js";
import { encodeValues, fillInvalid } from "../encode/values.js";
import type { Rect } from "../geo/rect.js";
import { unpremultiply } from "../raster/picture-ops.js";
import { Raster } from "../raster/raster.js";
import { convertBand } from "../raster/values.js";
import { drawStack } from "../stages/merge/stack.js";
import { opsFor } from "../stages/ops-for.js";
import type { ReadContext } from "../stages/read-context.js";
import type { ValuesJob } from "./job.js";
import { layOver, overlayOf } from "./overlay.js";
import type { Pipelines } from "./pipelines.js";
import { plan } from "./plan.js";
import { refuseUnread } from "./read-errors.js";

/**
 * A part of a job, counted from its first pixel, in the type and with the no-data of its `meaning`. A picture is
 * straight RGBA, and has no mask.
 */
export async function drawSamples(
  { job, window }: { job: ValuesJob; window: Rect },
  pipelines: Pipelines,
  context: ReadContext,
): Promise<{ samples: Uint8Array; mask: Uint8Array }> {
  const { region, drawings, format } = plan(job, pipelines);
  const { meaning } = job;
  using drawn = Raster.allocate({ ...window, x: region.x + window.x, y: region.y + window.y }, format);
  await drawStack(drawings, drawn, opsFor(format), context);
  refuseUnread(context);
  if (!job.values) {
    if (job.watermark) layOver(drawn, await overlayOf(job, region));
    unpremultiply(drawn);
    return { samples: new Uint8Array(drawn.bytes()), mask: new Uint8Array(0) };
  }
  using converted =
    meaning.type === format.type ? undefined : Raster.allocate(drawn, { ...format, type: meaning.type });
  for (let band = 0; converted && band < format.bands; band++) convertBand(drawn, band, converted, band);
  const [samples, mask] = [converted ?? drawn, drawn.mask as Raster].map((one) => new Uint8Array(one.bytes()));
  fillInvalid(meaning, samples, mask);
  return { samples, mask };
}

export async function renderValues(job: ValuesJob, pipelines: Pipelines, context: ReadContext): Promise<Uint8Array> {
  const { width, height, meaning, lerc } = job;
  const { samples, mask } = await drawSamples({ job, window: { x: 0, y: 0, width, height } }, pipelines, context);
  const image = { ...meaning, ...plan(job, pipelines).place, width, height };
  return lerc
    ? encodeLerc(image, samples, lerc.isFilled ? mask.fill(255) : mask, lerc.tolerance)
    : encodeValues(image, samples, mask);
}
