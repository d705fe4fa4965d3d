import { identify } from "../../pipeline/identify.js";
import { layersOfJob } from "../../pipeline/job.js";
import { drawLegend } from "../../pipeline/legend.js";
import { buildOverviews, measureOverviews } from "../../pipeline/overview-blocks.js";
import type { Pipelines } from "../../pipeline/pipelines.js";
import { drawWindow, render } from "../../pipeline/render.js";
import { describeValues } from "../../pipeline/values.js";
import type { ReadContext } from "../../stages/read-context.js";
import { footprints } from "./footprints.js";
import { describeItem, listFolder } from "./listing.js";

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

/** All that a worker can be asked to do. Inputs and results are plain data. */
export const TASKS = {
  render: task(render, (job) => namesOf(layersOfJob(job))),
  drawWindow: task(drawWindow, ({ job }) => namesOf(layersOfJob(job))),
  describeValues: task(describeValues, ({ layers }) => namesOf(layers)),
  identify: task(identify, ({ layers }) => namesOf(layers)),
  footprints: task(footprints, ({ catalogs }) => catalogs),
  drawLegend: task(drawLegend, () => []),
  listFolder: task(listFolder, ({ catalogs }) => catalogs),
  describeItem: task(describeItem, ({ catalog }) => [catalog]),
  measureOverviews: task(measureOverviews, ({ catalog }) => [catalog]),
  buildOverviews: task(buildOverviews, ({ catalog }) => [catalog]),
};

export type TaskName = keyof typeof TASKS;
export type TaskInput<Name extends TaskName> = Parameters<(typeof TASKS)[Name]["run"]>[0];
export type TaskResult<Name extends TaskName> = Awaited<ReturnType<(typeof TASKS)[Name]["run"]>>;
