import type { Point } from "../geo/rect.js";
import { Allocation } from "./heap.js";
import type { PixelOps } from "./pixel-ops.js";
import { COVERAGES } from "./pixel-ops.js";
import type { Raster } from "./raster.js";
import type { Axis } from "./resampling.js";
import { entrySize, type MeshCell, SUBPIXELS } from "./resampling.js";
import { between, sampleKernels } from "./sample-kernels.js";

/** For masked samples that must not be blended, such as a palette's indexes: every pixel is a copy of another. */
export const categoryOps: PixelOps = {
  coverage({ mask, width, height }) {
    const { address, stride } = mask as Raster;
    return COVERAGES[sampleKernels().coverage(address, stride, width, height)];
  },

  under: (source, target) => void between(source, target).under(),

  halve: (source, target) => categoryOps.pick(source, target, 3),

  pick: (source, target, corner) => void between(source, target).pickHalf(corner),

  scale(source, target, columns, rows) {
    using across = Allocation.copyOf(nearestPixels(columns));
    using down = Allocation.copyOf(nearestPixels(rows));
    between(source, target).pickScaled(across.address, down.address);
  },

  warp(source, target, cell) {
    const { pickRow } = between(source, target);
    for (let y = 0; y < target.height; y++) {
      const [[u, v], [du, dv]] = rowAcross(cell, target.y + y);
      pickRow(y, u, v, du, dv, target.x - cell.x, source.x, source.y);
    }
  },
};

/** Where the centre of the cell's first pixel in row `y` lands, and the step to the next. */
export function rowAcross({ corners: [a, b, c, d], ...cell }: MeshCell, y: number): [first: Point, step: Point] {
  const down = (y - cell.y + 0.5) / cell.height;
  const between = (top: Point, bottom: Point): Point => [
    top[0] + (bottom[0] - top[0]) * down,
    top[1] + (bottom[1] - top[1]) * down,
  ];
  const [west, east] = [between(a, c), between(b, d)];
  const step: Point = [(east[0] - west[0]) / cell.width, (east[1] - west[1]) / cell.width];
  return [[west[0] + step[0] / 2, west[1] + step[1] / 2], step];
}

function nearestPixels(axis: Axis): Int32Array {
  const size = entrySize(axis);
  return new Int32Array(axis.entries.length / size).map((_, i) => Math.round(axis.entries[i * size + 1] / SUBPIXELS));
}
