import { unsupported } from "../base/errors.js";
import { pictureOps } from "../raster/picture-ops.js";
import type { PixelOps } from "../raster/pixel-ops.js";
import type { ImageInfo } from "./image-info.js";

export function opsFor(info: ImageInfo): PixelOps {
  if (info.colorModel !== "picture") throw unsupported("only pictures can be resampled");
  return pictureOps;
}
