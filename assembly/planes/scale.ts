// Bilinear scaling of one plane of bytes, with two or three taps. An axis is a list of entries, as in kernels/scale.ts.
// A tap outside `least`..`most` reads the nearest sample inside, and the last entry stands in for any beyond it.

/**
 * For each eight target samples, five vectors: where their first two taps lie, the weights of each, where the third
 * lies, and its weights. Then the column that those places are counted from.
 */
const GROUP_BYTES: usize = 96;
/** Rows are blended this many at a time, so that a group's vectors stay in registers for all of them. */
const ROWS = 8;

// @inline
function clamp(value: i32, least: i32, most: i32): i32 {
  return min(max(value, least), most);
}

/** `start` is the column that the entries are counted from. `width` is a multiple of 8. */
export function packColumns(
  entries: usize,
  taps: i32,
  count: i32,
  start: i32,
  least: i32,
  most: i32,
  groups: usize,
  width: i32,
): void {
  let base = 0;
  for (let x = 0; x < width; x++) {
    const entry = entries + min(x, count - 1) * (8 + taps * 2);
    const first = start + load<i32>(entry);
    const at = groups + (x >> 3) * GROUP_BYTES + (x & 7) * 2;
    if ((x & 7) === 0) {
      base = clamp(first, least, most);
      store<i32>(at, base, 80);
    }
    store<u8>(at, clamp(first, least, most) - base);
    store<u8>(at, clamp(first + 1, least, most) - base, 1);
    // The first weight multiplies both taps as one word, and the second takes back what that adds.
    const weight = load<i16>(entry, 8);
    store<i16>(at, weight, 16);
    store<i16>(at, load<i16>(entry, 10) - (weight << 8), 32);
    store<u16>(at, (clamp(first + 2, least, most) - base) | 0x8000, 48);
    store<i16>(at, taps > 2 ? load<i16>(entry, 12) : 0, 64);
  }
}

// @inline
function rounded(sum: v128): v128 {
  return i16x8.shr_u(i16x8.add(sum, i16x8.splat(64)), 7);
}

// @inline
function twoRows(a: usize, b: usize, w0: v128, w1: v128): v128 {
  return i16x8.add(i16x8.mul(v128.load8x8_u(a), w0), i16x8.mul(v128.load8x8_u(b), w1));
}

// @inline
function twoRowsLater(a: usize, b: usize, w0: v128, w1: v128): v128 {
  return i16x8.add(i16x8.mul(v128.load8x8_u(a, 8), w0), i16x8.mul(v128.load8x8_u(b, 8), w1));
}

// @inline
function packed(low: v128, high: v128): v128 {
  return i8x16.narrow_i16x8_u(rounded(low), rounded(high));
}

function blendRows(a: usize, b: usize, c: usize, weights: usize, hasThird: bool, to: usize, bytes: usize): void {
  const w0 = v128.load16_splat(weights);
  const w1 = v128.load16_splat(weights, 2);
  const w2 = v128.load16_splat(weights, 4);
  const end = to + bytes;
  if (hasThird) {
    for (; to < end; to += 16, a += 16, b += 16, c += 16) {
      const low = i16x8.add(twoRows(a, b, w0, w1), i16x8.mul(v128.load8x8_u(c), w2));
      v128.store(to, packed(low, i16x8.add(twoRowsLater(a, b, w0, w1), i16x8.mul(v128.load8x8_u(c, 8), w2))));
    }
  } else {
    for (; to < end; to += 16, a += 16, b += 16)
      v128.store(to, packed(twoRows(a, b, w0, w1), twoRowsLater(a, b, w0, w1)));
  }
}

// @inline
function twoTaps(samples: v128, pairs: v128, w0: v128, w1: v128): v128 {
  const both = i8x16.swizzle(samples, pairs);
  return i16x8.add(i16x8.mul(both, w0), i16x8.mul(i16x8.shr_u(both, 8), w1));
}

// @inline
function threeTaps(samples: v128, pairs: v128, w0: v128, w1: v128, thirds: v128, w2: v128): v128 {
  return i16x8.add(twoTaps(samples, pairs, w0, w1), i16x8.mul(i8x16.swizzle(samples, thirds), w2));
}

// @inline
function storeTwoRows(upper: v128, lower: v128, to: usize, stride: usize): void {
  const both = packed(upper, lower);
  v128.store64_lane(to, both, 0);
  v128.store64_lane(to + stride, both, 1);
}

// Two taps and three have a function each, because the compiler merges calls that differ only by a flag.

function blendTwoColumns(rows: usize, stride: usize, group: usize, to: usize, toStride: usize, width: i32): void {
  for (const end = to + width; to < end; to += 8, group += GROUP_BYTES) {
    const pairs = v128.load(group);
    const w0 = v128.load(group, 16);
    const w1 = v128.load(group, 32);
    let from = rows + load<i32>(group, 80);
    for (let row = 0, at = to; row < ROWS; row += 2, from += stride * 2, at += toStride * 2) {
      const upper = twoTaps(v128.load(from), pairs, w0, w1);
      storeTwoRows(upper, twoTaps(v128.load(from + stride), pairs, w0, w1), at, toStride);
    }
  }
}

function blendThreeColumns(rows: usize, stride: usize, group: usize, to: usize, toStride: usize, width: i32): void {
  for (const end = to + width; to < end; to += 8, group += GROUP_BYTES) {
    const pairs = v128.load(group);
    const w0 = v128.load(group, 16);
    const w1 = v128.load(group, 32);
    const thirds = v128.load(group, 48);
    const w2 = v128.load(group, 64);
    let from = rows + load<i32>(group, 80);
    for (let row = 0, at = to; row < ROWS; row += 2, from += stride * 2, at += toStride * 2) {
      const upper = threeTaps(v128.load(from), pairs, w0, w1, thirds, w2);
      storeTwoRows(upper, threeTaps(v128.load(from + stride), pairs, w0, w1, thirds, w2), at, toStride);
    }
  }
}

/** `width` and `height` are multiples of 8. The scratch `rows` takes eight rows of `fromWidth`, rounded up to 16. */
export function scalePlane(
  from: usize,
  fromStride: usize,
  fromWidth: i32,
  groups: usize,
  columnTaps: i32,
  entries: usize,
  taps: i32,
  count: i32,
  start: i32,
  least: i32,
  most: i32,
  rows: usize,
  to: usize,
  toStride: usize,
  width: i32,
  height: i32,
): void {
  const stride: usize = (fromWidth + 15) & ~15;
  for (let y = 0; y < height; y += ROWS, to += toStride * ROWS) {
    for (let row = 0; row < ROWS; row++) {
      const entry = entries + min(y + row, count - 1) * (8 + taps * 2);
      const first = start + load<i32>(entry);
      const a = from + clamp(first, least, most) * fromStride;
      const b = from + clamp(first + 1, least, most) * fromStride;
      const c = from + clamp(first + 2, least, most) * fromStride;
      blendRows(a, b, c, entry + 8, taps > 2 && load<i16>(entry, 12) !== 0, rows + row * stride, stride);
    }
    if (columnTaps > 2) blendThreeColumns(rows, stride, groups, to, toStride, width);
    else blendTwoColumns(rows, stride, groups, to, toStride, width);
  }
}
