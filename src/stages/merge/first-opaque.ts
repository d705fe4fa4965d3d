import type { Rect } from "../../geo/rect.js";
import { encloses } from "../../geo/rect.js";
import type { PixelOps } from "../../raster/pixel-ops.js";
import { Raster } from "../../raster/raster.js";
import type { Merge, MergeMethod } from "./merge-method.js";

/** Each image shows only where those above it are transparent. */
export const firstOpaque: MergeMethod = { stamp: "", begin: (target, ops) => new FirstOpaque(target, ops) };

class FirstOpaque implements Merge {
  private readonly target: Raster;
  private readonly ops: PixelOps;
  private isBlank = true;
  private mayBeFull = false;

  constructor(target: Raster, ops: PixelOps) {
    this.target = target;
    this.ops = ops;
  }

  async feed(part: Rect, draw: (into: Raster) => Promise<void>): Promise<void> {
    const { target, ops, isBlank } = this;
    const window = target.window(part);
    this.isBlank = false;
    this.mayBeFull = encloses(part, target);
    if (isBlank) target.clearAround(part);
    const coverage = isBlank ? "empty" : ops.coverage(window);
    if (coverage === "empty") await draw(window);
    else if (coverage === "partial") {
      using lower = Raster.allocate(window, window.format);
      await draw(lower);
      ops.under(lower, window);
    }
  }

  isDone(): boolean {
    return this.mayBeFull && this.ops.coverage(this.target) === "full";
  }

  finish(): void {
    if (this.isBlank) this.target.clear();
  }
}
