import { intersect, type Rect } from "../geo/rect.js";
import { Raster } from "../raster/raster.js";
import { planAxis } from "../raster/resampling.js";
import { opsFor } from "./ops-for.js";
import { repeatLastPixels } from "./pyramid.js";
import type { ReadContext } from "./read-context.js";
import { Filter, type Stage } from "./stage.js";

/** Moves the samples of levels that lag to the centres of their pixels, where a map takes them to be. */
class Recentred extends Filter {
  override async draw(target: Raster, level: number, context: ReadContext): Promise<void> {
    const { extent, scaleX, scaleY, lag } = this.levels[level];
    if (!lag) return this.source.draw(target, level, context);
    const columns = planAxis(target.x, target.width, lag / scaleX, 1, "bilinear");
    const rows = planAxis(target.y, target.height, lag / scaleY, 1, "bilinear");
    using pixels = Raster.allocate(
      { x: columns.start, y: rows.start, width: columns.length, height: rows.length },
      this.info,
    );
    const present = intersect(pixels, extent) as Rect;
    await this.source.draw(pixels.window(present), level, context);
    repeatLastPixels(pixels, present);
    opsFor(this.info).scale(pixels, target, columns, rows, 0);
  }
}

export function recentred(source: Stage): Stage {
  return source.levels.some(({ lag }) => lag) ? new Recentred(source) : source;
}
