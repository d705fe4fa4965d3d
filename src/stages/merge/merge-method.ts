import type { Rect } from "../../geo/rect.js";
import type { PixelOps } from "../../raster/pixel-ops.js";
import type { Raster } from "../../raster/raster.js";

/** An image's weight at each pixel. */
export interface Weigher {
  /** Only in the `near` parts is it less than full. */
  split(region: Rect): { near: Rect[]; far: Rect[] };
  /** Lowers bytes of 255 to it. */
  mark(weights: Raster): void;
}

/** One region being merged. It is fed the images that touch it, the top one first. */
export interface Merge {
  /** `draw` writes every pixel of a raster over `part`, which lies in the target. */
  feed(part: Rect, draw: (into: Raster) => Promise<void>, weigh?: Weigher): Promise<void>;
  /** Whether lower images can change nothing, and so need not be read. */
  isDone(): boolean;
  /** After this, every pixel of the target is written. */
  finish(): void;
  /** Frees what it holds, whether or not it has finished. */
  [Symbol.dispose]?(): void;
}

/** How overlapping images become one. */
export interface MergeMethod {
  /** Enters fingerprints. It is empty for the default. */
  readonly stamp: string;
  begin(target: Raster, ops: PixelOps): Merge;
}
