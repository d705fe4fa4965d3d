import type { Raster } from "./raster.js";
import type { Axis, Kernel, MeshCell } from "./resampling.js";

export type Coverage = "empty" | "partial" | "full";

/** `prefilter` needs this many spare columns in its raster. */
export const PREFILTER_SPARE_COLUMNS = 4;
/** A prefilter's three weights sum to this. */
export const PREFILTER_UNIT = 64;

/** The arithmetic that mosaics, pyramids and warps need, for one kind of pixel. */
export interface PixelOps {
  coverage(raster: Raster): Coverage;
  /** Puts `source` beneath what `target` holds. The two are the same size. */
  under(source: Raster, target: Raster): void;
  /** Each pixel of `target` is the mean of four of `source`. */
  halve(source: Raster, target: Raster): void;
  /** Each is a copy of one of the four: the top left (corner 0) or the bottom right (3), or another if that is empty. */
  pick(source: Raster, target: Raster, corner: number): void;
  /**
   * Blurs or sharpens in place, by three taps with these outer weights. Returns the valid part, which is a pixel smaller
   * on each side of a filtered axis.
   */
  prefilter(raster: Raster, across: number, down: number): Raster;
  /** `source` holds exactly the pixels that the axes read. Imagery reaches `leeway` 128ths of a pixel past its edge. */
  scale(source: Raster, target: Raster, columns: Axis, rows: Axis, leeway: number): void;
  /** `target` lies within `cell`, and `source` reaches three pixels beyond where it lands. The kernel is not widened. */
  warp(source: Raster, target: Raster, cell: MeshCell, kernel: Kernel): void;
}
