import { area, intersect, type Rect, subtract, union } from "../../geo/rect.js";
import { categoryOps } from "../../raster/category-ops.js";
import { pictureOps } from "../../raster/picture-ops.js";
import { MASK, Raster } from "../../raster/raster.js";
import { sampleKernels } from "../../raster/sample-kernels.js";
import type { Merge, MergeMethod, Weigher } from "./merge-method.js";

/**
 * For pictures. Each image takes its weight's part of what those above it have left, and the parts are then scaled to a
 * whole. So an image fades out towards its edge only where another lies there too, and no weight ends in a step.
 */
export function feathering(pixels: number): MergeMethod {
  return { stamp: ` feather ${pixels}`, begin: (target) => new Feathering(target) };
}

/** Pixels that are drawn in vain, to save a draw of their own. */
const SPARE = 2 ** 15;

/** A part of the target that a lower image could still change. */
interface Opening extends Rect {
  readonly isBlank?: boolean;
}

class Feathering implements Merge {
  private readonly target: Raster;
  private readonly shares: Raster;
  private open: Opening[];
  private isUntouched = true;

  constructor(target: Raster) {
    const { x, y, width, height } = target;
    this.target = target;
    this.shares = Raster.allocate(target, MASK);
    this.shares.fill(0);
    this.open = [{ x, y, width, height, isBlank: true }];
  }

  async feed(part: Rect, draw: (into: Raster) => Promise<void>, weigher?: Weigher): Promise<void> {
    const { target, isUntouched } = this;
    const met: Opening[] = [];
    this.open = this.open.flatMap((opening) => {
      const [shared, { isBlank }] = [intersect(opening, part), opening];
      if (shared) met.push({ ...shared, isBlank });
      return shared ? subtract(opening, part).map((rest) => ({ ...rest, isBlank })) : opening;
    });
    this.isUntouched = false;
    if (isUntouched) target.clearAround(part);
    for (const group of grouped(met)) {
      using lower = isUntouched ? undefined : Raster.allocate(group.reduce(union), target.format);
      await draw(lower ?? target.window(part));
      for (const opening of group) {
        const { near, far } = weigher?.split(opening) ?? { near: [], far: [opening] };
        for (const rect of far) this.blend((lower ?? target).window(rect), opening.isBlank);
        for (const rect of near) this.blend((lower ?? target).window(rect), opening.isBlank, weigher);
      }
    }
  }

  isDone(): boolean {
    return this.open.length === 0;
  }

  finish(): void {
    if (this.isUntouched) this.target.clear();
  }

  [Symbol.dispose](): void {
    this.shares[Symbol.dispose]();
  }

  private blend(lower: Raster, isBlank: boolean | undefined, weigher?: Weigher): void {
    const { x, y, width, height } = lower;
    const [upper, shares] = [this.target.window(lower), this.shares.window(lower)];
    const coverage = pictureOps.coverage(lower);
    if (coverage !== "empty") {
      if (isBlank && upper.address !== lower.address) upper.copyFrom(lower);
      if (isBlank && coverage === "full" && !weigher) return;
      using weights = Raster.allocate(lower, MASK);
      weights.fill(255);
      weigher?.mark(weights);
      const from = isBlank ? upper : lower;
      sampleKernels().feather(
        upper.address,
        upper.stride,
        shares.address,
        shares.stride,
        from.address,
        from.stride,
        weights.address,
        width,
        height,
      );
      if (categoryOps.coverage(asMasked(shares)) === "full") return;
    }
    this.open.push({ x, y, width, height, isBlank: isBlank && coverage === "empty" });
  }
}

/** In groups that each nearly fill the rectangle around them. */
function grouped(rects: readonly Opening[]): (readonly Opening[])[] {
  if (rects.length === 0) return [];
  const around = rects.reduce(union);
  if (rects.length === 1 || area(around) <= 1.25 * rects.reduce((sum, rect) => sum + area(rect), SPARE)) return [rects];
  const sorted = rects.toSorted((a, b) => (around.width > around.height ? a.x - b.x : a.y - b.y));
  return [...grouped(sorted.slice(0, rects.length >> 1)), ...grouped(sorted.slice(rects.length >> 1))];
}

function asMasked(plane: Raster): Raster {
  return new Raster(plane, { ...MASK, masked: true }, plane.address, plane.stride, plane);
}
