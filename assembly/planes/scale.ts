// Scaling of one plane of bytes, with two taps or four. An axis is a list of entries, as in kernels/scale.ts.
// A tap outside `least`..`most` reads the nearest sample inside, and the last entry stands in for any beyond it.

/**
 * For each eight target samples and each pair of taps: a vector of where the two lie, one of weights for each, and the
 * column that those places are counted from.
 */
const PAIR_BYTES: usize = 64;
const GROUP_BYTES: usize = 2 * PAIR_BYTES;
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
  for (let x = 0; x < width; x++) {
    const entry = entries + min(x, count - 1) * (8 + taps * 2);
    for (let tap = 0; tap < taps; tap += 2) {
      const first = start + load<i32>(entry) + tap;
      const pair = groups + (x >> 3) * GROUP_BYTES + (tap >> 1) * PAIR_BYTES;
      if ((x & 7) === 0) store<i32>(pair, clamp(first, least, most), 48);
      const base = load<i32>(pair, 48);
      const at = pair + (x & 7) * 2;
      store<u8>(at, clamp(first, least, most) - base);
      store<u8>(at, clamp(first + 1, least, most) - base, 1);
      // The first weight multiplies both taps as one word, and the second takes back what that adds.
      const weight = load<i16>(entry + tap * 2, 8);
      store<i16>(at, weight, 16);
      store<i16>(at, load<i16>(entry + tap * 2, 10) - (weight << 8), 32);
    }
  }
}

/** Sums are held 128 × 128 too low, so that an overshoot fits. `bias` also rounds, and `flip` takes the offset back. */
// @inline
function packed(low: v128, high: v128, bias: v128, flip: v128): v128 {
  const bytes = i8x16.narrow_i16x8_s(i16x8.shr_s(i16x8.add(low, bias), 7), i16x8.shr_s(i16x8.add(high, bias), 7));
  return v128.xor(bytes, flip);
}

// @inline
function twoRows(a: usize, b: usize, w0: v128, w1: v128): v128 {
  return i16x8.add(i16x8.mul(v128.load8x8_u(a), w0), i16x8.mul(v128.load8x8_u(b), w1));
}

// @inline
function twoRowsLater(a: usize, b: usize, w0: v128, w1: v128): v128 {
  return i16x8.add(i16x8.mul(v128.load8x8_u(a, 8), w0), i16x8.mul(v128.load8x8_u(b, 8), w1));
}

function blendRows(
  a: usize,
  b: usize,
  c: usize,
  d: usize,
  weights: usize,
  hasFour: bool,
  bias: v128,
  flip: v128,
  to: usize,
  bytes: usize,
): void {
  const w0 = v128.load16_splat(weights);
  const w1 = v128.load16_splat(weights, 2);
  const w2 = v128.load16_splat(weights, 4);
  const w3 = v128.load16_splat(weights, 6);
  const end = to + bytes;
  if (hasFour) {
    for (; to < end; to += 16, a += 16, b += 16, c += 16, d += 16) {
      const low = i16x8.add(twoRows(a, b, w0, w1), twoRows(c, d, w2, w3));
      v128.store(to, packed(low, i16x8.add(twoRowsLater(a, b, w0, w1), twoRowsLater(c, d, w2, w3)), bias, flip));
    }
  } else {
    for (; to < end; to += 16, a += 16, b += 16)
      v128.store(to, packed(twoRows(a, b, w0, w1), twoRowsLater(a, b, w0, w1), bias, flip));
  }
}

// @inline
function twoTaps(from: usize, places: v128, w0: v128, w1: v128): v128 {
  const both = i8x16.swizzle(v128.load(from), places);
  return i16x8.add(i16x8.mul(both, w0), i16x8.mul(i16x8.shr_u(both, 8), w1));
}

// @inline
function storeTwoRows(both: v128, to: usize, stride: usize): void {
  v128.store64_lane(to, both, 0);
  v128.store64_lane(to + stride, both, 1);
}

// Two taps and four have a function each, because the compiler merges calls that differ only by a flag.

function blendTwoColumns(
  rows: usize,
  stride: usize,
  group: usize,
  bias: v128,
  flip: v128,
  to: usize,
  toStride: usize,
  width: i32,
): void {
  for (const end = to + width; to < end; to += 8, group += GROUP_BYTES) {
    const places = v128.load(group);
    const w0 = v128.load(group, 16);
    const w1 = v128.load(group, 32);
    let from = rows + load<i32>(group, 48);
    for (let row = 0, at = to; row < ROWS; row += 2, from += stride * 2, at += toStride * 2) {
      const upper = twoTaps(from, places, w0, w1);
      storeTwoRows(packed(upper, twoTaps(from + stride, places, w0, w1), bias, flip), at, toStride);
    }
  }
}

function blendFourColumns(
  rows: usize,
  stride: usize,
  group: usize,
  bias: v128,
  flip: v128,
  to: usize,
  toStride: usize,
  width: i32,
): void {
  for (const end = to + width; to < end; to += 8, group += GROUP_BYTES) {
    const places = v128.load(group);
    const w0 = v128.load(group, 16);
    const w1 = v128.load(group, 32);
    const laterPlaces = v128.load(group, PAIR_BYTES);
    const w2 = v128.load(group, PAIR_BYTES + 16);
    const w3 = v128.load(group, PAIR_BYTES + 32);
    let from = rows + load<i32>(group, 48);
    let later = rows + load<i32>(group, PAIR_BYTES + 48);
    for (let row = 0, at = to; row < ROWS; row += 2, from += stride * 2, later += stride * 2, at += toStride * 2) {
      const upper = i16x8.add(twoTaps(from, places, w0, w1), twoTaps(later, laterPlaces, w2, w3));
      const lower = i16x8.add(twoTaps(from + stride, places, w0, w1), twoTaps(later + stride, laterPlaces, w2, w3));
      storeTwoRows(packed(upper, lower, bias, flip), at, toStride);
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
  const bias = i16x8.splat(64 - 16384);
  const flip = i8x16.splat(-128);
  for (let y = 0; y < height; y += ROWS, to += toStride * ROWS) {
    for (let row = 0; row < ROWS; row++) {
      const entry = entries + min(y + row, count - 1) * (8 + taps * 2);
      const first = start + load<i32>(entry);
      const a = from + clamp(first, least, most) * fromStride;
      const b = from + clamp(first + 1, least, most) * fromStride;
      const c = from + clamp(first + 2, least, most) * fromStride;
      const d = from + clamp(first + 3, least, most) * fromStride;
      blendRows(a, b, c, d, entry + 8, taps > 2 && load<u32>(entry, 12) !== 0, bias, flip, rows + row * stride, stride);
    }
    if (columnTaps > 2) blendFourColumns(rows, stride, groups, bias, flip, to, toStride, width);
    else blendTwoColumns(rows, stride, groups, bias, flip, to, toStride, width);
  }
}
