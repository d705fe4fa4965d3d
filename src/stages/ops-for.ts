import { unsupported } from "../base/errors.js";
import { categoryOps } from "../raster/category-ops.js";
import { pictureOps } from "../raster/picture-ops.js";
import type { PixelOps } from "../raster/pixel-ops.js";
import { sampleOps, slideUnder } from "../raster/sample-ops.js";
import type { ImageInfo } from "./image-info.js";

export interface SampleInfo extends ImageInfo {
  /** Whether a value between two samples means nothing, as with a palette. */
  readonly categorical?: boolean;
}

export function opsFor(info: SampleInfo): PixelOps {
  if (info.colorModel === "picture") return pictureOps;
  if (!info.masked) throw unsupported("only pictures and masked samples can be resampled");
  if (info.categorical || info.colorModel === "palette") return categoryOps;
  const { alphaBand, premultiplied = false } = info;
  if (alphaBand === undefined) return sampleOps;
  const isFaded = (band: number): boolean => premultiplied || band === alphaBand;
  return { ...sampleOps, under: (source, target) => slideUnder(source, target, isFaded) };
}
