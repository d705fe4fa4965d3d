import { intersect, type Rect } from "../geo/rect.js";
import type { PixelOps } from "../raster/pixel-ops.js";
import type { Raster } from "../raster/raster.js";
import type { ReadContext } from "../stages/read-context.js";
import type { Drawing } from "../stages/resample/drawing.js";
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
    fingerprint: (region) => drawing.fingerprint(region),
  };
}

/** The top one first. Writes every pixel of `target`. */
export async function drawStacked(
  drawings: readonly StackedDrawing[],
  target: Raster,
  ops: PixelOps,
  context: ReadContext,
): Promise<void> {
  const [top, ...lower] = drawings;
  const topPart = top && intersect(target, top.within ?? target);
  target.clearAround(topPart);
  if (topPart) await top.draw(target.window(topPart), context);
  for (const drawing of lower) {
    const part = intersect(target, drawing.within ?? target);
    if (part) await drawBeneath(target.window(part), ops, (into) => drawing.draw(into, context));
  }
}
