import { loadSample, toByte } from "./sample";

/** Lowers a mask to an alpha band. */
export function maskFromAlpha(
  from: usize,
  fromStride: usize,
  step: i32,
  type: i32,
  gain: f64,
  mask: usize,
  maskStride: usize,
  width: i32,
  height: i32,
): void {
  const plainBytes = type === 0 && gain === 1;
  for (let y = 0; y < height; y++, from += fromStride, mask += maskStride) {
    for (let x = 0; x < width; x++) {
      const alpha = plainBytes ? load<u8>(from + x * step) : toByte(loadSample(from + x * step, type) * gain);
      store<u8>(mask + x, min<u8>(alpha, load<u8>(mask + x)));
    }
  }
}

/** For 16 pixels of bytes: 0 if none has a byte within `reach` of `value`, 2 if all bytes are that value, else 1. */
// @inline
function nearness(at: usize, step: i32, value: v128, reach: v128): i32 {
  let least = i8x16.splat(-1);
  let any = i8x16.splat(0);
  for (const end = at + step * 16; at < end; at += 16) {
    const bytes = v128.load(at);
    const distance = v128.or(i8x16.sub_sat_u(bytes, value), i8x16.sub_sat_u(value, bytes));
    least = i8x16.min_u(least, distance);
    any = v128.or(any, distance);
  }
  return i8x16.all_true(i8x16.sub_sat_u(least, reach)) ? 0 : v128.any_true(any) ? 1 : 2;
}

/** Whether 16 samples of f32 are all numbers, and farther than `reach` from `value`. */
// @inline
function areFloatsApart(at: usize, value: v128, reach: v128): bool {
  let near = i32x4.splat(0);
  for (const end = at + 64; at < end; at += 16) {
    const four = v128.load(at);
    const isSame = v128.or(f32x4.ne(four, four), f32x4.eq(four, value));
    near = v128.or(near, v128.or(isSame, f32x4.le(f32x4.abs(f32x4.sub(four, value)), reach)));
  }
  return !v128.any_true(near);
}

/** The same for 16 bits, signed or not. Differences wrap round, which can only make a sample seem nearer. */
// @inline
function areShortsApart(at: usize, value: v128, reach: v128): bool {
  const first = i16x8.abs(i16x8.sub(v128.load(at), value));
  return i16x8.all_true(i16x8.sub_sat_u(i16x8.min_u(first, i16x8.abs(i16x8.sub(v128.load(at, 16), value))), reach));
}

/**
 * Clears a mask where a pixel has a NaN, or lies within `radius` of no-data.
 * `probes` holds two f64 for each band that counts: its byte offset in the pixel, and its no-data value or NaN.
 */
export function maskFromNoData(
  from: usize,
  fromStride: usize,
  step: i32,
  type: i32,
  probes: usize,
  count: i32,
  radius: f64,
  mask: usize,
  maskStride: usize,
  width: i32,
  height: i32,
): void {
  const limit = radius * radius;
  const isFloat = type === 6 || type === 7;
  const probesEnd = probes + count * 16;
  const first = load<f64>(probes, 8);
  let isOneByte = type === 0 && first === <f64>toByte(first);
  for (let probe = probes; probe < probesEnd; probe += 16) isOneByte = isOneByte && load<f64>(probe, 8) === first;
  const byte = i8x16.splat(toByte(first));
  const reach = i8x16.splat(toByte(radius));
  const isOneFloat = type === 6 && step === 4;
  const isOneShort = (type === 2 || type === 3) && step === 2 && abs(first) <= 65535 && radius < 30000;
  const wide = isOneShort ? i16x8.splat(<i16>(<i32>first)) : f32x4.splat(<f32>first);
  const wideReach = isOneShort
    ? i16x8.splat(<i16>(<i32>radius + 1))
    : f32x4.splat(<f32>(2 * radius + abs(first) / 1e6));
  for (let y = 0; y < height; y++, from += fromStride, mask += maskStride) {
    for (let x = 0; x < width; x++) {
      let verdict = 1;
      if (!(x & 15) && x + 16 <= width) {
        const at = from + x * step;
        if (isOneByte) verdict = nearness(at, step, byte, reach);
        else if (isOneFloat ? areFloatsApart(at, wide, wideReach) : isOneShort && areShortsApart(at, wide, wideReach))
          verdict = 0;
      }
      if (verdict !== 1) {
        if (verdict === 2) v128.store(mask + x, i8x16.splat(0));
        x += 15;
        continue;
      }
      let distance: f64 = 0;
      for (let probe = probes; probe < probesEnd; probe += 16) {
        const value = loadSample(from + x * step + <i32>load<f64>(probe), type);
        const noData = load<f64>(probe, 8);
        if (isFloat && F64.isNaN(value)) {
          distance = 0;
          break;
        }
        if (value !== noData) distance += (value - noData) * (value - noData);
        if (!isFloat && distance > limit) break;
      }
      if (distance <= limit) store<u8>(mask + x, 0);
    }
  }
}
