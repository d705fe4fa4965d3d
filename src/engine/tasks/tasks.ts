import type { ExtentRequest, LayerExtent } from "../../layers/extent.js";
import { measureExtent } from "../../layers/extent.js";
import { identify } from "../../pipeline/identify.js";
import { searchItems } from "../../pipeline/item-search.js";
import { layersOfJob } from "../../pipeline/job.js";
import { drawLegend } from "../../pipeline/legend.js";
import { buildOverviews, listOverviews, reviewOverviews } from "../../pipeline/overview-blocks.js";
import type { Pipelines } from "../../pipeline/pipelines.js";
import { readPoints, readSeries } from "../../pipeline/points.js";
import { drawWindow, render } from "../../pipeline/render.js";
import { drawSamples } from "../../pipeline/render-values.js";
import { describeValues } from "../../pipeline/values.js";
import { measureZone, planZone } from "../../pipeline/zones.js";
import { Raster } from "../../raster/raster.js";
import type { ReadContext } from "../../stages/read-context.js";
import type { FileInUse } from "../pool/shared-state.js";
import { describeItems, listFolder } from "./listing.js";
import { drawCogTile, drawPackagedTile } from "./packing.js";
import { drawStrip, dropStrips, finishStrips } from "./strips.js";

export interface Task<Input, Result> {
  /** The catalogs that it reads. The worker is given their versions, and they decide its lane. */
  catalogs(input: Input): readonly string[];
  run(input: Input, pipelines: Pipelines, context: ReadContext): Promise<Result>;
}

const task = <Input, Result>(
  run: Task<Input, Result>["run"],
  catalogs: Task<NoInfer<Input>, Result>["catalogs"],
): Task<Input, Result> => ({ run, catalogs });
const namesOf = (layers: readonly { catalog: string }[]): string[] => layers.map(({ catalog }) => catalog);

async function measureOnWorker(request: ExtentRequest, pipelines: Pipelines): Promise<LayerExtent> {
  return measureExtent(request, { catalog: (name) => pipelines.catalog(name).catalog });
}

/** Decodes one pixel of a file, and does nothing else. */
async function tryItem({ catalog, path }: FileInUse, pipelines: Pipelines, context: ReadContext): Promise<void> {
  const pipeline = pipelines.catalog(catalog).files;
  const { stage } = pipeline.item(pipeline.catalog.item(path));
  using pixel = Raster.allocate({ x: 0, y: 0, width: 1, height: 1 }, stage.info);
  await stage.draw(pixel, 0, { ...context, magnification: Infinity });
}

/** All that a worker can be asked to do. Inputs and results are plain data. */
export const TASKS = {
  render: task(render, (job) => namesOf(layersOfJob(job))),
  drawStrip: task(drawStrip, ({ job }) => namesOf(layersOfJob(job))),
  finishStrips: task(finishStrips, () => []),
  dropStrips: task(dropStrips, () => []),
  drawWindow: task(drawWindow, ({ job }) => namesOf(layersOfJob(job))),
  describeValues: task(describeValues, ({ layers }) => namesOf(layers)),
  identify: task(identify, ({ layers }) => namesOf(layers)),
  readPoints: task(readPoints, ({ layers }) => namesOf(layers)),
  readSeries: task(readSeries, ({ layers }) => namesOf(layers)),
  planZone: task(planZone, ({ layers }) => namesOf(layers)),
  measureZone: task(measureZone, ({ job }) => namesOf(layersOfJob(job))),
  searchItems: task(searchItems, ({ layers }) => namesOf(layers)),
  drawSamples: task(drawSamples, ({ job }) => namesOf(layersOfJob(job))),
  drawCogTile: task(drawCogTile, ({ job }) => namesOf(layersOfJob(job))),
  drawPackagedTile: task(drawPackagedTile, (job) => namesOf(layersOfJob(job))),
  drawLegend: task(drawLegend, () => []),
  listFolder: task(listFolder, ({ catalogs }) => catalogs),
  describeItems: task(describeItems, namesOf),
  measureExtent: task(measureOnWorker, ({ catalogs }) => catalogs),
  tryItem: task(tryItem, ({ catalog }) => [catalog]),
  listOverviews: task(listOverviews, ({ catalog }) => [catalog]),
  reviewOverviews: task(reviewOverviews, (catalog) => [catalog]),
  buildOverviews: task(buildOverviews, ({ catalog }) => [catalog]),
};

export type TaskName = keyof typeof TASKS;
export type TaskInput<Name extends TaskName> = Parameters<(typeof TASKS)[Name]["run"]>[0];
export type TaskResult<Name extends TaskName> = Awaited<ReturnType<(typeof TASKS)[Name]["run"]>>;
