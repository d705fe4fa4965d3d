import { pad } from "../../geo/rect.js";
import { Raster } from "../../raster/raster.js";
import { sampleOps } from "../../raster/sample-ops.js";
import type { Georeference } from "../georeference.js";
import type { ImageInfo } from "../image-info.js";
import type { StackedDrawing } from "../merge/stack.js";
import { drawStack } from "../merge/stack.js";
import type { Drawing } from "../resample/drawing.js";
import { hillshade } from "./hillshade.js";
import type { PaintStyle } from "./painter.js";
import { ramp } from "./ramp.js";
import { terrainRgb } from "./terrain-rgb.js";

/** What painters read. */
export const VALUES: ImageInfo = { type: "float32", bands: 1, masked: true, bitsPerSample: 32, colorModel: "gray" };

const PAINTERS = { ramp, hillshade, "terrain-rgb": terrainRgb };

/**
 * Drawings, the top one first, as the style shows them. Values are stacked before they are painted, so no seam shows.
 * `place` is that of the drawings' grid, and `stamp` stands for the style in fingerprints.
 */
export function painted(
  drawings: StackedDrawing[],
  style: PaintStyle,
  place: Georeference,
  stamp: string,
): StackedDrawing[] {
  if (style.type === "bands" || drawings.length === 0) return drawings;
  const painter = PAINTERS[style.type](style, place);
  const drawing: Drawing = {
    async draw(target, context) {
      using values = Raster.allocate(pad(target, painter.margin), VALUES);
      await drawStack(drawings, values, sampleOps, context);
      painter.paint(values, target);
    },
    prefetch(region, context) {
      for (const one of drawings) one.prefetch(pad(region, painter.margin), context);
    },
    fingerprint: (region) =>
      `[${stamp},${JSON.stringify(drawings.map((one) => one.fingerprint(pad(region, painter.margin))))}]`,
  };
  return [drawing];
}
