import { encloses, intersect, type Rect } from "../geo/rect.js";
import type { PixelOps } from "../raster/pixel-ops.js";
import type { BandFiller } from "../raster/planes.js";
import type { Raster } from "../raster/raster.js";
import type { ReadContext } from "../stages/read-context.js";
import { type Drawing, drawOrHandOver } from "../stages/resample/drawing.js";
import { drawBeneath } from "../stages/stack.js";

export interface StackedDrawing extends Drawing {
  /** Nothing of it is drawn outside this. */
  readonly within?: Rect;
}

export function confined(drawing: Drawing, within: Rect | undefined): StackedDrawing {
  if (!within) return drawing;
  return {
    within,
    draw: (target, context) => drawing.draw(target, context),
    drawOrHandOver: (target, context, take) => drawOrHandOver(drawing, target, context, take),
    fingerprint: (region) => drawing.fingerprint(region),
  };
}

/** The top one first. Writes every pixel of `target`, unless it hands the picture to `take`, and returns true. */
export async function drawStacked(
  drawings: readonly StackedDrawing[],
  target: Raster,
  ops: PixelOps,
  context: ReadContext,
  take?: (fill: BandFiller) => void,
): Promise<boolean> {
  const [top, ...lower] = drawings;
  const topPart = top && intersect(target, top.within ?? target);
  target.clearAround(topPart);
  if (take && topPart && encloses(topPart, target)) {
    if (await drawOrHandOver(top, target, context, take)) return true;
  } else if (topPart) await top.draw(target.window(topPart), context);
  for (const drawing of lower) {
    const part = intersect(target, drawing.within ?? target);
    if (part) await drawBeneath(target.window(part), ops, (into) => drawing.draw(into, context));
  }
  return false;
}
