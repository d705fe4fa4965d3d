import { boxAround, intersect, type Point, pad, type Rect, rectAround } from "../geo/rect.js";
import { categoryOps, rowAcross } from "./category-ops.js";
import type { PixelOps } from "./pixel-ops.js";
import type { Raster } from "./raster.js";
import { type Axis, entrySize, type MeshCell, SUBPIXELS, WARP_RADIUS } from "./resampling.js";
import { Blender } from "./sample-blend.js";
import { maskOf, Values } from "./values.js";

/** Masked samples of any type. The nearest pixel decides validity, and invalid pixels take no part in a blend. */
export const sampleOps: PixelOps = {
  coverage: categoryOps.coverage,

  under: (source, target) => slideUnder(source, target, () => false),

  halve(source, target) {
    const { width, height } = target;
    const { bands } = target.format;
    using fine = Values.of(source);
    using coarse = new Values(width * height * bands);
    const [from, to] = [fine.data, coarse.data.fill(0)];
    const [fromMask, fromStride] = maskOf(source);
    const [toMask, toStride] = maskOf(target);
    for (let y = 0, at = 0; y < height; y++) {
      for (let x = 0; x < width; x++, at += bands) {
        let total = 0;
        let count = 0;
        for (let corner = 0; corner < 4; corner++) {
          const u = 2 * x + (corner & 1);
          const v = 2 * y + (corner >> 1);
          const validity = fromMask[v * fromStride + u];
          if (validity === 0) continue;
          total += validity;
          count++;
          for (let band = 0; band < bands; band++) to[at + band] += validity * from[(v * 2 * width + u) * bands + band];
        }
        toMask[y * toStride + x] = count && total / count;
        if (count) for (let band = 0; band < bands; band++) to[at + band] /= total;
      }
    }
    coarse.storeIn(target);
  },

  pick: categoryOps.pick,

  scale(source, target, columns, rows, leeway) {
    if (onlyPicks(columns) && onlyPicks(rows)) return categoryOps.scale(source, target, columns, rows, leeway);
    using blender = new Blender(source, target, Math.min(columns.kernel.curve, rows.kernel.curve));
    blender.scale(columns, rows, leeway);
    blender.store();
  },

  warp(whole, target, cell, kernels) {
    const widening = Math.max(kernels[0].widening, kernels[1].widening);
    const curve = Math.min(kernels[0].curve, kernels[1].curve);
    if (widening === 0) return categoryOps.warp(whole, target, cell, kernels);
    const source = whole.window(intersect(whole, pad(landingOf(target, cell), WARP_RADIUS)) as Rect);
    using blender = new Blender(source, target, curve);
    for (let y = 0; y < target.height; y++) {
      const [first, [du, dv]] = rowAcross(cell, target.y + y);
      const [u, v] = [first[0] - 0.5 - source.x, first[1] - 0.5 - source.y];
      if (widening > 1) blender.widenedRow(y, u, v, du, dv, target.x - cell.x, kernels);
      else if (curve) blender.cubicRow(y, u, v, du, dv, target.x - cell.x);
      else blender.bilinearRow(y, u, v, du, dv, target.x - cell.x);
    }
    blender.store();
  },
};

/** `isFaded` tells the bands that are multiplied by their validity already, as alpha is. */
export function slideUnder(source: Raster, target: Raster, isFaded: (band: number) => boolean): void {
  const [upper, upperStride] = maskOf(target);
  const [lower, lowerStride] = maskOf(source);
  const translucent: number[] = [];
  for (let y = 0; y < target.height; y++) {
    for (let x = 0; x < target.width; x++) {
      if (upper[y * upperStride + x] % 255 !== 0 && lower[y * lowerStride + x] !== 0) translucent.push(x, y);
    }
  }
  categoryOps.under(source, target);
  if (translucent.length === 0) return;
  using top = Values.of(target);
  using bottom = Values.of(source);
  const { bands } = target.format;
  for (let i = 0; i < translucent.length; i += 2) {
    const [x, y] = [translucent[i], translucent[i + 1]];
    const own = upper[y * upperStride + x];
    const through = (lower[y * lowerStride + x] * (255 - own)) / 255;
    for (let band = 0, at = (y * target.width + x) * bands; band < bands; band++, at++) {
      if (isFaded(band)) top.data[at] += (bottom.data[at] * (255 - own)) / 255;
      else top.data[at] = (top.data[at] * own + bottom.data[at] * through) / (own + through);
    }
    upper[y * upperStride + x] = Math.round(own + through);
  }
  top.storeIn(target);
}

/** Whether each target pixel takes all of its weight from one source pixel. */
function onlyPicks(axis: Axis): boolean {
  const size = entrySize(axis);
  return axis.taps === 2 && axis.entries.every((entry, i) => i % size !== 2 || entry === SUBPIXELS);
}

function landingOf({ x, y, width, height }: Raster, cell: MeshCell): Rect {
  const ends = [y, y + height - 1].flatMap((row) => {
    const [[u, v], [du, dv]] = rowAcross(cell, row);
    return [x - cell.x, x - cell.x + width - 1].map((i): Point => [u + du * i, v + dv * i]);
  });
  return rectAround(boxAround(ends));
}
