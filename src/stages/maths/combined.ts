import { allOf } from "../../base/disposables.js";
import { pad, stripsOf } from "../../geo/rect.js";
import { categoryOps } from "../../raster/category-ops.js";
import { type PixelFormat, Raster } from "../../raster/raster.js";
import type { SampleType } from "../../raster/sample-types.js";
import { bytesPerSample } from "../../raster/sample-types.js";
import { type ImageInfo, VALUES } from "../image-info.js";
import type { Drawing } from "../resample/drawing.js";
import { NOTHING } from "../stage.js";
import { evaluate, hideWhere } from "./evaluate.js";
import { type Expression, stampOf } from "./expression.js";

/** Of all the bands together, at one time. */
const MOST_SAMPLES = 2 ** 22;

/** How drawings of one band each become one drawing. */
export interface Combination {
  /** Differs whenever `combine` does. */
  readonly stamp: string;
  /** That of each band. */
  readonly format: PixelFormat;
  /** Whether a pixel needs every band, so that where one is empty the rest need not be read. */
  readonly needsAll: boolean;
  combine(bands: readonly Raster[], target: Raster): void;
}

/** The format of so many computed bands. */
export function valuesInfo(bands: number, type: SampleType = "float32"): ImageInfo {
  return { ...VALUES, type, bands, bitsPerSample: 8 * bytesPerSample(type), colorModel: bands > 1 ? "bands" : "gray" };
}

export function combined(bands: readonly Drawing[], { stamp, format, needsAll, combine }: Combination): Drawing {
  return {
    async draw(target, context) {
      for (const strip of stripsOf(target, Math.ceil(MOST_SAMPLES / bands.length / target.width))) {
        const drawn: Raster[] = [];
        using _drawn = allOf(drawn);
        let isEmpty = false;
        for (let i = 0; i < bands.length && !isEmpty; i++) {
          context.check();
          drawn.push(Raster.allocate(strip, format));
          await bands[i].draw(drawn[i], context);
          isEmpty = needsAll && categoryOps.coverage(drawn[i]) === "empty";
        }
        if (isEmpty) target.window(strip).clear();
        else combine(drawn, target.window(strip));
      }
    },
    prefetch(region, context) {
      for (const band of bands) band.prefetch(region, context);
    },
    fingerprint(region) {
      const prints = bands.map((band) => band.fingerprint(region));
      return prints.every((print) => print === NOTHING) ? NOTHING : `${stamp}(${prints})`;
    },
  };
}

/** An expression over drawings of its bands, in their order. */
export function computed(
  bands: readonly Drawing[],
  expression: Expression,
  needsAll: boolean,
  type?: SampleType,
): Drawing {
  return combined(bands, {
    stamp: `maths ${stampOf(expression)} ${needsAll}`,
    format: valuesInfo(1, type),
    needsAll: needsAll || expression.results.length === 1,
    combine: (drawn, target) => evaluate(expression, drawn, target, needsAll),
  });
}

/** A picture or values, transparent where `flags` are true. */
export function masked(source: Drawing, flags: Drawing): Drawing {
  return {
    async draw(target, context) {
      await source.draw(target, context);
      using drawn = Raster.allocate(target, VALUES);
      await flags.draw(drawn, context);
      hideWhere(drawn, target);
    },
    prefetch(region, context) {
      for (const one of [source, flags]) one.prefetch(region, context);
    },
    fingerprint: (region) => `masked(${source.fingerprint(region)},${flags.fingerprint(region)})`,
  };
}

/** What is made of a drawing's values, and of `margin` pixels of them around. */
export function derivedFrom(
  source: Drawing,
  { stamp, format, margin }: Pick<Combination, "stamp" | "format"> & { readonly margin: number },
  derive: (values: Raster, target: Raster) => void,
): Drawing {
  return {
    async draw(target, context) {
      using values = Raster.allocate(pad(target, margin), format);
      await source.draw(values, context);
      derive(values, target);
    },
    prefetch: (region, context) => source.prefetch(pad(region, margin), context),
    fingerprint: (region) => `[${stamp},${source.fingerprint(pad(region, margin))}]`,
  };
}
