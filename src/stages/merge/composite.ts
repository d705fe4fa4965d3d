import { allOf } from "../../base/disposables.js";
import { area, cellsTouching, intersect, type Rect } from "../../geo/rect.js";
import { categoryOps } from "../../raster/category-ops.js";
import { Allocation, heapBuffer } from "../../raster/heap.js";
import { Raster } from "../../raster/raster.js";
import { sampleKernels } from "../../raster/sample-kernels.js";
import type { Merge, MergeMethod } from "./merge-method.js";

export const COMPOSITES = ["first", "median", "mean", "min", "max"] as const;
export type CompositeName = (typeof COMPOSITES)[number];
export type Statistic = Exclude<CompositeName, "first">;

/** A composite is drawn in squares of this side, and takes at most so many scenes in each. */
export const COMPOSITE_SQUARE = 256;
export const MOST_SCENES = 256;
/** A median holds every scene's samples at once. */
const MEDIAN_BYTES = 2 ** 26;

/** The kernel's rule, and what a total starts from. */
const RUNNING = { mean: [0, 0], min: [1, Infinity], max: [2, -Infinity] } as const;

/** For masked float32 values, in which NaN is no value. Each band is taken by itself. */
export function compositeMethod(statistic: Statistic): MergeMethod {
  return { stamp: statistic, begin: (target) => new Composite(statistic, target) };
}

export function compositeSquares(region: Rect): Rect[] {
  return cellsTouching(region, COMPOSITE_SQUARE, COMPOSITE_SQUARE).map((cell) => intersect(cell, region) as Rect);
}

/** The parts of a square that can each be drawn in bounded memory. */
export function compositeParts(square: Rect, statistic: CompositeName, scenes: number, bands: number): Rect[] {
  const rowBytes = square.width * (4 * bands + 1) * (statistic === "median" ? scenes : 1);
  const rows = Math.max(1, Math.floor(MEDIAN_BYTES / rowBytes));
  if (rows >= square.height) return [square];
  return cellsTouching(square, COMPOSITE_SQUARE, rows).flatMap((cell) => intersect(cell, square) ?? []);
}

class Composite implements Merge {
  private readonly statistic: Statistic;
  private readonly target: Raster;
  private readonly samples: number;
  private readonly totals: Raster;
  private readonly counts: Allocation;
  /** For a median: the scenes so far, sorted at each sample. */
  private readonly sorted: Raster[] = [];

  constructor(statistic: Statistic, target: Raster) {
    this.statistic = statistic;
    this.target = target;
    this.samples = area(target) * target.format.bands;
    this.totals = Raster.allocate(target, target.format);
    this.counts = new Allocation(4 * this.samples);
    this.counts.bytes().fill(0);
    this.floatsOf(this.totals).fill(statistic === "median" ? 0 : RUNNING[statistic][1]);
  }

  async feed(part: Rect, draw: (into: Raster) => Promise<void>): Promise<void> {
    const { statistic, sorted, counts, samples } = this;
    const scene = Raster.allocate(this.target, this.target.format);
    sorted.push(scene);
    scene.clearAround(part);
    await draw(scene.window(part));
    const coverage = categoryOps.coverage(scene);
    if (coverage === "partial") this.blankInvalid(scene);
    if (coverage !== "empty" && statistic === "median") {
      using runs = this.addresses();
      sampleKernels().sortIn(runs.address, sorted.length, counts.address, samples);
      return;
    }
    using _used = sorted.pop();
    if (coverage !== "empty" && statistic !== "median")
      sampleKernels().accumulate(RUNNING[statistic][0], this.totals.address, counts.address, scene.address, samples);
  }

  isDone(): boolean {
    return false;
  }

  finish(): void {
    const { statistic, totals, samples, target } = this;
    const { bands } = target.format;
    if (statistic === "median") {
      using runs = this.addresses();
      sampleKernels().median(runs.address, this.counts.address, totals.address, samples);
    }
    const [values, mask] = [this.floatsOf(totals), (totals.mask as Raster).bytes()];
    const counts = new Int32Array(heapBuffer(), this.counts.address, samples);
    const isMean = statistic === "mean";
    for (let pixel = 0, at = 0; at < samples; pixel++) {
      let any = 0;
      for (let band = 0; band < bands; band++, at++) {
        any |= counts[at];
        if (counts[at] === 0) values[at] = Number.NaN;
        else if (isMean) values[at] /= counts[at];
      }
      mask[pixel] = any ? 255 : 0;
    }
    target.copyFrom(totals);
  }

  [Symbol.dispose](): void {
    allOf([this.totals, this.counts, ...this.sorted])[Symbol.dispose]();
  }

  private blankInvalid(scene: Raster): void {
    const [values, mask, { bands }] = [this.floatsOf(scene), (scene.mask as Raster).bytes(), scene.format];
    for (let pixel = 0; pixel < mask.length; pixel++)
      if (!mask[pixel]) for (let band = 0; band < bands; band++) values[pixel * bands + band] = Number.NaN;
  }

  private floatsOf({ address }: Raster): Float32Array {
    return new Float32Array(heapBuffer(), address, this.samples);
  }

  private addresses(): Allocation {
    return Allocation.copyOf(Uint32Array.from(this.sorted, ({ address }) => address));
  }
}
