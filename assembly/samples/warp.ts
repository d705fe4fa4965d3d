// Each draws row `y` of the target, whose pixel `x` lies at `(u0, v0) + (du, dv) × (left + x)` in the source, counted
// from the centre of its first pixel. The nearest pixel decides validity.
import { bendAt, blendValid, continueSlopes, spline } from "./mend";
import {
  loadPair,
  pixelBytes,
  sampleAt,
  source,
  sourceMask,
  sourceMaskStride,
  sourceStride,
  sumOf,
  target,
  targetMask,
  targetMaskStride,
  targetStride,
  validityAt,
  width,
} from "./planes";

const LINEAR = 0;
const CUBIC = 1;
const WIDENED = 2;
/** As in src/raster/exact-weights.ts, which lays a record of f64 out for each: its first tap, and then its weights. */
const PHASES = 1024;
const WEIGHTS = 24;
/** With four taps, the records are followed by their weights as f32, and then by their first taps as i8. */
const SINGLES = PHASES * (WEIGHTS + 32);
const FIRSTS = PHASES * 16;
/** Adding it leaves a small integer in the low bits. */
export const TO_INTEGER: f64 = 6755399441055744;

let curve: f64 = 0;
let columns: usize = 0;
let columnTaps: i32 = 0;
let lines: usize = 0;
let lineTaps: i32 = 0;

// @inline
function linear<T>(at: usize, fx: f64, fy: f64): f64 {
  const top = loadPair<T>(at);
  const pair = f64x2.add(top, f64x2.mul(f64x2.sub(loadPair<T>(at + sourceStride), top), f64x2.splat(fy)));
  const first = f64x2.extract_lane(pair, 0);
  return first + (f64x2.extract_lane(pair, 1) - first) * fx;
}

/** As `spline`, down two columns. It works on differences, so that level ground stays exactly level. */
// @inline
function splineDown<T>(at: usize, t: v128, upperBend: v128, lowerBend: v128): v128 {
  const b = loadPair<T>(at);
  const c = loadPair<T>(at + sourceStride);
  const rise = f64x2.sub(c, b);
  const upper = f64x2.add(f64x2.sub(loadPair<T>(at - sourceStride), b), rise);
  const lower = f64x2.sub(f64x2.sub(loadPair<T>(at + 2 * sourceStride), c), rise);
  return f64x2.sub(
    f64x2.add(b, f64x2.mul(t, rise)),
    f64x2.add(f64x2.mul(upperBend, upper), f64x2.mul(lowerBend, lower)),
  );
}

// @inline
function cubic<T>(at: usize, fx: f64, fy: f64): f64 {
  const t = f64x2.splat(fy);
  const upperBend = f64x2.splat(bendAt(1 - fy, curve));
  const lowerBend = f64x2.splat(bendAt(fy, curve));
  const west = splineDown<T>(at - sizeof<T>(), t, upperBend, lowerBend);
  const east = splineDown<T>(at + sizeof<T>(), t, upperBend, lowerBend);
  return spline(
    f64x2.extract_lane(west, 0),
    f64x2.extract_lane(west, 1),
    f64x2.extract_lane(east, 0),
    f64x2.extract_lane(east, 1),
    fx,
    curve,
  );
}

// @inline
function recordAt(records: usize, taps: i32, share: f64): usize {
  return records + <i32>(share * PHASES) * (WEIGHTS + taps * 8);
}

// @inline
function widened<T>(centre: usize, fx: f64, fy: f64): f64 {
  const column = recordAt(columns, columnTaps, fx);
  const line = recordAt(lines, lineTaps, fy);
  const stride = sourceStride;
  const first = centre + <i32>load<f64>(line) * stride + <i32>load<f64>(column) * sizeof<T>();
  let sums = f64x2.splat(0);
  for (let i = 0; i < columnTaps; i += 4) {
    let west = f64x2.splat(0);
    let east = west;
    for (let j = 0, at = first + i * sizeof<T>(); j < lineTaps; j++, at += stride) {
      const weight = v128.load64_splat(line + j * 8, WEIGHTS);
      west = f64x2.add(west, f64x2.mul(weight, loadPair<T>(at)));
      east = f64x2.add(east, f64x2.mul(weight, loadPair<T>(at + 2 * sizeof<T>())));
    }
    sums = f64x2.add(sums, f64x2.mul(west, v128.load(column + i * 8, WEIGHTS)));
    if (i + 2 < columnTaps) sums = f64x2.add(sums, f64x2.mul(east, v128.load(column + i * 8, WEIGHTS + 16)));
  }
  return sumOf(sums);
}

// @inline
function weighedRow(at: usize, own: v128, weight: v128): v128 {
  return f32x4.mul(f32x4.sub(v128.load(at), own), weight);
}

/** It blends the differences from one sample, which are small enough for f32. */
// @inline
function fourTaps(centre: usize, stride: usize, at: usize, across: v128, down: v128): f32 {
  const own = v128.load32_splat(centre);
  const upper = f32x4.add(
    weighedRow(at, own, i32x4.shuffle(down, down, 0, 0, 0, 0)),
    weighedRow(at + stride, own, i32x4.shuffle(down, down, 1, 1, 1, 1)),
  );
  const lower = f32x4.add(
    weighedRow(at + 2 * stride, own, i32x4.shuffle(down, down, 2, 2, 2, 2)),
    weighedRow(at + 3 * stride, own, i32x4.shuffle(down, down, 3, 3, 3, 3)),
  );
  const four = f32x4.mul(f32x4.add(upper, lower), across);
  const two = f32x4.add(four, i32x4.shuffle(four, four, 2, 3, 0, 1));
  return load<f32>(centre) + (f32x4.extract_lane(two, 0) + f32x4.extract_lane(two, 1));
}

/** A tap with no weight may be invalid, and does no harm. */
function widenedSparingly<T>(x: i32, y: i32, fx: f64, fy: f64): f64 {
  const column = recordAt(columns, columnTaps, fx);
  const line = recordAt(lines, lineTaps, fy);
  let sum: f64 = 0;
  for (let j = 0; j < lineTaps; j++) {
    for (let i = 0; i < columnTaps; i++) {
      const weight = load<f64>(line + j * 8, WEIGHTS) * load<f64>(column + i * 8, WEIGHTS);
      if (weight !== 0) sum += weight * sampleAt<T>(x + <i32>load<f64>(column) + i, y + <i32>load<f64>(line) + j);
    }
  }
  return sum;
}

function mended<T>(kind: i32, u: f64, v: f64): f64 {
  if (kind === CUBIC && curve < 0) return continueSlopes<T>(<i32>u, <i32>v, u, v, curve);
  const sum = kind === WIDENED ? widenedSparingly<T>(<i32>u, <i32>v, u - trunc(u), v - trunc(v)) : NaN;
  return F64.isNaN(sum) ? blendValid<T>(u, v) : sum;
}

// @inline
function drawRow<T>(kind: i32, y: i32, u0: f64, v0: f64, du: f64, dv: f64, left: f64): void {
  const mask = targetMask + y * targetMaskStride;
  const count = width;
  const origin = f64x2(u0, v0);
  const step = f64x2(du, dv);
  const half = f64x2.splat(0.5);
  const toInteger = f64x2.splat(TO_INTEGER);
  for (let x = 0, to = target + y * targetStride; x < count; x++, left++, to += sizeof<T>()) {
    const place = f64x2.add(origin, f64x2.mul(step, f64x2.splat(left)));
    const nearest = f64x2.add(f64x2.floor(f64x2.add(place, half)), toInteger);
    const validity = validityAt(i32x4.extract_lane(nearest, 0), i32x4.extract_lane(nearest, 2));
    store<u8>(mask + x, validity);
    let value: f64 = 0;
    if (validity) {
      const corner = f64x2.floor(place);
      const pixel = f64x2.add(corner, toInteger);
      const at = source + i32x4.extract_lane(pixel, 2) * sourceStride + i32x4.extract_lane(pixel, 0) * sizeof<T>();
      const fx = f64x2.extract_lane(f64x2.sub(place, corner), 0);
      const fy = f64x2.extract_lane(f64x2.sub(place, corner), 1);
      value = kind === LINEAR ? linear<T>(at, fx, fy) : kind === CUBIC ? cubic<T>(at, fx, fy) : widened<T>(at, fx, fy);
      if (F64.isNaN(value)) value = mended<T>(kind, f64x2.extract_lane(place, 0), f64x2.extract_lane(place, 1));
    }
    store<T>(to, <T>value);
  }
}

/** As `drawRow`, for f32 and a kernel that is widened to four taps each way, as most reductions have. */
function fourTapRow(y: i32, u0: f64, v0: f64, du: f64, dv: f64, left: f64): void {
  const from = source;
  const stride = sourceStride;
  const origin = f64x2(u0 * PHASES, v0 * PHASES);
  const step = f64x2(du * PHASES, dv * PHASES);
  const valid = sourceMask;
  const validStride = sourceMaskStride;
  const across = columns + SINGLES;
  const down = lines + SINGLES;
  let mask = targetMask + y * targetMaskStride;
  for (let to = target + y * targetStride, end = to + 4 * width; to < end; to += 4, mask++, left++) {
    const place = f64x2.add(origin, f64x2.mul(step, f64x2.splat(left)));
    const phases = f64x2.add(f64x2.floor(place), f64x2.splat(TO_INTEGER));
    const u = i32x4.extract_lane(phases, 0);
    const v = i32x4.extract_lane(phases, 2);
    const validity = load<u8>(valid + ((v + 512) >> 10) * validStride + ((u + 512) >> 10));
    store<u8>(mask, validity);
    const centre = from + (v >> 10) * stride + (u >> 10) * 4;
    const at =
      centre + <i32>load<i8>(down + (v & 1023), FIRSTS) * stride + <i32>load<i8>(across + (u & 1023), FIRSTS) * 4;
    if (!validity) store<f32>(to, 0);
    else
      store<f32>(
        to,
        fourTaps(centre, stride, at, v128.load(across + (u & 1023) * 16), v128.load(down + (v & 1023) * 16)),
      );
  }
  // Apart, because a call inside that loop would push its values out of the registers.
  for (let end = target + y * targetStride, to = end + 4 * width; to > end; ) {
    if (to >= end + 16 && i32x4.all_true(f32x4.eq(v128.load(to - 16), v128.load(to - 16)))) {
      to -= 16;
      left -= 4;
      continue;
    }
    to -= 4;
    left--;
    if (F32.isNaN(load<f32>(to))) store<f32>(to, <f32>mended<f32>(WIDENED, u0 + du * left, v0 + dv * left));
  }
}

export function linearRow(y: i32, u0: f64, v0: f64, du: f64, dv: f64, left: f64): void {
  if (pixelBytes === 4) drawRow<f32>(LINEAR, y, u0, v0, du, dv, left);
  else drawRow<f64>(LINEAR, y, u0, v0, du, dv, left);
}

export function cubicRow(y: i32, u0: f64, v0: f64, du: f64, dv: f64, left: f64, kernelCurve: f64): void {
  curve = kernelCurve;
  if (pixelBytes === 4) drawRow<f32>(CUBIC, y, u0, v0, du, dv, left);
  else drawRow<f64>(CUBIC, y, u0, v0, du, dv, left);
}

export function widenedRow(
  y: i32,
  u0: f64,
  v0: f64,
  du: f64,
  dv: f64,
  left: f64,
  acrossTable: usize,
  acrossTaps: i32,
  downTable: usize,
  downTaps: i32,
): void {
  columns = acrossTable;
  columnTaps = acrossTaps;
  lines = downTable;
  lineTaps = downTaps;
  if (pixelBytes === 4 && acrossTaps === 4 && downTaps === 4) fourTapRow(y, u0, v0, du, dv, left);
  else if (pixelBytes === 4) drawRow<f32>(WIDENED, y, u0, v0, du, dv, left);
  else drawRow<f64>(WIDENED, y, u0, v0, du, dv, left);
}
