// Rasters of a layer's values, for every protocol that gives them.
import type { FastifyReply } from "fastify";
import { LRUCache } from "lru-cache";
import { hasCode, quote, SkyquiltError } from "../../base/errors.js";
import type { ServerState } from "../../catalog/server-state.js";
import type { Engine } from "../../engine/engine.js";
import type { TaskResult } from "../../engine/tasks/tasks.js";
import { streamValues } from "../../engine/value-stream.js";
import { refuseRawValues } from "../../layers/access.js";
import { type Layer, mosaicsAtTime } from "../../layers/layers.js";
import { type Job, samplesJob, type ValuesJob } from "../../pipeline/job.js";
import { plan } from "../../pipeline/plan.js";
import { bytesPerSample } from "../../raster/sample-types.js";
import { onClosed, runTask, sendDocument } from "./answer.js";
import { clientOf } from "./public-url.js";
import { sendPicture } from "./send-picture.js";

/** A larger GeoTIFF is streamed. */
const LARGEST_HELD = 2 ** 24;
const LARGEST_LERC = 2 ** 26;

export type LayerValues = TaskResult<"describeValues">;

/** By the catalogs' versions and the request's choices, so that a cached answer needs no worker. */
const described = new LRUCache<string, LayerValues>({ max: 256 });

/** The type and bands of a layer's values, which are the same at every time. `bands` count from 0. */
export async function describeLayer(
  engine: Engine,
  reply: FastifyReply,
  { name, choices }: Layer,
  state: ServerState,
  bands?: readonly number[],
): Promise<LayerValues> {
  const layers = choices
    .map(({ catalog, style, overrides }) => ({ catalog, style, overrides }))
    .filter((one) => mosaicsAtTime({ choices: [one] }, state).length > 0);
  if (layers.length === 0) throw new SkyquiltError("not-found", `The layer ${quote(name)} has no imagery on the map.`);
  const key = JSON.stringify([layers, bands, layers.map(({ catalog }) => state.catalog(catalog).version.number)]);
  const describe = (asked: typeof layers): Promise<LayerValues> =>
    runTask(engine, reply, "describeValues", { layers: asked, bands }, { state });
  const found =
    described.get(key) ??
    (await describe(layers).catch((error) => {
      if (!hasCode(error, "unsupported")) throw error;
      // Files that differ in their bands have floats in common.
      return describe(layers.map((one) => ({ ...one, overrides: { gamma: 1, ...one.overrides } })));
    }));
  described.set(key, found);
  return found;
}

export function valuesJob(job: Job, { values, info }: LayerValues): ValuesJob {
  return samplesJob({ ...job, values }, info);
}

export function bytesOf({ width, height, meaning }: ValuesJob): number {
  return width * height * meaning.bands * bytesPerSample(meaning.type);
}

export async function sendValues(
  engine: Engine,
  reply: FastifyReply,
  layer: Layer,
  job: ValuesJob,
  isLikelyRepeated = false,
): Promise<FastifyReply> {
  refuseRawValues(layer);

  if (job.lerc && bytesOf(job) > LARGEST_LERC)
    throw new SkyquiltError(
      "bad-argument",
      `That is over ${LARGEST_LERC / 2 ** 20} MiB of samples, too many for LERC; ask for TIFF.`,
    );
  if (job.lerc || bytesOf(job) <= LARGEST_HELD) return sendPicture(engine, reply, job, isLikelyRepeated);
  return sendStreamed(engine, reply, layer, job);
}

/** A GeoTIFF that is drawn as it is read. The caller has checked that it may be sent. */
export async function sendStreamed(
  engine: Engine,
  reply: FastifyReply,
  layer: Layer,
  job: ValuesJob,
): Promise<FastifyReply> {
  const { state, pipelines } = engine.current;
  refuseIncomplete(layer, state);
  const leaving = new AbortController();
  onClosed(reply, () => leaving.abort());
  const order = { job, state, client: clientOf(reply.request, state.settings), signal: leaving.signal };
  const stream = await streamValues(order, plan(job, pipelines).place, engine.pool, engine.answers.memory);
  engine.metrics.renders.inc();
  // Fastify would read all of it, for nobody.
  if (reply.request.method === "HEAD" || leaving.signal.aborted) stream.destroy();
  return sendDocument(reply, { type: "image/tiff", body: stream });
}

export function refuseIncomplete({ choices }: Layer, state: ServerState): void {
  if (choices.some(({ catalog }) => state.catalog(catalog).awaited > 0))
    throw new SkyquiltError(
      "overloaded",
      "Some of the layer's files cannot be reached just now, so the answer might lack them.",
    );
}
