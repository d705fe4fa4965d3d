import type { Raster } from "./raster.js";
import { type Axis, SUBPIXELS } from "./resampling.js";
import { maskOf, Values } from "./values.js";

/** Blends the samples of a masked raster into those of another. Positions count from the first pixel's centre. */
export class Blender implements Disposable {
  private readonly source: Values;
  private readonly result: Values;
  private readonly target: Raster;
  private readonly bands: number;
  private readonly line: number;
  private readonly mask: Buffer;
  private readonly maskStride: number;
  private readonly targetMask: Buffer;
  private readonly targetMaskStride: number;

  constructor(source: Raster, target: Raster) {
    this.bands = source.format.bands;
    this.line = source.width * this.bands;
    this.target = target;
    [this.mask, this.maskStride] = maskOf(source);
    [this.targetMask, this.targetMaskStride] = maskOf(target);
    this.source = Values.ofValid(source);
    this.result = new Values(target.width * target.height * this.bands);
  }

  /** Along the axes: down into one row, then across it. */
  scale(columns: Axis, rows: Axis, leeway: number): void {
    const { bands, line, target } = this;
    const [from, to] = [this.source.data, this.result.data];
    const [across, down] = [fineWeights(columns), fineWeights(rows)];
    const { taps, entries } = columns;
    const [columnSize, rowSize] = [entrySize(columns), entrySize(rows)];
    const row = new Float64Array(line);
    for (let y = 0, at = 0; y < target.height; y++) {
      row.fill(0);
      for (let tap = 0; tap < rows.taps; tap++) {
        const weight = down[y * rows.taps + tap];
        const first = (rows.entries[y * rowSize] + tap) * line;
        if (weight !== 0) for (let i = 0; i < line; i++) row[i] += weight * from[first + i];
      }
      const v = rows.entries[y * rowSize + 1] / SUBPIXELS;
      for (let x = 0; x < target.width; x++) {
        const first = entries[x * columnSize] * bands;
        for (let band = 0; band < bands; band++, at++) {
          let sum = 0;
          for (let tap = 0; tap < taps; tap++) {
            const weight = across[x * taps + tap];
            if (weight !== 0) sum += weight * row[first + tap * bands + band];
          }
          to[at] = sum;
        }
        this.settle(x, y, entries[x * columnSize + 1] / SUBPIXELS, v, leeway / SUBPIXELS);
      }
    }
  }

  bilinearRow(y: number, firstU: number, firstV: number, du: number, dv: number, left: number): void {
    const { bands, line } = this;
    const [from, to] = [this.source.data, this.result.data];
    for (let x = 0, at = y * this.target.width * bands; x < this.target.width; x++) {
      const u = firstU + du * (left + x);
      const v = firstV + dv * (left + x);
      const fx = u - (u | 0);
      const fy = v - (v | 0);
      for (let band = 0, i = (v | 0) * line + (u | 0) * bands; band < bands; band++, i++) {
        const top = from[i] + (from[i + bands] - from[i]) * fx;
        const bottom = from[i + line] + (from[i + line + bands] - from[i + line]) * fx;
        to[at++] = top + (bottom - top) * fy;
      }
      this.settle(x, y, u, v, 0);
    }
  }

  cubicRow(y: number, firstU: number, firstV: number, du: number, dv: number, left: number): void {
    const { bands, line } = this;
    const [from, to] = [this.source.data, this.result.data];
    for (let x = 0, at = y * this.target.width * bands; x < this.target.width; x++) {
      const u = firstU + du * (left + x);
      const v = firstV + dv * (left + x);
      const fx = u - (u | 0);
      for (let band = 0, i = (v | 0) * line + (u | 0) * bands; band < bands; band++, i++) {
        to[at++] = spline(
          splineAt(from, i - line, bands, fx),
          splineAt(from, i, bands, fx),
          splineAt(from, i + line, bands, fx),
          splineAt(from, i + 2 * line, bands, fx),
          v - (v | 0),
        );
      }
      this.settle(x, y, u, v, 0);
    }
  }

  store(): void {
    this.result.storeIn(this.target);
  }

  [Symbol.dispose](): void {
    this.source[Symbol.dispose]();
    this.result[Symbol.dispose]();
  }

  /** The nearest pixel decides validity. A blend that met an invalid pixel is made again without it. */
  private settle(x: number, y: number, u: number, v: number, leeway: number): void {
    const validity = validityAt(this.mask, this.maskStride, u, v, leeway);
    this.targetMask[y * this.targetMaskStride + x] = validity;
    const at = (y * this.target.width + x) * this.bands;
    if (validity === 0) for (let band = 0; band < this.bands; band++) this.result.data[at + band] = 0;
    else if (Number.isNaN(this.result.data[at])) this.blendValid(at, u, v);
  }

  private blendValid(at: number, u: number, v: number): void {
    const [fx, fy] = [u - (u | 0), v - (v | 0)];
    for (let band = 0; band < this.bands; band++) {
      let [sum, total] = [0, 0];
      for (let corner = 0; corner < 4; corner++) {
        const [x, y] = [(u | 0) + (corner & 1), (v | 0) + (corner >> 1)];
        const weight = (corner & 1 ? fx : 1 - fx) * (corner >> 1 ? fy : 1 - fy);
        if (weight === 0 || this.mask[y * this.maskStride + x] === 0) continue;
        sum += weight * this.source.data[y * this.line + x * this.bands + band];
        total += weight;
      }
      this.result.data[at + band] = sum / total;
    }
  }
}

/** How many of an axis's entries belong to each target pixel. */
export function entrySize({ taps }: Axis): number {
  return 2 + taps / 2;
}

function validityAt(mask: Buffer, stride: number, u: number, v: number, leeway: number): number {
  const nearest = mask[((v + 0.5) | 0) * stride + ((u + 0.5) | 0)];
  if (nearest !== 0 || leeway === 0) return nearest;
  const [left, right] = [(u + 0.5 - leeway) | 0, (u + 0.5 + leeway) | 0];
  const [upper, lower] = [((v + 0.5 - leeway) | 0) * stride, ((v + 0.5 + leeway) | 0) * stride];
  return Math.max(mask[upper + left], mask[upper + right], mask[lower + left], mask[lower + right]);
}

/**
 * Weights in 128ths move a kernel's centre a little, by an amount that changes from pixel to pixel, and a hillshade
 * shows that as stripes. These are tilted to put it back at its position, so that an even slope stays even.
 */
function fineWeights(axis: Axis): Float64Array {
  const { taps, entries } = axis;
  const size = entrySize(axis);
  const whole = new Int16Array(entries.buffer, entries.byteOffset, entries.length * 2);
  const weights = new Float64Array((entries.length / size) * taps);
  for (let entry = 0, at = 0; entry < entries.length; entry += size, at += taps) {
    let [centre, mass, moment, square] = [0, 0, 0, 0];
    for (let tap = 0; tap < taps; tap++) {
      const weight = whole[(entry + 2) * 2 + tap] / SUBPIXELS;
      weights[at + tap] = weight;
      centre += weight * tap;
      mass += Math.abs(weight);
      moment += Math.abs(weight) * tap;
      square += Math.abs(weight) * tap * tap;
    }
    const spread = square - (moment * moment) / mass;
    const tilt = spread > 0 ? (entries[entry + 1] / SUBPIXELS - entries[entry] - centre) / spread : 0;
    for (let tap = 0; tap < taps; tap++)
      weights[at + tap] += Math.abs(weights[at + tap]) * tilt * (tap - moment / mass);
  }
  return weights;
}

function splineAt(data: Float64Array, at: number, step: number, t: number): number {
  return spline(data[at - step], data[at], data[at + step], data[at + 2 * step], t);
}

/** Catmull-Rom, between `b` and `c`. */
function spline(a: number, b: number, c: number, d: number, t: number): number {
  return b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)));
}
