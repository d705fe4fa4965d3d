import { sampleOps } from "../../raster/sample-ops.js";
import type { Georeference } from "../georeference.js";
import { derivedFrom, valuesInfo } from "../maths/combined.js";
import type { StackedDrawing } from "../merge/stack.js";
import { drawStack } from "../merge/stack.js";
import type { Drawing } from "../resample/drawing.js";
import { hillshade } from "./hillshade.js";
import { measuresSlopes, type Painter, type PaintStyle } from "./painter.js";
import { classes, ramp } from "./ramp.js";
import { colourMapped, threeColours } from "./ranges.js";
import { contours, ofSlopes, overHillshade, slopes } from "./relief.js";
import { terrainRgb } from "./terrain-rgb.js";

/**
 * Drawings of values, the top one first, as the style shows them. Values are stacked before they are painted, so no
 * seam shows. `place` is that of the drawings' grid, and `stamp` stands for the style in fingerprints.
 */
export function painted(
  drawings: readonly StackedDrawing[],
  bands: number,
  style: PaintStyle,
  place: Georeference,
  stamp: string,
): Drawing {
  const { margin, paint } = bands === 3 ? threeColours(style) : painterOf(style, place);
  return derivedFrom(stacked(drawings), { stamp, margin, format: valuesInfo(bands) }, paint);
}

/** The same for the numbers behind a style of slope or aspect. */
export function asSlopes(
  drawings: readonly StackedDrawing[],
  style: PaintStyle,
  place: Georeference,
  stamp: string,
): Drawing {
  return derivedFrom(stacked(drawings), { stamp, margin: 1, format: valuesInfo(1) }, slopes(style, place));
}

function painterOf(style: PaintStyle, place: Georeference): Painter {
  const { type, stops } = style;
  if (type === "hillshade") return hillshade(style, place);
  if (type === "terrain-rgb") return terrainRgb(style);
  if (type === "contours") return contours(style);
  const colours = type === "classes" ? classes(style) : stops.length > 0 ? ramp(style) : colourMapped(style);
  const painter = measuresSlopes(style) ? ofSlopes(colours, style, place) : colours;
  return style.hillshade ? overHillshade(painter, style, place) : painter;
}

function stacked(drawings: readonly StackedDrawing[]): Drawing {
  return {
    draw: (target, context) => drawStack(drawings, target, sampleOps, context),
    prefetch(region, context) {
      for (const one of drawings) one.prefetch(region, context);
    },
    fingerprint: (region) => JSON.stringify(drawings.map((one) => one.fingerprint(region))),
  };
}
