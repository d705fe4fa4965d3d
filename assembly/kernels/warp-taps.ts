import { allOpaque } from "./pixel";
import { columnBias } from "./scale";

// A warp's kernels of three to eight rows, and of four or eight columns. The first of n taps is the pixel after
// position - n / 2. A table has 64 bytes of i16 for each 128th of a pixel of that position. Rows: each tap's weights
// for the four channels. Columns: for each four taps, those of the first and third in pairs, then the second and fourth.

// @inline
function tap(at: usize, half: usize, weights: usize, row: usize): v128 {
  return i16x8.mul(v128.load8x8_u(at + half), v128.load64_splat(weights + row * 8));
}

/** Two neighbouring columns, each summed down its rows. Sums start at -128 × 128, so that an overshoot fits. */
// @inline
function down(at: usize, half: usize, stride: usize, weights: usize, taps: i32, bias: v128): v128 {
  const upper = i16x8.add(tap(at, half, weights, 0), tap(at + stride, half, weights, 1));
  let sum = i16x8.add(upper, i16x8.add(bias, tap(at + 2 * stride, half, weights, 2)));
  if (taps > 3) sum = i16x8.add(sum, tap(at + 3 * stride, half, weights, 3));
  if (taps > 4) for (let i = 4; i < taps; i++) sum = i16x8.add(sum, tap(at + i * stride, half, weights, i));
  return sum;
}

// @inline
function fourColumns(at: usize, stride: usize, columns: usize, rows: usize, rowTaps: i32, bias: v128): v128 {
  const left = down(at, 0, stride, rows, rowTaps, bias);
  const right = down(at, 8, stride, rows, rowTaps, bias);
  return i32x4.add(
    i32x4.dot_i16x8_s(i16x8.shuffle(left, right, 0, 8, 1, 9, 2, 10, 3, 11), v128.load(columns)),
    i32x4.dot_i16x8_s(i16x8.shuffle(left, right, 4, 12, 5, 13, 6, 14, 7, 15), v128.load(columns, 16)),
  );
}

// @inline
function weighRowBy(
  from: usize,
  stride: usize,
  u: i32,
  v: i32,
  du: i32,
  dv: i32,
  columnTaps: i32,
  columnTable: usize,
  rowTaps: i32,
  rowTable: usize,
  to: usize,
  width: i32,
): bool {
  const bias = i16x8.splat(-16384);
  const rounding = columnBias();
  let common = i32x4.splat(-1);
  u += (2 - columnTaps) << 15;
  v += (2 - rowTaps) << 15;
  for (const end = to + width * 4; to < end; to += 4, u += du, v += dv) {
    const at = from + (v >> 16) * stride + (u >> 16) * 4;
    const columns = columnTable + ((u >> 3) & 0x1fc0);
    const rows = rowTable + ((v >> 3) & 0x1fc0);
    let sum = i32x4.add(rounding, fourColumns(at, stride, columns, rows, rowTaps, bias));
    if (columnTaps > 4) sum = i32x4.add(sum, fourColumns(at + 16, stride, columns + 32, rows, rowTaps, bias));
    const words = i16x8.narrow_i32x4_s(i32x4.shr_s(sum, 14), i32x4.shr_s(sum, 14));
    const pixel = i8x16.narrow_i16x8_u(words, words);
    common = v128.and(common, pixel);
    v128.store32_lane(to, pixel, 0);
  }
  return allOpaque(common);
}

/** Returns whether the whole row is opaque. The usual sizes are compiled apart, with no test inside their loops. */
export function weighRow(
  from: usize,
  stride: usize,
  u: i32,
  v: i32,
  du: i32,
  dv: i32,
  columnTaps: i32,
  columns: usize,
  rowTaps: i32,
  rows: usize,
  to: usize,
  width: i32,
): bool {
  if (columnTaps === 4 && rowTaps === 3) return weighRowBy(from, stride, u, v, du, dv, 4, columns, 3, rows, to, width);
  if (columnTaps === 4 && rowTaps === 4) return weighRowBy(from, stride, u, v, du, dv, 4, columns, 4, rows, to, width);
  return weighRowBy(from, stride, u, v, du, dv, columnTaps, columns, rowTaps, rows, to, width);
}
