import { intersect, pad, type Rect } from "../geo/rect.js";
import { Raster } from "../raster/raster.js";
import { spread } from "../raster/spread.js";
import type { ReadContext } from "./read-context.js";
import { Filter, type Stage } from "./stage.js";

/** A wavelet's sample mixes those within two of its own, and the first of them may ring back to no-data. */
const REACH = 4;

/**
 * Masked values without those that a wavelet's reduced levels have blended with no-data, such as a swath's edge.
 * Dark ground beside bright ground rings down to 0 too, so where that is no-data, only 3 × 3 of them are taken for it.
 */
export class WaveletNoData extends Filter {
  private readonly core: number;

  constructor(source: Stage, noData: number) {
    super(source);
    this.core = noData === 0 ? 1 : 0;
  }

  override async draw(target: Raster, level: number, context: ReadContext): Promise<void> {
    if (!this.levels[level].lag) return this.source.draw(target, level, context);
    using around = Raster.allocate(this.regionFor(target, level), this.info);
    await this.source.draw(around, level, context);
    const mask = (around.mask as Raster).bytes();
    if (mask.includes(0)) {
      spread(mask, around.width, this.core, 255);
      spread(mask, around.width, REACH, 0);
    }
    target.copyFrom(around);
  }

  override prefetch(region: Rect, level: number, context: ReadContext): void {
    this.source.prefetch(this.levels[level].lag ? this.regionFor(region, level) : region, level, context);
  }

  private regionFor(region: Rect, level: number): Rect {
    return intersect(pad(region, REACH + this.core), this.levels[level].extent) as Rect;
  }
}
