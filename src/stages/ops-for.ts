import { unsupported } from "../base/errors.js";
import { categoryOps } from "../raster/category-ops.js";
import { pictureOps } from "../raster/picture-ops.js";
import type { PixelOps } from "../raster/pixel-ops.js";
import { sampleOps, singleOps, slideUnder } from "../raster/sample-ops.js";
import type { ImageInfo } from "./image-info.js";

export function isCategorical({ categorical, colorModel }: ImageInfo): boolean {
  return !!categorical || colorModel === "palette";
}

export function opsFor(info: ImageInfo): PixelOps {
  if (info.colorModel === "picture") return pictureOps;
  if (!info.masked) throw unsupported("only pictures and masked samples can be resampled");
  if (isCategorical(info)) return categoryOps;
  if (info.blendsInFloat32) return singleOps;
  const { alphaBand, premultiplied = false } = info;
  if (alphaBand === undefined) return sampleOps;
  const isFaded = (band: number): boolean => premultiplied || band === alphaBand;
  return { ...sampleOps, under: (source, target) => slideUnder(source, target, isFaded) };
}
