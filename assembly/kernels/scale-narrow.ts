import { allOpaque, sampleEdge } from "./pixel";

// The common case of scale.ts: two taps or four. Rows are blended into bytes, so all of it fits in 16-bit lanes.

/** For each four target pixels: their four addresses in the row, then for each its first two weights and its last two. */
const GROUP_BYTES: usize = 144;

/**
 * A pixel's weights for one tap. Alpha's are never negative, so that an overshoot cannot hide a transparent neighbour:
 * an inner tap gives up what its outer one gains.
 */
function weightsOf(weights: usize, taps: i32, tap: i32): u64 {
  if (tap >= taps) return 0;
  const own = <i32>load<i16>(weights + tap * 2);
  const outer = taps === 4 ? <i32>load<i16>(weights + (tap < 2 ? 0 : 6)) : 0;
  const alpha = tap === 0 || tap === 3 ? abs(own) : own + outer - abs(outer);
  return <u64>(own & 0xffff) * 0x100010001 + ((<u64>alpha) << 48);
}

function packColumns(columns: usize, taps: i32, width: i32, row: usize, groups: usize): void {
  for (let x = 0; x < ((width + 3) & ~3); x++) {
    const entry = columns + min(x, width - 1) * (8 + taps * 2);
    const group = groups + (x >> 2) * GROUP_BYTES;
    store<u32>(group + (x & 3) * 4, <u32>(row + load<i32>(entry) * 4));
    for (let tap = 0; tap < 4; tap++) store<u64>(group + 16 + (x & 3) * 32 + tap * 8, weightsOf(entry + 8, taps, tap));
  }
}

/** Sums are held 128 × 128 too low, so that an overshoot fits. `bias` also rounds, and `flip` takes the offset back. */
// @inline
function toBytes(low: v128, high: v128, bias: v128, flip: v128): v128 {
  const bytes = i8x16.narrow_i16x8_s(i16x8.shr_s(i16x8.add(low, bias), 7), i16x8.shr_s(i16x8.add(high, bias), 7));
  return v128.xor(bytes, flip);
}

// @inline
function twoRows(upper: usize, lower: usize, w0: v128, w1: v128): v128 {
  return i16x8.add(i16x8.mul(v128.load8x8_u(upper), w0), i16x8.mul(v128.load8x8_u(lower), w1));
}

// @inline
function twoRowsLater(upper: usize, lower: usize, w0: v128, w1: v128): v128 {
  return i16x8.add(i16x8.mul(v128.load8x8_u(upper, 8), w0), i16x8.mul(v128.load8x8_u(lower, 8), w1));
}

function blendRows(
  a: usize,
  stride: usize,
  bytes: usize,
  weights: usize,
  taps: i32,
  bias: v128,
  flip: v128,
  row: usize,
): void {
  const w0 = i64x2.splat(weightsOf(weights, taps, 0));
  const w1 = i64x2.splat(weightsOf(weights, taps, 1));
  const end = row + bytes;
  let b = a + stride;
  if (taps === 2 || load<u32>(weights, 4) === 0) {
    for (; row < end; row += 16, a += 16, b += 16)
      v128.store(row, toBytes(twoRows(a, b, w0, w1), twoRowsLater(a, b, w0, w1), bias, flip));
    return;
  }
  const w2 = i64x2.splat(weightsOf(weights, taps, 2));
  const w3 = i64x2.splat(weightsOf(weights, taps, 3));
  for (let c = b + stride, d = c + stride; row < end; row += 16, a += 16, b += 16, c += 16, d += 16) {
    const low = i16x8.add(twoRows(a, b, w0, w1), twoRows(c, d, w2, w3));
    const high = i16x8.add(twoRowsLater(a, b, w0, w1), twoRowsLater(c, d, w2, w3));
    v128.store(row, toBytes(low, high, bias, flip));
  }
}

/** The pixel at `place` in its group, as two halves that are yet to be added. */
// @inline
function weighed(group: usize, place: usize, hasFour: bool): v128 {
  const at: usize = load<u32>(group + place * 4);
  const first = i16x8.mul(v128.load8x8_u(at), v128.load(group + place * 32, 16));
  return hasFour ? i16x8.add(first, i16x8.mul(v128.load8x8_u(at, 8), v128.load(group + place * 32, 32))) : first;
}

// @inline
function added(a: v128, b: v128): v128 {
  return i16x8.add(i64x2.shuffle(a, b, 0, 2), i64x2.shuffle(a, b, 1, 3));
}

// @inline
function blendGroup(group: usize, hasFour: bool, bias: v128, flip: v128): v128 {
  const low = added(weighed(group, 0, hasFour), weighed(group, 1, hasFour));
  return toBytes(low, added(weighed(group, 2, hasFour), weighed(group, 3, hasFour)), bias, flip);
}

/** Returns whether the whole row is opaque. */
// @inline
function blendColumns(group: usize, hasFour: bool, bias: v128, flip: v128, to: usize, width: i32): bool {
  let common = i32x4.splat(-1);
  for (const end = to + (width & ~3) * 4; to < end; to += 16, group += GROUP_BYTES) {
    const pixels = blendGroup(group, hasFour, bias, flip);
    common = v128.and(common, pixels);
    v128.store(to, pixels);
  }
  if (width & 3) {
    const pixels = blendGroup(group, hasFour, bias, flip);
    common = v128.and(common, pixels);
    v128.store32_lane(to, pixels, 0);
    if (width & 2) v128.store32_lane(to + 4, pixels, 1);
    if ((width & 3) === 3) v128.store32_lane(to + 8, pixels, 2);
  }
  return allOpaque(common);
}

/** As `scale`. The scratch `groups` takes 36 bytes for each target column. */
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
  // Ties go up in one pass and down in the other, so that the picture does not brighten.
  const up = i16x8.splat(64 - 16384);
  const down = i16x8.splat(63 - 16384);
  const flip = i8x16.splat(-128);
  for (let y = 0; y < height; y++, rows += 8 + rowTaps * 2, to += toStride) {
    blendRows(from + load<i32>(rows) * fromStride, fromStride, fromWidth * 4, rows + 8, rowTaps, down, flip, row);
    const isOpaque =
      columnTaps > 2
        ? blendColumns(groups, true, up, flip, to, width)
        : blendColumns(groups, false, up, flip, to, width);
    if (isOpaque) continue;
    const v = load<i32>(rows, 4);
    for (let x = 0; x < width; x++) {
      const alpha = load<u8>(to + x * 4, 3);
      if (alpha === 255) continue;
      const u = load<i32>(columns + x * (8 + columnTaps * 2), 4);
      const topLeft = from + (v >> 7) * fromStride + (u >> 7) * 4;
      store<u32>(to + x * 4, alpha ? sampleEdge(topLeft, fromStride, u & 127, v & 127, leeway) : 0);
    }
  }
}
