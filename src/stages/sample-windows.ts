import { intersect, type Rect } from "../geo/rect.js";
import { Raster } from "../raster/raster.js";
import { readContext } from "./read-context.js";
import type { Stage } from "./stage.js";

const WINDOW = 128;
const WINDOWS_ACROSS = 4;

/** Lends a few windows of a coarse level, one at a time, to judge an image by. */
export async function* sampleWindows(stage: Stage): AsyncIterable<Raster> {
  const level = Math.max(
    0,
    stage.levels.findLastIndex(({ extent }) => Math.max(extent.width, extent.height) >= 2 * WINDOW),
  );
  for (const window of windowsOf(stage.levels[level].extent)) {
    using pixels = Raster.allocate(window, stage.info);
    await stage.draw(pixels, level, readContext());
    yield pixels;
  }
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
