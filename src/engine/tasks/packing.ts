// The pieces of an export, which are drawn and compressed on the workers.
import { type CogImage, packTile } from "../../encode/geotiff-writer/cog.js";
import type { Rect } from "../../geo/rect.js";
import type { RenderJob, ValuesJob } from "../../pipeline/job.js";
import type { Pipelines } from "../../pipeline/pipelines.js";
import { isEmpty, plan } from "../../pipeline/plan.js";
import { refuseUnread } from "../../pipeline/read-errors.js";
import { render } from "../../pipeline/render.js";
import { drawSamples } from "../../pipeline/render-values.js";
import type { ReadContext } from "../../stages/read-context.js";

export async function drawCogTile(
  { job, window, jpegQuality }: { job: ValuesJob; window: Rect } & Pick<CogImage, "jpegQuality">,
  pipelines: Pipelines,
  context: ReadContext,
): Promise<Uint8Array[]> {
  const { samples, mask } = await drawSamples({ job, window }, pipelines, context);
  return packTile({ ...job.meaning, width: job.width, height: job.height, jpegQuality }, window, samples, mask);
}

/** Undefined if no file touches it. Unlike a map, it is not served around a file that fails. */
export async function drawPackagedTile(
  job: RenderJob,
  pipelines: Pipelines,
  context: ReadContext,
): Promise<Uint8Array | undefined> {
  if (isEmpty(plan(job, pipelines))) return undefined;
  const bytes = await render(job, pipelines, context);
  refuseUnread(context);
  return bytes;
}
