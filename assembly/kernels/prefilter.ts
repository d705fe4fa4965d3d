import { OPAQUE } from "./pixel";

// A filter of three taps, whose outer weights are given in 64ths. It writes each result over the earlier neighbour,
// which lets it work in place; up to three pixels past the width are overwritten too.

// @inline
function weighed(before: v128, centre: v128, after: v128, side: v128, middle: v128, half: v128): v128 {
  const sum = i16x8.add(i16x8.mul(i16x8.add(before, after), side), i16x8.mul(centre, middle));
  return i16x8.shr_s(i16x8.add(sum, half), 6);
}

// @inline
function filtered(a: usize, b: usize, c: usize, side: v128, middle: v128, half: v128): v128 {
  return i8x16.narrow_i16x8_u(
    weighed(v128.load8x8_u(a), v128.load8x8_u(b), v128.load8x8_u(c), side, middle, half),
    weighed(v128.load8x8_u(a, 8), v128.load8x8_u(b, 8), v128.load8x8_u(c, 8), side, middle, half),
  );
}

/** A pixel's neighbours lie `step` bytes either side. Where alpha changes, the pixel stays as it is. */
function filterRow(a: usize, step: usize, weight: i32, rounding: i32, isOpaque: bool, width: i32): void {
  const side = i16x8.splat(<i16>weight);
  const middle = i16x8.splat(<i16>(64 - 2 * weight));
  const half = i16x8.splat(<i16>rounding);
  const end = a + width * 4;
  let b = a + step;
  let c = b + step;
  if (isOpaque) for (; a < end; a += 16, b += 16, c += 16) v128.store(a, filtered(a, b, c, side, middle, half));
  for (; a < end; a += 16, b += 16, c += 16) {
    const centre = v128.load(b);
    const alphas = i8x16.shuffle(centre, centre, 3, 3, 3, 3, 7, 7, 7, 7, 11, 11, 11, 11, 15, 15, 15, 15);
    const changes = v128.and(
      v128.or(v128.xor(v128.load(a), centre), v128.xor(v128.load(c), centre)),
      i32x4.splat(OPAQUE),
    );
    const result = i8x16.min_u(filtered(a, b, c, side, middle, half), alphas);
    v128.store(a, v128.bitselect(result, centre, i32x4.eq(changes, i32x4.splat(0))));
  }
}

/** Filters each axis whose weight is not 0, a row at a time, so that the second pass finds its rows in the cache. */
export function prefilter(
  at: usize,
  stride: usize,
  across: i32,
  down: i32,
  isOpaque: bool,
  width: i32,
  height: i32,
): void {
  if (across) width -= 2;
  for (let y = 0; y < height; y++, at += stride) {
    // Ties go up in one pass and down in the other, so that the picture does not brighten.
    if (across) filterRow(at, 4, across, 32, isOpaque, width);
    if (down && y >= 2) filterRow(at - 2 * stride, stride, down, 31, isOpaque, width);
  }
}
