import { area } from "../geo/rect.js";
import { Raster } from "../raster/raster.js";
import { Values } from "../raster/values.js";
import type { ImageInfo } from "./image-info.js";
import type { ReadContext } from "./read-context.js";
import { Filter, type Stage } from "./stage.js";

/** Fills `to` from `from`. Both are interleaved, and hold the same pixels. */
export type Formula = (from: Float64Array, to: Float64Array) => void;

/** Each pixel computed from the same pixel of a masked source. Results are rounded and clamped to the type. */
export class BandArithmetic extends Filter {
  private readonly formula: Formula;

  constructor(source: Stage, info: ImageInfo, formula: Formula) {
    super(source, info);
    this.formula = formula;
  }

  override async draw(target: Raster, level: number, context: ReadContext): Promise<void> {
    using pixels = Raster.allocate(target, this.source.info);
    await this.source.draw(pixels, level, context);
    using from = Values.of(pixels);
    using to = new Values(area(target) * this.info.bands);
    this.formula(from.data, to.data);
    to.storeIn(target);
    target.mask?.copyFrom(pixels.mask as Raster);
  }

  override fingerprint(): string {
    throw new TypeError("a formula has no fingerprint");
  }
}
