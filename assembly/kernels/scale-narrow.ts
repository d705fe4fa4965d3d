import { allOpaque, sampleEdge } from "./pixel";

// The common case of scale.ts: two or three taps, none negative. All of it then fits in 16-bit lanes.

/** For each four target pixels: their four addresses in the row, then two vectors of weights for each of three taps. */
const GROUP_BYTES: usize = 112;

function packColumns(columns: usize, taps: i32, width: i32, row: usize, groups: usize): void {
  for (let x = 0; x < ((width + 3) & ~3); x++) {
    const entry = columns + min(x, width - 1) * (8 + taps * 2);
    const group = groups + (x >> 2) * GROUP_BYTES;
    store<u32>(group + (x & 3) * 4, <u32>(row + load<i32>(entry) * 8));
    for (let i = 0; i < 3; i++)
      v128.store64_lane(group + 16 + i * 32 + (x & 3) * 8, v128.load16_splat(entry + 8 + i * 2), 0);
  }
}

/** Leaves twice each channel plus one, so that the next pass rounds by shifting. */
// @inline
function blendRows(from: usize, stride: usize, bytes: usize, weights: usize, hasThird: bool, row: usize): void {
  const bias = i16x8.splat(96);
  const w0 = v128.load16_splat(weights);
  const w1 = v128.load16_splat(weights, 2);
  const w2 = v128.load16_splat(weights, 4);
  for (const end = from + bytes; from < end; from += 16, row += 32) {
    const next = from + stride;
    let low = i16x8.add(i16x8.mul(v128.load8x8_u(from), w0), i16x8.mul(v128.load8x8_u(next), w1));
    let high = i16x8.add(i16x8.mul(v128.load8x8_u(from, 8), w0), i16x8.mul(v128.load8x8_u(next, 8), w1));
    if (hasThird) {
      low = i16x8.add(low, i16x8.mul(v128.load8x8_u(next + stride), w2));
      high = i16x8.add(high, i16x8.mul(v128.load8x8_u(next + stride, 8), w2));
    }
    v128.store(row, i16x8.shr_u(i16x8.add(low, bias), 6));
    v128.store(row, i16x8.shr_u(i16x8.add(high, bias), 6), 16);
  }
}

// @inline
function twoTaps(a: v128, b: v128, w0: v128, w1: v128): v128 {
  return i16x8.add(i16x8.mul(i64x2.shuffle(a, b, 0, 2), w0), i16x8.mul(i64x2.shuffle(a, b, 1, 3), w1));
}

// @inline
function thirdTap(a: usize, b: usize, weights: v128): v128 {
  return i16x8.mul(i64x2.shuffle(v128.load(a, 8), v128.load(b, 8), 1, 3), weights);
}

// @inline
function blendGroup(group: usize, hasThird: bool): v128 {
  const a: usize = load<u32>(group);
  const b: usize = load<u32>(group, 4);
  const c: usize = load<u32>(group, 8);
  const d: usize = load<u32>(group, 12);
  let ab = twoTaps(v128.load(a), v128.load(b), v128.load(group, 16), v128.load(group, 48));
  let cd = twoTaps(v128.load(c), v128.load(d), v128.load(group, 32), v128.load(group, 64));
  if (hasThird) {
    ab = i16x8.add(ab, thirdTap(a, b, v128.load(group, 80)));
    cd = i16x8.add(cd, thirdTap(c, d, v128.load(group, 96)));
  }
  return i8x16.narrow_i16x8_u(i16x8.shr_u(ab, 8), i16x8.shr_u(cd, 8));
}

/** Returns whether the whole row is opaque. */
// @inline
function blendColumns(group: usize, hasThird: bool, to: usize, width: i32): bool {
  let common = i32x4.splat(-1);
  for (const end = to + (width & ~3) * 4; to < end; to += 16, group += GROUP_BYTES) {
    const pixels = blendGroup(group, hasThird);
    common = v128.and(common, pixels);
    v128.store(to, pixels);
  }
  if (width & 3) {
    const pixels = blendGroup(group, hasThird);
    common = v128.and(common, pixels);
    v128.store32_lane(to, pixels, 0);
    if (width & 2) v128.store32_lane(to + 4, pixels, 1);
    if ((width & 3) === 3) v128.store32_lane(to + 8, pixels, 2);
  }
  return allOpaque(common);
}

/** As `scale`. The scratch `groups` takes 28 bytes for each target column. */
export function scaleNarrow(
  from: usize,
  fromStride: usize,
  fromWidth: i32,
  columns: usize,
  columnTaps: i32,
  rows: usize,
  rowTaps: i32,
  leeway: i32,
  row: usize,
  groups: usize,
  to: usize,
  toStride: usize,
  width: i32,
  height: i32,
): void {
  packColumns(columns, columnTaps, width, row, groups);
  for (let y = 0; y < height; y++, rows += 8 + rowTaps * 2, to += toStride) {
    const first = from + load<i32>(rows) * fromStride;
    if (rowTaps > 2 && load<i16>(rows, 12)) blendRows(first, fromStride, fromWidth * 4, rows + 8, true, row);
    else blendRows(first, fromStride, fromWidth * 4, rows + 8, false, row);
    if (columnTaps > 2 ? blendColumns(groups, true, to, width) : blendColumns(groups, false, to, width)) continue;
    const v = load<i32>(rows, 4);
    for (let x = 0; x < width; x++) {
      const alpha = load<u8>(to + x * 4, 3);
      if (alpha === 255 || alpha === 0) continue;
      const u = load<i32>(columns + x * (8 + columnTaps * 2), 4);
      store<u32>(
        to + x * 4,
        sampleEdge(from + (v >> 7) * fromStride + (u >> 7) * 4, fromStride, u & 127, v & 127, leeway),
      );
    }
  }
}
