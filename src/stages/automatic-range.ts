import type { Rect } from "../geo/rect.js";
import { intersect } from "../geo/rect.js";
import { MASK, Raster } from "../raster/raster.js";
import { computeMask } from "../raster/validity.js";
import type { DisplayOptions, Range } from "./display.js";
import { shownBands, validityRule } from "./display.js";
import { readContext } from "./read-context.js";
import type { Stage } from "./stage.js";

const WINDOW = 128;
const WINDOWS_ACROSS = 4;
/** The share of samples that is clipped at each end. */
const TAIL = 0.02;

/** From a few windows of a coarse level. Undefined if they hold nothing valid. */
export async function measureRange(stage: Stage, options: DisplayOptions): Promise<Range | undefined> {
  const level = Math.max(
    0,
    stage.levels.findLastIndex(({ extent }) => Math.max(extent.width, extent.height) >= 2 * WINDOW),
  );
  const bands = shownBands(stage.info, options.bands);
  const values: number[] = [];
  for (const window of windowsOf(stage.levels[level].extent)) {
    using pixels = Raster.allocate(window, stage.info);
    using mask = Raster.allocate(window, MASK);
    await stage.draw(pixels, level, readContext());
    computeMask(pixels, validityRule(stage.info, options), mask);
    const samples = pixels.samples();
    for (const [i, validity] of mask.bytes().entries()) {
      if (validity) for (const band of bands) values.push(Number(samples[i * stage.info.bands + band]));
    }
  }
  const sorted = Float64Array.from(values).filter(Number.isFinite).sort();
  const tail = Math.floor(sorted.length * TAIL);
  return sorted.length ? [sorted[tail], sorted[sorted.length - 1 - tail]] : undefined;
}

function windowsOf(extent: Rect): Rect[] {
  const starts = (length: number): number[] => {
    const count = Math.min(WINDOWS_ACROSS, Math.ceil(length / WINDOW));
    return Array.from({ length: count }, (_, i) =>
      Math.max(i * WINDOW, Math.floor(((i + 0.5) * length) / count - WINDOW / 2)),
    );
  };
  return starts(extent.height).flatMap((y) =>
    starts(extent.width).map((x) => intersect({ x, y, width: WINDOW, height: WINDOW }, extent) as Rect),
  );
}

/** The range to show, from those that were measured. */
export function automaticRange(measured: readonly (Range | undefined)[]): Range | undefined {
  const ranges = measured.filter((range) => range !== undefined);
  if (ranges.length === 0) return undefined;
  const [low, high] = [Math.min(...ranges.map(([end]) => end)), Math.max(...ranges.map(([, end]) => end))];
  if (low === high) return low === 0 ? [0, 1] : [low - Math.abs(low), high + Math.abs(high)];
  const step = 2 ** Math.floor(Math.log2((high - low) / 8));
  return [Math.floor(low / step) * step, Math.ceil(high / step) * step];
}
