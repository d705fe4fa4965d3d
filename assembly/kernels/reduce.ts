import { OPAQUE } from "./pixel";

// @inline
function halvePairs(top: v128, bottom: v128): v128 {
  const upper = i8x16.shuffle(top, top, 0, 4, 1, 5, 2, 6, 3, 7, 8, 12, 9, 13, 10, 14, 11, 15);
  const lower = i8x16.shuffle(bottom, bottom, 0, 4, 1, 5, 2, 6, 3, 7, 8, 12, 9, 13, 10, 14, 11, 15);
  const sums = i16x8.add(i16x8.extadd_pairwise_i8x16_u(upper), i16x8.extadd_pairwise_i8x16_u(lower));
  // Ties go to the even value, so that level after level does not brighten the picture.
  const parity = v128.and(i16x8.shr_u(sums, 2), i16x8.splat(1));
  const means = i16x8.shr_u(i16x8.add(i16x8.add(sums, parity), i16x8.splat(1)), 2);
  return i8x16.narrow_i16x8_u(means, means);
}

/** Each target pixel is the mean of four. */
export function halve(from: usize, fromStride: usize, to: usize, toStride: usize, width: i32, height: i32): void {
  for (let y = 0; y < height; y++, from += fromStride * 2, to += toStride) {
    for (let x = 0; x < width; x += 2) {
      const pair = halvePairs(v128.load(from + x * 8), v128.load(from + fromStride + x * 8));
      if (x + 1 < width) v128.store64_lane(to + x * 4, pair, 0);
      else v128.store32_lane(to + x * 4, pair, 0);
    }
  }
}

// @inline
function blend(before: v128, centre: v128, after: v128, strength: i32): v128 {
  // The inner mean rounds down and the outer ones up, so that their errors cancel.
  const sides = v128.not(i8x16.avgr_u(v128.not(before), v128.not(after)));
  const strong = i8x16.avgr_u(centre, sides);
  const blended = strength === 2 ? strong : v128.not(i8x16.avgr_u(v128.not(centre), v128.not(strong)));
  const alphasDiffer = v128.and(v128.or(v128.xor(before, centre), v128.xor(after, centre)), i32x4.splat(OPAQUE));
  return v128.bitselect(blended, centre, i32x4.eq(alphasDiffer, i32x4.splat(0)));
}

/**
 * Low-passes along one axis with 1-6-1 (strength 1) or 1-2-1 (strength 2), except where alpha changes. A pixel's
 * neighbours lie `step` bytes either side. The result lands on the earlier neighbour, which is what lets it work in
 * place; up to three pixels past `width` are overwritten too.
 */
export function smooth(at: usize, stride: usize, step: usize, strength: i32, width: i32, height: i32): void {
  for (let y = 0; y < height; y++, at += stride) {
    for (let pixel = at, end = at + width * 4; pixel < end; pixel += 16) {
      v128.store(pixel, blend(v128.load(pixel), v128.load(pixel + step), v128.load(pixel + step * 2), strength));
    }
  }
}
