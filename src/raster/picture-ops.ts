import { Allocation, heapBuffer } from "./heap.js";
import { kernels } from "./kernels.js";
import type { PixelOps } from "./pixel-ops.js";
import { COVERAGES } from "./pixel-ops.js";
import type { Raster } from "./raster.js";
import { radiusOf } from "./resampling.js";
import { columnTable, rowTable } from "./warp-tables.js";

const cornerSlot = new Allocation(64);
const corners = new Float64Array(heapBuffer(), cornerSlot.address, 8);

/** Premultiplied RGBA, on the SIMD kernels. */
export const pictureOps: PixelOps = {
  coverage: ({ address, stride, width, height }) => COVERAGES[kernels.coverage(address, stride, width, height)],

  under(source, target) {
    kernels.under(source.address, source.stride, target.address, target.stride, target.width, target.height);
  },

  halve(source, target) {
    kernels.halve(source.address, source.stride, target.address, target.stride, target.width, target.height);
  },

  pick(source, { address, stride, width, height }, corner) {
    kernels.pick(source.address, source.stride, corner, address, stride, width, height);
  },

  scale(source, target, columns, rows, leeway) {
    using across = Allocation.copyOf(columns.entries);
    using down = Allocation.copyOf(rows.entries);
    using row = new Allocation(source.width * 8);
    const from = [
      source.address,
      source.stride,
      source.width,
      across.address,
      columns.taps,
      down.address,
      rows.taps,
      leeway,
    ];
    const to = [target.address, target.stride, target.width, target.height];
    if (columns.taps <= 4 && rows.taps <= 4) {
      using groups = new Allocation((target.width + 3) * 36);
      kernels.scaleNarrow(...from, row.address, groups.address, ...to);
    } else kernels.scale(...from, row.address, ...to);
  },

  warp(source, target, cell, [across, down]) {
    const radius = Math.max(radiusOf(across), radiusOf(down));
    const tables = radius > 1 ? [...columnTable(across), ...rowTable(down)] : [radius + 1, 0, radius + 1, 0];
    const [originX, originY] = cell.corners[0].map(Math.floor);
    for (let i = 0; i < 4; i++) {
      corners[2 * i] = cell.corners[i][0] - originX;
      corners[2 * i + 1] = cell.corners[i][1] - originY;
    }
    kernels.warpCell(
      source.address,
      source.stride,
      originX - source.x,
      originY - source.y,
      cornerSlot.address,
      cell.width,
      target.x - cell.x,
      target.y - cell.y,
      ...tables,
      target.address,
      target.stride,
      target.width,
      target.height,
    );
  },
};

/** Puts an opaque colour, `0xRRGGBB`, beneath a picture. */
export function flatten(picture: Raster, colour: number): void {
  const pixel = 0xff000000 | ((colour & 0xff) << 16) | (colour & 0xff00) | (colour >> 16);
  kernels.flatten(picture.address, picture.stride, picture.width, picture.height, pixel);
}

export function unpremultiply(picture: Raster): void {
  kernels.unpremultiply(picture.address, picture.stride, picture.width, picture.height);
}
