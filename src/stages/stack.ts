import type { PixelOps } from "../raster/pixel-ops.js";
import { Raster } from "../raster/raster.js";

/** Draws beneath what `target` holds. Nothing is drawn where it is full, and nothing is blended where it is empty. */
export async function drawBeneath(target: Raster, ops: PixelOps, draw: (into: Raster) => Promise<void>): Promise<void> {
  const coverage = ops.coverage(target);
  if (coverage === "empty") await draw(target);
  else if (coverage === "partial") {
    using lower = Raster.allocate(target, target.format);
    await draw(lower);
    ops.under(lower, target);
  }
}
