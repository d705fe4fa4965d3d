import { boxAround, intersect, type Point, pad, type Rect, rectAround } from "../geo/rect.js";
import { categoryOps, rowAcross } from "./category-ops.js";
import { exactWeights, phaseTable } from "./exact-weights.js";
import { Allocation } from "./heap.js";
import type { PixelOps } from "./pixel-ops.js";
import { MASK, Raster } from "./raster.js";
import { type Axis, entrySize, type MeshCell, SUBPIXELS, WARP_RADIUS } from "./resampling.js";
import { between, type SampleKernels } from "./sample-kernels.js";
import { isFloat } from "./sample-types.js";
import { convertBand, maskOf, Values } from "./values.js";

/** Masked samples of any type. The nearest pixel decides validity, and invalid pixels take no part in a blend. */
export const sampleOps: PixelOps = {
  coverage: categoryOps.coverage,

  under: (source, target) => slideUnder(source, target, () => false),

  halve: (source, target) => eachBand(source, target, true, ({ halve }) => halve()),

  pick: categoryOps.pick,

  scale: scaling("scale"),

  warp: warping("linearRow"),
};

/** The same for one band of float32, whose last bit matters less than speed. */
export const singleOps: PixelOps = { ...sampleOps, scale: scaling("scaleSingles"), warp: warping("linearSinglesRow") };

function scaling(kernel: "scale" | "scaleSingles"): PixelOps["scale"] {
  return (source, target, columns, rows, leeway) => {
    if (onlyPicks(columns) && onlyPicks(rows)) return categoryOps.scale(source, target, columns, rows, leeway);
    using across = Allocation.copyOf(exactWeights(columns));
    using down = Allocation.copyOf(exactWeights(rows));
    const length = 8 * Math.ceil(source.width / 8);
    const forTaps = (target.width + 3) * (16 + 8 * columns.taps) + 4 * 8 * rows.taps;
    using scratch = new Allocation(4 * 8 * length + forTaps);
    const curves = [columns.kernel.curve, rows.kernel.curve];
    const curve = Math.max(...curves) < 0 ? Math.min(...curves) : 0;
    const isFull = categoryOps.coverage(source) === "full";
    const axes = [across.address, columns.taps, down.address, rows.taps];
    eachBand(source, target, isFull, (kernels) =>
      kernels[kernel](...axes, scratch.address, length, leeway / SUBPIXELS, curve, Number(isFull)),
    );
  };
}

function warping(linear: "linearRow" | "linearSinglesRow"): PixelOps["warp"] {
  return (whole, target, cell, kernels) => {
    const widening = Math.max(kernels[0].widening, kernels[1].widening);
    const curve = Math.min(kernels[0].curve, kernels[1].curve);
    if (widening === 0) return categoryOps.warp(whole, target, cell, kernels);
    const source = whole.window(intersect(whole, pad(landingOf(target, cell), WARP_RADIUS)) as Rect);
    const kernel = widening > 1 ? kernels.flatMap(phaseTable) : [curve];
    eachBand(source, target, categoryOps.coverage(source) === "full", (rows) => {
      const drawRow = widening > 1 ? rows.widenedRow : curve ? rows.cubicRow : rows[linear];
      for (let y = 0; y < target.height; y++) {
        const [[u, v], [du, dv]] = rowAcross(cell, target.y + y);
        drawRow(y, u - 0.5 - source.x, v - 0.5 - source.y, du, dv, target.x - cell.x, ...kernel);
      }
    });
  };
}

/**
 * Gives the kernels one band of floats at a time. Unless `keepsInvalid`, an invalid sample is NaN there, so that a
 * blend which touches one shows it.
 */
function eachBand(
  source: Raster,
  target: Raster,
  keepsInvalid: boolean,
  blend: (kernels: SampleKernels) => void,
): void {
  const { type, bands } = source.format;
  const isDirect = bands === 1 && isFloat(type);
  const plane = { type: isDirect ? type : "float64", bands: 1, masked: false } as const;
  using from = isDirect && keepsInvalid ? undefined : Raster.allocate(source, plane);
  using to = isDirect ? undefined : Raster.allocate(target, plane);
  for (let band = 0; band < bands; band++) {
    if (from && !isDirect) convertBand(source, band, from, 0);
    if (!keepsInvalid) between(source, source, isDirect ? source : from, from).blankInvalid();
    blend(between(source, target, from, to));
    if (to) convertBand(to, 0, target, band);
  }
}

/** `isFaded` tells the bands that are multiplied by their validity already, as alpha is. */
export function slideUnder(source: Raster, target: Raster, isFaded: (band: number) => boolean): void {
  const { width, height } = target;
  // Filling the empty pixels changes which are translucent.
  using before = Raster.allocate(target, MASK);
  before.copyFrom(target.mask as Raster);
  if (!between(source, target).under()) return;
  const [upper, upperStride] = maskOf(target);
  const [lower, lowerStride] = maskOf(source);
  const translucent: number[] = [];
  for (let y = 0, own = before.bytes(); y < height; y++) {
    for (let x = 0; x < width; x++) {
      if (own[y * width + x] % 255 !== 0 && lower[y * lowerStride + x] !== 0) translucent.push(x, y);
    }
  }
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
