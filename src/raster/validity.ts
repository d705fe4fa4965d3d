import { Allocation } from "./heap.js";
import { kernels } from "./kernels.js";
import type { Raster } from "./raster.js";
import { bytesPerSample, SAMPLE_TYPES } from "./sample-types.js";

/** What makes a pixel invalid, beside its raster's own mask. */
export interface ValidityRule {
  readonly alpha?: { readonly band: number; readonly opaque: number };
  /** The bands to test. A pixel is invalid if it lies within `radius` of all their values, or if one is NaN. */
  readonly noData: readonly { readonly band: number; readonly value: number }[];
  readonly radius: number;
}

/** Writes each pixel's validity, from 0 to 255, into `mask`. */
export function computeMask(source: Raster, rule: ValidityRule, mask: Raster): void {
  if (source.mask) mask.copyFrom(source.mask);
  else mask.fill(255);
  const { address, stride, pixelBytes, width, height } = source;
  const type = SAMPLE_TYPES.indexOf(source.format.type);
  const sampleBytes = bytesPerSample(source.format.type);
  if (rule.alpha) {
    const { band, opaque } = rule.alpha;
    kernels.maskFromAlpha(
      address + band * sampleBytes,
      stride,
      pixelBytes,
      type,
      255 / opaque,
      mask.address,
      mask.stride,
      width,
      height,
    );
  }
  if (rule.noData.length > 0) {
    using probes = Allocation.copyOf(
      Float64Array.from(rule.noData.flatMap(({ band, value }) => [band * sampleBytes, value])),
    );
    kernels.maskFromNoData(
      address,
      stride,
      pixelBytes,
      type,
      probes.address,
      rule.noData.length,
      rule.radius,
      mask.address,
      mask.stride,
      width,
      height,
    );
  }
}
