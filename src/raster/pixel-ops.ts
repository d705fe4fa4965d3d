import type { Raster } from "./raster.js";
import type { Axis, Kernels, MeshCell } from "./resampling.js";

/** As the kernels number them. */
export const COVERAGES = ["empty", "partial", "full"] as const;
export type Coverage = (typeof COVERAGES)[number];

/** The arithmetic that mosaics, pyramids and warps need, for one kind of pixel. */
export interface PixelOps {
  coverage(raster: Raster): Coverage;
  /** Puts `source` beneath what `target` holds. The two are the same size. */
  under(source: Raster, target: Raster): void;
  /** Each pixel of `target` is the mean of four of `source`. */
  halve(source: Raster, target: Raster): void;
  /** Each is a copy of one of the four: the top left (corner 0) or the bottom right (3), or another if that is empty. */
  pick(source: Raster, target: Raster, corner: number): void;
  /** `source` holds exactly the pixels that the axes read. Imagery reaches `leeway` 128ths of a pixel past its edge. */
  scale(source: Raster, target: Raster, columns: Axis, rows: Axis, leeway: number): void;
  /** `target` lies within `cell`, and `source` reaches `WARP_RADIUS` beyond where it lands. */
  warp(source: Raster, target: Raster, cell: MeshCell, kernels: Kernels): void;
}
