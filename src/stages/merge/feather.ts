import type { Rect } from "../../geo/rect.js";
import { categoryOps } from "../../raster/category-ops.js";
import { MASK, Raster } from "../../raster/raster.js";
import { sampleKernels } from "../../raster/sample-kernels.js";
import type { Merge, MergeMethod, Weigher } from "./merge-method.js";

/**
 * For pictures. Each image takes its weight's part of what those above it have left, and the parts are then scaled to a
 * whole. So an image fades out towards its edge only where another lies there too, and no weight ends in a step.
 */
export function feathering(pixels: number): MergeMethod {
  return { stamp: ` feather ${pixels}`, margin: 0, begin: (target) => new Feathering(target) };
}

class Feathering implements Merge {
  private readonly target: Raster;
  private readonly shares: Raster;
  private isBlank = true;

  constructor(target: Raster) {
    this.target = target;
    this.shares = Raster.allocate(target, MASK);
    this.shares.fill(0);
  }

  async feed(whole: Rect, draw: (into: Raster) => Promise<void>, weigh?: Weigher): Promise<void> {
    const { target, isBlank } = this;
    const part = isBlank ? whole : this.unsettledIn(whole);
    if (!part) return;
    this.isBlank = false;
    if (isBlank) target.clearAround(part);
    const [window, shares] = [target.window(part), this.shares.window(part)];
    using lower = isBlank ? undefined : Raster.allocate(part, target.format);
    await draw(lower ?? window);
    using weights = Raster.allocate(part, MASK);
    weights.fill(255);
    weigh?.(weights);
    const { settleRow, featherRow } = sampleKernels();
    for (let y = 0; y < part.height; y++) {
      const [to, settled, own] = [
        window.address + y * window.stride,
        shares.address + y * shares.stride,
        weights.address + y * part.width,
      ];
      if (lower) featherRow(to, settled, lower.address + y * lower.stride, own, part.width);
      else settleRow(settled, to, own, part.width);
    }
  }

  isDone(): boolean {
    return !this.isBlank && categoryOps.coverage(asMasked(this.shares)) === "full";
  }

  finish(): void {
    if (this.isBlank) this.target.clear();
  }

  [Symbol.dispose](): void {
    this.shares[Symbol.dispose]();
  }

  /** Undefined where a lower image could change nothing. */
  private unsettledIn(part: Rect): Rect | undefined {
    return categoryOps.coverage(asMasked(this.shares.window(part))) === "full" ? undefined : part;
  }
}

function asMasked(plane: Raster): Raster {
  return new Raster(plane, { ...MASK, masked: true }, plane.address, plane.stride, plane);
}
