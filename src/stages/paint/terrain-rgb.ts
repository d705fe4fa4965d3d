import type { PaintStyle } from "./painter.js";
import { opaque, type Painter, pointPainter } from "./painter.js";

function codeOf(metres: number): number {
  return Math.max(0, Math.min(0xffffff, Math.round((metres + 10_000) * 10)));
}

/** As `0xRRGGBB`. */
export const SEA_LEVEL = codeOf(0);

/** metres = (R × 65536 + G × 256 + B) / 10 − 10000 */
export function terrainRgb({ zFactor }: PaintStyle): Painter {
  return pointPainter((height) => {
    const code = codeOf(height * zFactor);
    return opaque(code >> 16, (code >> 8) & 255, code & 255);
  });
}
