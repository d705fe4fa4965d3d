import { blendValid, continueSlopes } from "./mend";
import {
  height,
  loadPair,
  pixelBytes,
  source,
  sourceStride,
  target,
  targetMask,
  targetMaskStride,
  targetStride,
  validityAt,
  width,
} from "./planes";

// An axis has a record of f64 for each of the target's pixels, as src/raster/exact-weights.ts lays it out: the first
// tap, the position in 128ths, the exact position, and the weights.
const POSITION = 8;
const EXACT_POSITION = 16;
export const WEIGHTS = 24;
export const LINES = 4;

/** Blends the source's rows into one of f64, eight samples at a time. */
// @inline
function blendDown<T>(record: usize, taps: i32, row: usize, length: i32): void {
  const first = source + <i32>load<f64>(record) * sourceStride;
  const stride = sourceStride;
  for (let x = 0; x < length; x += 8) {
    let a = f64x2.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let tap = 0, at = first + x * sizeof<T>(); tap < taps; tap++, at += stride) {
      const share = load<f64>(record + tap * 8, WEIGHTS);
      if (share === 0) continue;
      const weight = f64x2.splat(share);
      a = f64x2.add(a, f64x2.mul(weight, loadPair<T>(at)));
      b = f64x2.add(b, f64x2.mul(weight, loadPair<T>(at + 2 * sizeof<T>())));
      c = f64x2.add(c, f64x2.mul(weight, loadPair<T>(at + 4 * sizeof<T>())));
      d = f64x2.add(d, f64x2.mul(weight, loadPair<T>(at + 6 * sizeof<T>())));
    }
    v128.store(row + x * 8, a);
    v128.store(row + x * 8, b, 16);
    v128.store(row + x * 8, c, 32);
    v128.store(row + x * 8, d, 48);
  }
}

/** The nearest pixel decides, or else any within `leeway`. */
// @inline
function validityNear(u: f64, v: f64, leeway: f64): u8 {
  const nearest = validityAt(<i32>(u + 0.5), <i32>(v + 0.5));
  if (nearest || leeway === 0) return nearest;
  const left = <i32>(u + 0.5 - leeway);
  const right = <i32>(u + 0.5 + leeway);
  const upper = <i32>(v + 0.5 - leeway);
  const lower = <i32>(v + 0.5 + leeway);
  return max(
    max(validityAt(left, upper), validityAt(right, upper)),
    max(validityAt(left, lower), validityAt(right, lower)),
  );
}

export function fillValidity(mask: usize, columns: usize, size: usize, line: usize, leeway: f64, isFull: bool): void {
  const v = load<f64>(line, POSITION) / 128;
  if (isFull) memory.fill(mask, 255, width);
  else {
    for (let x = 0; x < width; x++, columns += size)
      store<u8>(mask + x, validityNear(load<f64>(columns, POSITION) / 128, v, leeway));
  }
}

/** A tap with no weight may be invalid, and does no harm. */
function mended<T>(column: usize, taps: i32, line: usize, row: usize, curve: f64): f64 {
  let sum: f64 = 0;
  for (let tap = 0; tap < taps; tap++) {
    const weight = load<f64>(column + tap * 8, WEIGHTS);
    if (weight !== 0) sum += weight * load<f64>(row + (<i32>load<f64>(column) + tap) * 8);
  }
  return F64.isNaN(sum) ? mendedAt<T>(column, line, curve) : sum;
}

/** For a valid pixel, some of whose taps are not. */
export function mendedAt<T>(column: usize, line: usize, curve: f64): f64 {
  const u = load<f64>(column, POSITION) / 128;
  const v = load<f64>(line, POSITION) / 128;
  if (curve >= 0) return blendValid<T>(u, v);
  return continueSlopes<T>(<i32>u, <i32>v, load<f64>(column, EXACT_POSITION), load<f64>(line, EXACT_POSITION), curve);
}

/** The sums of each of two vectors, side by side. */
// @inline
function sumsOf(a: v128, b: v128): v128 {
  return f64x2.add(v128.shuffle<u64>(a, b, 0, 2), v128.shuffle<u64>(a, b, 1, 3));
}

/** For up to four lines, from the target's row `y` on, which share the work on each column's weights. */
function blendAcross<T>(
  columns: usize,
  taps: i32,
  lines: usize,
  lineSize: usize,
  rows: usize,
  rowSize: usize,
  y: i32,
  curve: f64,
  isFull: bool,
): void {
  const count = min(LINES, height - y);
  const stride = targetStride;
  const size = WEIGHTS + taps * 8;
  for (let x = 0, to = target + y * stride; x < width; x++, columns += size, to += sizeof<T>()) {
    let at = rows + ((<usize>(<i32>load<f64>(columns))) << 3);
    let weights = v128.load(columns, WEIGHTS);
    let a = f64x2.mul(v128.load(at), weights);
    let b = f64x2.mul(v128.load(at + rowSize), weights);
    let c = f64x2.mul(v128.load(at + 2 * rowSize), weights);
    let d = f64x2.mul(v128.load(at + 3 * rowSize), weights);
    for (let offset = 16; offset < taps * 8; offset += 16) {
      at += 16;
      weights = v128.load(columns + offset, WEIGHTS);
      a = f64x2.add(a, f64x2.mul(v128.load(at), weights));
      b = f64x2.add(b, f64x2.mul(v128.load(at + rowSize), weights));
      c = f64x2.add(c, f64x2.mul(v128.load(at + 2 * rowSize), weights));
      d = f64x2.add(d, f64x2.mul(v128.load(at + 3 * rowSize), weights));
    }
    const upper = sumsOf(a, b);
    const lower = sumsOf(c, d);
    const all = f64x2.add(upper, lower);
    if (sizeof<T>() === 4 && isFull && count === LINES && !v128.any_true(f64x2.ne(all, all))) {
      const first = f32x4.demote_f64x2_zero(upper);
      const second = f32x4.demote_f64x2_zero(lower);
      v128.store32_lane(to, first, 0);
      v128.store32_lane(to + stride, first, 1);
      v128.store32_lane(to + 2 * stride, second, 0);
      v128.store32_lane(to + 3 * stride, second, 1);
      continue;
    }
    for (let i = 0; i < count; i++) {
      const pair = i < 2 ? upper : lower;
      let sum = i & 1 ? f64x2.extract_lane(pair, 1) : f64x2.extract_lane(pair, 0);
      if (!load<u8>(targetMask + (y + i) * targetMaskStride + x)) sum = 0;
      else if (F64.isNaN(sum)) sum = mended<T>(columns, taps, lines + i * lineSize, rows + i * rowSize, curve);
      store<T>(to + i * stride, <T>sum);
    }
  }
}

/**
 * Along the axes: down into the four `rows`, which each hold `length` f64, a multiple of 8, and then across them.
 * `isFull` says that all of the source is valid. Under a negative `curve`, slopes go on past the edge of the data.
 */
export function scale(
  columns: usize,
  columnTaps: i32,
  lines: usize,
  lineTaps: i32,
  rows: usize,
  length: i32,
  leeway: f64,
  curve: f64,
  isFull: bool,
): void {
  const lineSize = WEIGHTS + lineTaps * 8;
  for (let top = 0; top < height; top += LINES, lines += LINES * lineSize) {
    for (let i = 0, line = lines; i < LINES && top + i < height; i++, line += lineSize) {
      fillValidity(targetMask + (top + i) * targetMaskStride, columns, WEIGHTS + columnTaps * 8, line, leeway, isFull);
      if (pixelBytes === 4) blendDown<f32>(line, lineTaps, rows + i * length * 8, length);
      else blendDown<f64>(line, lineTaps, rows + i * length * 8, length);
    }
    if (pixelBytes === 4) blendAcross<f32>(columns, columnTaps, lines, lineSize, rows, length * 8, top, curve, isFull);
    else blendAcross<f64>(columns, columnTaps, lines, lineSize, rows, length * 8, top, curve, isFull);
  }
}
