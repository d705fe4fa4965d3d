import { automaticRange, measure } from "../stages/automatic-range.js";
import type { DisplayOptions } from "../stages/display.js";
import { Display, needsStretch } from "../stages/display.js";
import type { Stage } from "../stages/stage.js";
import { NearNoData } from "./near-no-data.js";

/** One image, painted as it would be in a catalog of its own that sets nothing but these options. */
export async function displayOf(image: Stage, options: DisplayOptions): Promise<Stage> {
  const { info } = image;
  const isMeasured = !options.range && needsStretch(info);
  const range = isMeasured ? automaticRange([await measure(image, options)]) : undefined;
  const fuzziness = new NearNoData({}).clearedRadius({ lossy: info.lossy, hasNoData: !!info.noData });
  return new Display(image, { ...options, automaticRange: range, fuzziness });
}
