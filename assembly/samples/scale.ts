import { blendValid, continueSlopes } from "./mend";
import {
  height,
  loadPair,
  pixelBytes,
  source,
  sourceStride,
  sumOf,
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
const WEIGHTS = 24;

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

/** A tap with no weight may be invalid, and does no harm. */
function mended<T>(column: usize, taps: i32, line: usize, row: usize, curve: f64): f64 {
  let sum: f64 = 0;
  for (let tap = 0; tap < taps; tap++) {
    const weight = load<f64>(column + tap * 8, WEIGHTS);
    if (weight !== 0) sum += weight * load<f64>(row + (<i32>load<f64>(column) + tap) * 8);
  }
  if (!F64.isNaN(sum)) return sum;
  const u = load<f64>(column, POSITION) / 128;
  const v = load<f64>(line, POSITION) / 128;
  if (curve >= 0) return blendValid<T>(u, v);
  return continueSlopes<T>(<i32>u, <i32>v, load<f64>(column, EXACT_POSITION), load<f64>(line, EXACT_POSITION), curve);
}

function blendAcross<T>(columns: usize, taps: i32, line: usize, row: usize, y: i32, curve: f64, isFull: bool): void {
  const mask = targetMask + y * targetMaskStride;
  const count = width;
  const size = WEIGHTS + taps * 8;
  for (let x = 0, to = target + y * targetStride; x < count; x++, columns += size, to += sizeof<T>()) {
    if (!isFull && !load<u8>(mask + x)) {
      store<T>(to, 0);
      continue;
    }
    const at = row + ((<usize>(<i32>load<f64>(columns))) << 3);
    let sums = f64x2.mul(v128.load(at), v128.load(columns, WEIGHTS));
    for (let offset = 16; offset < taps * 8; offset += 16)
      sums = f64x2.add(sums, f64x2.mul(v128.load(at + offset), v128.load(columns + offset, WEIGHTS)));
    const sum = sumOf(sums);
    store<T>(to, <T>(F64.isNaN(sum) ? mended<T>(columns, taps, line, row, curve) : sum));
  }
}

/**
 * Along the axes: down into `row`, which holds the source's `length` in f64, and then across it. `isFull` says that all
 * of the source is valid. Under a negative `curve`, slopes go on past the edge of the data.
 */
export function scale(
  columns: usize,
  columnTaps: i32,
  lines: usize,
  lineTaps: i32,
  row: usize,
  length: i32,
  leeway: f64,
  curve: f64,
  isFull: bool,
): void {
  for (let y = 0; y < height; y++, lines += WEIGHTS + lineTaps * 8) {
    const mask = targetMask + y * targetMaskStride;
    const v = load<f64>(lines, POSITION) / 128;
    if (isFull) memory.fill(mask, 255, width);
    else {
      for (let x = 0, column = columns; x < width; x++, column += WEIGHTS + columnTaps * 8)
        store<u8>(mask + x, validityNear(load<f64>(column, POSITION) / 128, v, leeway));
    }
    if (pixelBytes === 4) {
      blendDown<f32>(lines, lineTaps, row, length);
      blendAcross<f32>(columns, columnTaps, lines, row, y, curve, isFull);
    } else {
      blendDown<f64>(lines, lineTaps, row, length);
      blendAcross<f64>(columns, columnTaps, lines, row, y, curve, isFull);
    }
  }
}
