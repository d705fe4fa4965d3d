// Painters work on four f32 values at a time, and give four pixels.

/** Which of four pixels that lie side by side are valid, as a mask of 32 bits each. */
// @inline
export function validFour(mask: usize): v128 {
  const bytes = i16x8.extend_low_i8x16_u(v128.load32_zero(mask));
  return i32x4.ne(i32x4.extend_low_i16x8_u(bytes), i32x4.splat(0));
}

/** Rounds numbers from 0 to 255 to integers, and halves up. Adding 2²³ leaves an integer in the low bits. */
// @inline
export function toBytes(four: v128): v128 {
  return v128.and(f32x4.add(f32x4.floor(f32x4.add(four, f32x4.splat(0.5))), f32x4.splat(8388608)), i32x4.splat(255));
}

/** Stores no more than `count` pixels. */
// @inline
export function storeFour(to: usize, pixels: v128, count: i32): void {
  if (count >= 4) v128.store(to, pixels);
  else {
    v128.store32_lane(to, pixels, 0);
    if (count > 1) v128.store32_lane(to, pixels, 1, 4);
    if (count > 2) v128.store32_lane(to, pixels, 2, 8);
  }
}

/** The way back from `validFour`, for no more than `count` pixels. */
// @inline
export function storeValidity(mask: usize, valid: v128, count: i32): void {
  const shorts = i16x8.narrow_i32x4_s(valid, valid);
  const bytes = i32x4.extract_lane(i8x16.narrow_i16x8_s(shorts, shorts), 0);
  if (count >= 4) store<i32>(mask, bytes);
  else for (let i = 0; i < count; i++) store<u8>(mask + i, bytes >> (8 * i));
}

// @inline
function hornerStep(sum: v128, square: v128, term: f32): v128 {
  return f32x4.add(f32x4.mul(sum, square), f32x4.splat(term));
}

/** atan2, by formula 4.4.49 of Abramowitz and Stegun, whose error is below that of an f32. */
// @inline
export function arctangent(y: v128, x: v128): v128 {
  const zero = f32x4.splat(0);
  const rise = f32x4.abs(y);
  const run = f32x4.abs(x);
  const longer = f32x4.max(rise, run);
  const ratio = v128.andnot(f32x4.div(f32x4.min(rise, run), longer), f32x4.eq(longer, zero));
  const square = f32x4.mul(ratio, ratio);
  let sum = hornerStep(f32x4.splat(0.0028662257), square, -0.0161657367);
  sum = hornerStep(hornerStep(hornerStep(sum, square, 0.0429096138), square, -0.07528964), square, 0.1065626393);
  sum = hornerStep(hornerStep(hornerStep(sum, square, -0.1420889944), square, 0.1999355085), square, -0.3333314528);
  let angle = f32x4.mul(ratio, hornerStep(sum, square, 1));
  angle = v128.bitselect(f32x4.sub(f32x4.splat(Mathf.PI / 2), angle), angle, f32x4.gt(rise, run));
  angle = v128.bitselect(f32x4.sub(f32x4.splat(Mathf.PI), angle), angle, f32x4.lt(x, zero));
  return v128.bitselect(f32x4.neg(angle), angle, f32x4.lt(y, zero));
}
