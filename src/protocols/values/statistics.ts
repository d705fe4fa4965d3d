import { badArgument, SkyquiltError } from "../../base/errors.js";
import type { Cutline } from "../../geo/cutline.js";
import { area } from "../../geo/rect.js";
import { shortestFloat } from "../../pipeline/points.js";
import { resolutionOf } from "../../pipeline/zones.js";
import { measureInPasses } from "../../stages/maths/statistics.js";
import { runTask } from "../shared/answer.js";
import { measuredIn, type ValueCall } from "./call.js";
import type { StatisticsAnswer } from "./shapes.js";

const [USUAL_BINS, MOST_BINS] = [10, 1024];
const A_RANGE = "MIN,MAX with the minimum below the maximum";

/** Its windows take their turns in the queue one by one, so that no other request waits for all of them. */
export async function statistics(call: ValueCall, zone: Cutline): Promise<StatisticsAnswer> {
  const { engine, reply, context, layer } = call;
  const { query, state } = context;
  const bins = query.integer("histogram_bins", 1, MOST_BINS) ?? USUAL_BINS;
  const range = query.numbers("histogram_range", 2, A_RANGE);
  if (range && !(range[0] < range[1] && Number.isFinite(range[1] - range[0])))
    throw badArgument("histogram_range", range, A_RANGE);
  const longestSide = query.integer("max_size", 16, 2 ** 31);
  const mustBeExact = query.boolean("exact");
  const { values, names } = measuredIn(call);

  const deadline = performance.now() + 1000 * state.settings.imageManager.timeout;
  const plan = await runTask(
    engine,
    reply,
    "planZone",
    { layers: layer.choices, values, zone, longestSide },
    { state },
  );
  if (plan?.level && mustBeExact)
    throw new SkyquiltError(
      "bad-argument",
      "The polygon has too many pixels to be measured exactly; make it smaller, or leave out exact.",
    );
  const found = await measureInPasses(names.length, bins, range, async function* (edges) {
    if (!plan) return;
    for (const window of plan.windows) {
      if (performance.now() > deadline)
        throw new SkyquiltError(
          "timeout",
          "The polygon takes too long to measure; make it smaller, or give a max_size.",
        );
      yield runTask(engine, reply, "measureZone", { job: plan.job, window, edges }, { state, pixels: area(window) });
    }
  });
  const short = (value: number | null): number | null =>
    value !== null && values.format.type === "float32" ? shortestFloat(value) : value;
  return {
    bands: found.map((band, i) => ({ name: names[i], ...band, min: short(band.min), max: short(band.max) })),
    level: plan?.level ?? 0,
    resolution: plan && resolutionOf(plan),
    crs: plan?.job.view.crs,
  };
}
