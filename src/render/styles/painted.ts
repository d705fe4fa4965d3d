import type { StyleSettings } from "../../config/settings/styles.js";
import { pad } from "../../geo/rect.js";
import { Raster } from "../../raster/raster.js";
import { sampleOps } from "../../raster/sample-ops.js";
import type { ImageInfo, Place } from "../../stages/image-info.js";
import type { Drawing } from "../../stages/resample/drawing.js";
import { drawStacked, type StackedDrawing } from "../stacked.js";
import { hillshade } from "./hillshade.js";
import { ramp } from "./ramp.js";
import { terrainRgb } from "./terrain-rgb.js";

/** What painters read. */
export const VALUES: ImageInfo = { type: "float32", bands: 1, masked: true, bitsPerSample: 32, colorModel: "gray" };

const PAINTERS = { ramp, hillshade, "terrain-rgb": terrainRgb };

/**
 * Drawings, the top one first, as the style shows them. Values are stacked before they are painted, so no seam shows.
 * `place` is that of the drawings' grid.
 */
export function painted(drawings: StackedDrawing[], style: StyleSettings | undefined, place: Place): StackedDrawing[] {
  if (!style || style.type === "bands" || drawings.length === 0) return drawings;
  const painter = PAINTERS[style.type](style, place);
  const drawing: Drawing = {
    async draw(target, context) {
      using values = Raster.allocate(pad(target, painter.margin), VALUES);
      await drawStacked(drawings, values, sampleOps, context);
      target.clear();
      painter.paint(values, target);
    },
    fingerprint: (region) =>
      JSON.stringify([style, drawings.map((one) => one.fingerprint(pad(region, painter.margin)))]),
  };
  return [drawing];
}
