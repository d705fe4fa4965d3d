import { loadSample } from "../kernels/sample";

const UINT8 = 0;
const INT8 = 1;
const UINT16 = 2;
const INT16 = 3;
const FLOAT32 = 6;
const FLOAT64 = 7;

/** A tie goes to the even integer, so that level after level does not drift upwards. NaN gives 0. */
// @inline
function storeSample(at: usize, type: i32, value: f64, low: f64, high: f64): void {
  if (type === FLOAT32) store<f32>(at, <f32>value);
  else if (type === FLOAT64) store<f64>(at, value);
  else {
    const integer = value >= high ? high : value > low ? nearest(value) : value <= low ? low : 0;
    if (type < 2) store<i8>(at, <i32>integer);
    else if (type < 4) store<i16>(at, <i32>integer);
    else if (type < 6) store<i32>(at, <i32>(<i64>integer));
    else store<i64>(at, type === 8 ? <i64>(<u64>integer) : <i64>integer);
  }
}

/** Four samples that lie side by side. */
// @inline
function loadIntegers(at: usize, type: i32): v128 {
  if (type === INT16) return v128.load16x4_s(at);
  return type === UINT16 ? v128.load16x4_u(at) : i32x4.extend_low_i16x8_u(v128.load8x8_u(at));
}

/** Four that lie `step` bytes apart. */
// @inline
function gatherIntegers(at: usize, step: usize, type: i32): v128 {
  let four = v128.load32_zero(at);
  four = v128.load32_lane(at + step, four, 1);
  four = v128.load32_lane(at + 2 * step, four, 2);
  four = v128.load32_lane(at + 3 * step, four, 3);
  if (type === INT16) return i32x4.shr_s(i32x4.shl(four, 16), 16);
  return v128.and(four, i32x4.splat(type === UINT16 ? 0xffff : 0xff));
}

/** In f64, so that a sample does not depend on whether it lies in a whole vector. */
// @inline
function scaled(integers: v128, scales: v128, offsets: v128): v128 {
  const low = f64x2.add(f64x2.mul(f64x2.convert_low_i32x4_s(integers), scales), offsets);
  const upper = i64x2.shuffle(integers, integers, 1, 1);
  const high = f64x2.add(f64x2.mul(f64x2.convert_low_i32x4_s(upper), scales), offsets);
  return i64x2.shuffle(f32x4.demote_f64x2_zero(low), f32x4.demote_f64x2_zero(high), 0, 2);
}

/** One band, times `scale` plus `offset`, into another type. `low` and `high` are that type's ends, if it has integers. */
export function convertBand(
  from: usize,
  fromStride: usize,
  fromStep: usize,
  fromType: i32,
  to: usize,
  toStride: usize,
  toStep: usize,
  toType: i32,
  scale: f64,
  offset: f64,
  low: f64,
  high: f64,
  width: i32,
  height: i32,
): void {
  const isPacked = fromType === UINT8 ? fromStep === 1 : (fromType === UINT16 || fromType === INT16) && fromStep === 2;
  const isPlain = scale === 1 && offset === 0;
  const quick = toType === FLOAT32 && toStep === 4 && fromType <= INT16 && fromType !== INT8 ? width & ~3 : 0;
  const scales = f64x2.splat(scale);
  const offsets = f64x2.splat(offset);
  for (let y = 0; y < height; y++, from += fromStride, to += toStride) {
    // Reflectance, by far the most usual, gets a loop with no branch.
    const usual = fromType === UINT16 && isPacked && !isPlain ? quick : 0;
    for (let x = 0; x < usual; x += 4) v128.store(to + 4 * x, scaled(v128.load16x4_u(from + 2 * x), scales, offsets));
    for (let x = usual; x < quick; x += 4) {
      const at = from + x * fromStep;
      const four = isPacked ? loadIntegers(at, fromType) : gatherIntegers(at, fromStep, fromType);
      v128.store(to + 4 * x, isPlain ? f32x4.convert_i32x4_s(four) : scaled(four, scales, offsets));
    }
    for (let x = quick; x < width; x++) {
      const sample = loadSample(from + x * fromStep, fromType);
      storeSample(to + x * toStep, toType, isPlain ? sample : sample * scale + offset, low, high);
    }
  }
}
