import { exactWeights, PHASES, phaseTable } from "./exact-weights.js";
import type { Raster } from "./raster.js";
import { type Axis, entrySize, type Kernels, SUBPIXELS } from "./resampling.js";
import { maskOf, Values } from "./values.js";

/** Blends the samples of a masked raster into those of another. Positions count from the first pixel's centre. */
export class Blender implements Disposable {
  private readonly source: Values;
  private readonly result: Values;
  private readonly target: Raster;
  private readonly curve: number;
  private readonly bands: number;
  private readonly line: number;
  private readonly mask: Buffer;
  private readonly maskStride: number;
  private readonly targetMask: Buffer;
  private readonly targetMaskStride: number;

  /** `curve` is that of the kernel. */
  constructor(source: Raster, target: Raster, curve: number) {
    this.curve = curve;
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
    const [across, down] = [exactWeights(columns), exactWeights(rows)];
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
        const u = entries[x * columnSize + 1] / SUBPIXELS;
        if (!this.needsMending(x, y, u, v, leeway / SUBPIXELS)) continue;
        if (columns.kernel.curve >= 0 || rows.kernel.curve >= 0) this.blendValid(at - bands, u, v);
        else this.continueSlopes(at - bands, u | 0, v | 0, columns.exactPosition(x), rows.exactPosition(y));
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
      if (this.needsMending(x, y, u, v, 0)) this.blendValid(at - bands, u, v);
    }
  }

  cubicRow(y: number, firstU: number, firstV: number, du: number, dv: number, left: number): void {
    const { bands, line, curve } = this;
    const [from, to] = [this.source.data, this.result.data];
    for (let x = 0, at = y * this.target.width * bands; x < this.target.width; x++) {
      const u = firstU + du * (left + x);
      const v = firstV + dv * (left + x);
      const fx = u - (u | 0);
      for (let band = 0, i = (v | 0) * line + (u | 0) * bands; band < bands; band++, i++) {
        to[at++] = spline(
          splineAt(from, i - line, bands, fx, curve),
          splineAt(from, i, bands, fx, curve),
          splineAt(from, i + line, bands, fx, curve),
          splineAt(from, i + 2 * line, bands, fx, curve),
          v - (v | 0),
          curve,
        );
      }
      if (!this.needsMending(x, y, u, v, 0)) continue;
      if (curve < 0) this.continueSlopes(at - bands, u | 0, v | 0, u, v);
      else this.blendValid(at - bands, u, v);
    }
  }

  widenedRow(y: number, firstU: number, firstV: number, du: number, dv: number, left: number, kernels: Kernels): void {
    const { bands, line } = this;
    const [from, to] = [this.source.data, this.result.data];
    const [across, down] = kernels.map(phaseTable);
    for (let x = 0, at = y * this.target.width * bands; x < this.target.width; x++) {
      const u = firstU + du * (left + x);
      const v = firstV + dv * (left + x);
      const column = ((u - (u | 0)) * PHASES) | 0;
      const row = ((v - (v | 0)) * PHASES) | 0;
      const first = ((v | 0) + down.firstTaps[row]) * line + ((u | 0) + across.firstTaps[column]) * bands;
      for (let band = 0; band < bands; band++) {
        let sum = 0;
        for (let j = 0; j < down.taps; j++) {
          const rowWeight = down.weights[row * down.taps + j];
          for (let i = 0; i < across.taps && rowWeight !== 0; i++) {
            const weight = across.weights[column * across.taps + i];
            if (weight !== 0) sum += rowWeight * weight * from[first + j * line + i * bands + band];
          }
        }
        to[at++] = sum;
      }
      if (this.needsMending(x, y, u, v, 0)) this.blendValid(at - bands, u, v);
    }
  }

  store(): void {
    this.result.storeIn(this.target);
  }

  [Symbol.dispose](): void {
    this.source[Symbol.dispose]();
    this.result[Symbol.dispose]();
  }

  /** The nearest pixel decides validity. Returns whether the blend met an invalid pixel, and must be made again. */
  private needsMending(x: number, y: number, u: number, v: number, leeway: number): boolean {
    const validity = validityAt(this.mask, this.maskStride, u, v, leeway);
    this.targetMask[y * this.targetMaskStride + x] = validity;
    const at = (y * this.target.width + x) * this.bands;
    if (validity === 0) for (let band = 0; band < this.bands; band++) this.result.data[at + band] = 0;
    return Number.isNaN(this.result.data[at]);
  }

  /** Invalid pixels are taken to go on as their neighbours slope, so that a hillshade has no rim. */
  private continueSlopes(at: number, column: number, row: number, u: number, v: number): void {
    const { bands, line, curve } = this;
    const { data } = this.source;
    for (let band = 0, i = row * line + column * bands; band < bands; band++, i++) {
      const along = (j: number): number =>
        continued(data[j - bands], data[j], data[j + bands], data[j + 2 * bands], u - column, curve);
      const value = continued(along(i - line), along(i), along(i + line), along(i + 2 * line), v - row, curve);
      this.result.data[at + band] = value;
    }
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

function validityAt(mask: Buffer, stride: number, u: number, v: number, leeway: number): number {
  const nearest = mask[((v + 0.5) | 0) * stride + ((u + 0.5) | 0)];
  if (nearest !== 0 || leeway === 0) return nearest;
  const [left, right] = [(u + 0.5 - leeway) | 0, (u + 0.5 + leeway) | 0];
  const [upper, lower] = [((v + 0.5 - leeway) | 0) * stride, ((v + 0.5 + leeway) | 0) * stride];
  return Math.max(mask[upper + left], mask[upper + right], mask[lower + left], mask[lower + right]);
}

function splineAt(data: Float64Array, at: number, step: number, t: number, curve: number): number {
  return spline(data[at - step], data[at], data[at + step], data[at + 2 * step], t, curve);
}

/** Between `b` and `c`: the line through them, bent by the curvature at each. */
function spline(a: number, b: number, c: number, d: number, t: number, curve: number): number {
  const s = 1 - t;
  const atB = a - 2 * b + c;
  const atC = b - 2 * c + d;
  const bend = curve < 0 ? (s * s * s * atB + t * t * t * atC) / 6 : (s * t * (s * atB + t * atC)) / 2;
  return b + t * (c - b) - curve * bend;
}

/** As `spline`, where some of the four may be NaN. */
function continued(a: number, b: number, c: number, d: number, t: number, curve: number): number {
  const or = (value: number, other: number): number => (Number.isNaN(value) ? other : value);
  const [left, right] = [or(b, or(2 * c - d, c)), or(c, or(2 * b - a, b))];
  return spline(or(a, 2 * left - right), left, right, or(d, 2 * right - left), t, curve);
}
