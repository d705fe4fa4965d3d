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
