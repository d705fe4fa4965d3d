import { sampleKernels } from "../../raster/sample-kernels.js";
import type { PaintStyle } from "./painter.js";
import { type Painter, rowOf } from "./painter.js";

/** The code of 0 m, as `0xRRGGBB`. */
export const SEA_LEVEL = 100_000;

/** metres = (R × 65536 + G × 256 + B) / 10 − 10000 */
export function terrainRgb({ zFactor }: PaintStyle): Painter {
  return {
    margin: 0,
    paint(values, picture) {
      for (let y = 0; y < picture.height; y++) sampleKernels().terrainRgbRow(...rowOf(values, picture, y), zFactor);
    },
  };
}
