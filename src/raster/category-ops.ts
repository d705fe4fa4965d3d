import type { Point } from "../geo/rect.js";
import type { PixelOps } from "./pixel-ops.js";
import type { Raster } from "./raster.js";
import { entrySize, type MeshCell, SUBPIXELS } from "./resampling.js";
import { maskOf } from "./values.js";

/** For masked samples that must not be blended, such as a palette's indexes: every pixel is a copy of another. */
export const categoryOps: PixelOps = {
  coverage(raster) {
    const [mask, stride] = maskOf(raster);
    const first = mask[0];
    if (first !== 0 && first !== 255) return "partial";
    for (let y = 0; y < raster.height; y++) {
      for (let at = y * stride, end = at + raster.width; at < end; at++) if (mask[at] !== first) return "partial";
    }
    return first ? "full" : "empty";
  },

  under(source, target) {
    const copy = copier(source, target);
    const [mask, stride] = maskOf(target);
    for (let y = 0; y < target.height; y++) {
      for (let x = 0; x < target.width; x++) if (mask[y * stride + x] === 0) copy(x, y, x, y);
    }
  },

  halve: (source, target) => categoryOps.pick(source, target, 3),

  pick(source, target, corner) {
    const copy = copier(source, target);
    for (let y = 0; y < target.height; y++) {
      for (let x = 0; x < target.width; x++) {
        for (let i = 0; i < 4; i++) if (copy(2 * x + ((i ^ corner) & 1), 2 * y + ((i ^ corner) >> 1), x, y)) break;
      }
    }
  },

  scale(source, target, columns, rows) {
    const copy = copier(source, target);
    const [columnSize, rowSize] = [entrySize(columns), entrySize(rows)];
    for (let y = 0; y < target.height; y++) {
      const v = Math.round(rows.entries[y * rowSize + 1] / SUBPIXELS);
      for (let x = 0; x < target.width; x++) copy(Math.round(columns.entries[x * columnSize + 1] / SUBPIXELS), v, x, y);
    }
  },

  warp(source, target, cell) {
    const copy = copier(source, target);
    for (let y = 0; y < target.height; y++) {
      const [[u, v], [du, dv]] = rowAcross(cell, target.y + y);
      for (let x = 0, i = target.x - cell.x; x < target.width; x++, i++)
        copy(Math.floor(u + du * i) - source.x, Math.floor(v + dv * i) - source.y, x, y);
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

/** Copies a pixel, counted from each raster's corner, and tells whether it is valid. */
function copier(source: Raster, target: Raster): (u: number, v: number, x: number, y: number) => boolean {
  const [from, to, size] = [source.bytes(), target.bytes(), source.pixelBytes];
  const [fromMask, fromStride] = maskOf(source);
  const [toMask, toStride] = maskOf(target);
  return (u, v, x, y) => {
    const read = v * source.stride + u * size;
    const written = y * target.stride + x * size;
    for (let i = 0; i < size; i++) to[written + i] = from[read + i];
    const validity = fromMask[v * fromStride + u];
    toMask[y * toStride + x] = validity;
    return validity !== 0;
  };
}
