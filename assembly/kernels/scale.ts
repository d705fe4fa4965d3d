import { pack, sampleEdge } from "./pixel";

// An axis is a list of entries, one for each target pixel: i32 first tap, i32 position in 128ths, i16 weights that
// sum to 128. The number of taps is even.

// @inline
function tap(at: usize, weight: v128): v128 {
  return i16x8.mul(v128.load8x8_u(at), weight);
}

/** Sums start at -128 × 128, so that a cubic's overshoot fits in 16 bits. Each pixel takes 8 bytes of `row`. */
function blendRows(from: usize, stride: usize, bytes: usize, weights: usize, taps: i32, row: usize): void {
  const bias = i16x8.splat(-16384);
  const end = from + bytes;
  if (taps === 4) {
    const w0 = v128.load16_splat(weights);
    const w1 = v128.load16_splat(weights, 2);
    const w2 = v128.load16_splat(weights, 4);
    const w3 = v128.load16_splat(weights, 6);
    for (; from < end; from += 8, row += 16) {
      const upper = i16x8.add(tap(from, w0), tap(from + stride, w1));
      const lower = i16x8.add(tap(from + stride * 2, w2), tap(from + stride * 3, w3));
      v128.store(row, i16x8.add(i16x8.add(bias, upper), lower));
    }
  }
  for (; from < end; from += 8, row += 16) {
    let sum = bias;
    for (let i = 0; i < taps; i++) sum = i16x8.add(sum, tap(from + i * stride, v128.load16_splat(weights + i * 2)));
    v128.store(row, sum);
  }
}

/** Two pixels of 16-bit channels, weighed and added. */
// @inline
function tapPair(pair: v128, weights: usize): v128 {
  const byChannel = i8x16.swizzle(pair, i8x16(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15));
  return i32x4.dot_i16x8_s(byChannel, v128.load32_splat(weights));
}

// @inline
function blendColumns(row: usize, entry: usize, taps: i32, bias: v128): v128 {
  const first = row + load<i32>(entry) * 8;
  let sum = i32x4.add(bias, tapPair(v128.load(first), entry + 8));
  if (taps === 4) sum = i32x4.add(sum, tapPair(v128.load(first, 16), entry + 12));
  else for (let i = 2; i < taps; i += 2) sum = i32x4.add(sum, tapPair(v128.load(first + i * 8), entry + 8 + i * 2));
  return i32x4.shr_s(sum, 14);
}

// @inline
export function columnBias(): v128 {
  return i32x4.splat(16384 * 128 + 8192);
}

/** Returns how many pixels it wrote before the end, or before a group of four that is not plainly opaque. */
// @inline
function opaqueRun(row: usize, entry: usize, taps: i32, to: usize, count: i32): i32 {
  const size: usize = 8 + taps * 2;
  const bias = columnBias();
  const opaque = i16x8.splat(255);
  const alphas = i16x8(0, 0, 0, -1, 0, 0, 0, -1);
  let x = 0;
  for (; x + 4 <= count; x += 4, entry += size * 4) {
    const ab = i16x8.narrow_i32x4_s(blendColumns(row, entry, taps, bias), blendColumns(row, entry + size, taps, bias));
    const cd = i16x8.narrow_i32x4_s(
      blendColumns(row, entry + size * 2, taps, bias),
      blendColumns(row, entry + size * 3, taps, bias),
    );
    if (v128.any_true(v128.and(v128.or(v128.xor(ab, opaque), v128.xor(cd, opaque)), alphas))) break;
    v128.store(to + x * 4, i8x16.narrow_i16x8_u(ab, cd));
  }
  return x;
}

/** Resamples along the axes: rows into the scratch `row`, then columns out of it. */
export function scale(
  from: usize,
  fromStride: usize,
  fromWidth: i32,
  columns: usize,
  columnTaps: i32,
  rows: usize,
  rowTaps: i32,
  leeway: i32,
  row: usize,
  to: usize,
  toStride: usize,
  width: i32,
  height: i32,
): void {
  const size: usize = 8 + columnTaps * 2;
  for (let y = 0; y < height; y++, rows += 8 + rowTaps * 2, to += toStride) {
    blendRows(from + load<i32>(rows) * fromStride, fromStride, fromWidth * 4, rows + 8, rowTaps, row);
    const v = load<i32>(rows, 4);
    let x = 0;
    while (x < width) {
      if (columnTaps === 4) x += opaqueRun(row, columns + x * size, 4, to + x * 4, width - x);
      else x += opaqueRun(row, columns + x * size, columnTaps, to + x * 4, width - x);
      for (; x < width; x++) {
        const channels = blendColumns(row, columns + x * size, columnTaps, columnBias());
        const alpha = i32x4.extract_lane(channels, 3);
        if (alpha === 255) {
          store<u32>(to + x++ * 4, pack(channels));
          break;
        }
        const u = load<i32>(columns + x * size, 4);
        const topLeft = from + (v >> 7) * fromStride + (u >> 7) * 4;
        store<u32>(to + x * 4, alpha ? sampleEdge(topLeft, fromStride, u & 127, v & 127, leeway) : 0);
      }
    }
  }
}
