import type { Raster } from "./raster.js";
import type { Axis, MeshCell, Resampling, Smoothing } from "./resampling.js";

export type Coverage = "empty" | "partial" | "full";

/** `smooth` needs this many spare columns in its raster. */
export const SMOOTHING_SPARE_COLUMNS = 4;

/** The arithmetic that mosaics, pyramids and warps need, for one kind of pixel. */
export interface PixelOps {
  coverage(raster: Raster): Coverage;
  /** Puts `source` beneath what `target` holds. The two are the same size. */
  under(source: Raster, target: Raster): void;
  /** `source` is twice the size of `target`. */
  halve(source: Raster, target: Raster): void;
  /** Low-passes in place. Returns the valid part, which is a pixel smaller on each side of a smoothed axis. */
  smooth(raster: Raster, across: Smoothing, down: Smoothing): Raster;
  /** `source` holds exactly the pixels that the axes read. Imagery reaches `leeway` 128ths of a pixel past its edge. */
  scale(source: Raster, target: Raster, columns: Axis, rows: Axis, leeway: number): void;
  /** `target` lies within `cell`, and `source` reaches three pixels beyond where it lands. */
  warp(source: Raster, target: Raster, cell: MeshCell, resampling: Resampling): void;
}
