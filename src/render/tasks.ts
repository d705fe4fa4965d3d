import type { ReadContext } from "../stages/read-context.js";
import { footprints } from "./footprints.js";
import type { RenderJob } from "./job.js";
import { describeItem, listFolder } from "./listing.js";
import { buildOverviews, measureOverviews } from "./overview-work.js";
import type { Pipelines } from "./pipelines.js";
import { probe } from "./probe.js";
import { render } from "./render.js";
import { drawLegend } from "./styles/legend.js";

/** All that a worker can be asked to do. Inputs and results are plain data. */
export const TASKS = {
  render: (job: RenderJob, pipelines: Pipelines, context: ReadContext) => render(job, pipelines, context),
  probe,
  footprints,
  drawLegend,
  listFolder,
  describeItem,
  measureOverviews: async ({ catalog }: { catalog: string }, pipelines: Pipelines) =>
    measureOverviews(pipelines.catalog(catalog)),
  buildOverviews: (
    run: { catalog: string; first: number; count: number },
    pipelines: Pipelines,
    context: ReadContext,
  ) => buildOverviews(pipelines.catalog(run.catalog), run.first, run.count, context),
} as const;

export type TaskName = keyof typeof TASKS;
export type TaskInput<Name extends TaskName> = Parameters<(typeof TASKS)[Name]>[0];
export type TaskResult<Name extends TaskName> = Awaited<ReturnType<(typeof TASKS)[Name]>>;
