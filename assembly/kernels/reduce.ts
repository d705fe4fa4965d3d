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

/** Each target pixel is a copy of one of four: the first or the last, or another where that one is empty. */
export function pick(
  from: usize,
  fromStride: usize,
  corner: i32,
  to: usize,
  toStride: usize,
  width: i32,
  height: i32,
): void {
  for (let y = 0; y < height; y++, from += fromStride * 2, to += toStride) {
    for (let x = 0; x < width; x++) {
      let pixel: u32 = 0;
      for (let i = 0; i < 4 && !(pixel & OPAQUE); i++)
        pixel = load<u32>(from + ((i ^ corner) >> 1) * fromStride + x * 8 + ((i ^ corner) & 1) * 4);
      store<u32>(to + x * 4, pixel);
    }
  }
}
