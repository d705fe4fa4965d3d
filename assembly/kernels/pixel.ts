// A picture's pixel is premultiplied RGBA, a byte each: as a little-endian word, alpha is the top byte.
export const OPAQUE: u32 = 0xff000000;

// @inline
export function allOpaque(pixels: v128): bool {
  return !v128.any_true(v128.andnot(i32x4.splat(OPAQUE), pixels));
}

// @inline
export function unpack(pixel: u32): v128 {
  return i32x4.extend_low_i16x8_u(i16x8.extend_low_i8x16_u(i32x4.splat(pixel)));
}

// @inline
export function pack(channels: v128): u32 {
  const words = i16x8.narrow_i32x4_s(channels, channels);
  return i32x4.extract_lane(i8x16.narrow_i16x8_u(words, words), 0);
}

/** Each channel times `factor` / 255, rounded. */
// @inline
export function fade(pixel: u32, factor: u32): u32 {
  const even = (pixel & 0xff00ff) * factor + 0x800080;
  const odd = ((pixel >>> 8) & 0xff00ff) * factor + 0x800080;
  return (((even + ((even >>> 8) & 0xff00ff)) >>> 8) & 0xff00ff) | ((odd + ((odd >>> 8) & 0xff00ff)) & 0xff00ff00);
}

// @inline
function seen(pixel: u32, weight: i32): i32 {
  return pixel >>> 24 ? weight : 0;
}

/**
 * Samples where a kernel meets transparency. The nearest pixel decides whether there is anything, and empty pixels
 * take no part in the blend, so edges stay crisp and abutting images leave no line. Positions are in 128ths.
 */
export function sampleEdge(topLeft: usize, stride: usize, fx: i32, fy: i32, leeway: i32): u32 {
  const left = topLeft + (fx - leeway >= 64 ? 4 : 0);
  const right = topLeft + (fx + leeway >= 64 ? 4 : 0);
  const upper: usize = fy - leeway >= 64 ? stride : 0;
  const lower: usize = fy + leeway >= 64 ? stride : 0;
  const nearest =
    load<u32>(left + upper) | load<u32>(right + upper) | load<u32>(left + lower) | load<u32>(right + lower);
  if (!(nearest >>> 24)) return 0;
  const a = load<u32>(topLeft);
  const b = load<u32>(topLeft, 4);
  const c = load<u32>(topLeft + stride);
  const d = load<u32>(topLeft + stride, 4);
  const wa = seen(a, (128 - fx) * (128 - fy));
  const wb = seen(b, fx * (128 - fy));
  const wc = seen(c, (128 - fx) * fy);
  const wd = seen(d, fx * fy);
  const top = i32x4.add(i32x4.mul(unpack(a), i32x4.splat(wa)), i32x4.mul(unpack(b), i32x4.splat(wb)));
  const bottom = i32x4.add(i32x4.mul(unpack(c), i32x4.splat(wc)), i32x4.mul(unpack(d), i32x4.splat(wd)));
  const mean = f32x4.div(f32x4.convert_i32x4_s(i32x4.add(top, bottom)), f32x4.splat(<f32>(wa + wb + wc + wd)));
  return pack(i32x4.trunc_sat_f32x4_s(f32x4.nearest(mean)));
}
