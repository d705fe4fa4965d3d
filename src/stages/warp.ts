import { type Affine, applyToBox, chain, invert, scaling } from "../geo/affine.js";
import type { Crs } from "../geo/crs.js";
import { type Rect, rectAround } from "../geo/rect.js";
import type { Raster } from "../raster/raster.js";
import type { Resampling } from "../raster/resampling.js";
import { EVERYWHERE, gridLevels } from "./levels.js";
import type { ReadContext } from "./read-context.js";
import type { Drawing } from "./resample/drawing.js";
import { footprintOf, reprojected } from "./resample/resample.js";
import { Filter, type Stage } from "./stage.js";

const LEVELS = gridLevels(40).map((level) => ({ ...level, isWarped: true }));

/** A stage reprojected onto a power-of-two grid, whose level 0 `transform` places in `crs`. */
export class Warp extends Filter {
  private readonly reach: Rect;
  private readonly drawings: Drawing[] = [];
  private readonly drawingFor: (level: number) => Drawing;

  constructor(source: Stage, crs: Crs, transform: Affine, resampling: Resampling) {
    super(source, { ...source.info, crs: crs.id, transform }, LEVELS);
    const footprint = footprintOf(source, crs);
    this.reach = footprint ? rectAround(applyToBox(invert(transform), footprint)) : EVERYWHERE;
    this.drawingFor = (level) => {
      this.drawings[level] ??= reprojected(source, chain(scaling(2 ** level, 2 ** level), transform), crs, {
        resampling,
      });
      return this.drawings[level];
    };
  }

  override get bounds(): Rect {
    return this.reach;
  }

  override draw(target: Raster, level: number, context: ReadContext): Promise<void> {
    return this.drawingFor(level).draw(target, { ...context, magnification: context.magnification * 2 ** level });
  }

  override prefetch(region: Rect, level: number, context: ReadContext): void {
    this.drawingFor(level).prefetch(region, { ...context, magnification: context.magnification * 2 ** level });
  }

  override fingerprint(region: Rect, level: number): string {
    return this.drawingFor(level).fingerprint(region);
  }
}
