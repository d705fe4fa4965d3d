import { fade, OPAQUE } from "./pixel";
import { loadSample, toByte } from "./sample";

/** Takes the bytes at offsets `red`, `green` and `blue` of each `step`-byte pixel. May read 16 bytes past a row. */
export function rgbToPicture(
  from: usize,
  fromStride: usize,
  step: i32,
  red: i32,
  green: i32,
  blue: i32,
  to: usize,
  toStride: usize,
  width: i32,
  height: i32,
): void {
  const first = i32x4.splat(red | (green << 8) | (blue << 16) | 0x80000000);
  const picks = i32x4.add(first, i32x4.mul(i32x4(0, 1, 2, 3), i32x4.splat(step * 0x010101)));
  const alpha = i32x4.splat(OPAQUE);
  const vectorBytes: usize = step <= 4 ? (width & ~3) * 4 : 0;
  for (let y = 0; y < height; y++, from += fromStride, to += toStride) {
    let source = from;
    let target = to;
    for (const end = to + vectorBytes; target < end; target += 16, source += step * 4) {
      v128.store(target, v128.or(i8x16.swizzle(v128.load(source), picks), alpha));
    }
    for (const end = to + width * 4; target < end; target += 4, source += step) {
      const r: u32 = load<u8>(source + red);
      const g: u32 = load<u8>(source + green);
      const b: u32 = load<u8>(source + blue);
      store<u32>(target, r | (g << 8) | (b << 16) | OPAQUE);
    }
  }
}

/** Drops alpha. May write 4 bytes past the last row. */
export function pictureToRgb(from: usize, fromStride: usize, to: usize, width: i32, height: i32): void {
  for (let y = 0; y < height; y++, from += fromStride) {
    let x = 0;
    for (; x + 4 <= width; x += 4, to += 12) {
      const pixels = v128.load(from + x * 4);
      v128.store(to, i8x16.shuffle(pixels, pixels, 0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, 0, 0, 0, 0));
    }
    for (; x < width; x++, to += 3) store<u32>(to, load<u32>(from + x * 4));
  }
}

/** Writes `(sample - low) * gain` into one channel, and makes the pixel opaque. */
export function stretchBand(
  from: usize,
  fromStride: usize,
  step: i32,
  type: i32,
  low: f64,
  gain: f64,
  to: usize,
  toStride: usize,
  channel: i32,
  width: i32,
  height: i32,
): void {
  for (let y = 0; y < height; y++, from += fromStride, to += toStride) {
    for (let x = 0; x < width; x++) {
      store<u8>(to + x * 4 + channel, toByte((loadSample(from + x * step, type) - low) * gain));
      store<u8>(to + x * 4, 255, 3);
    }
  }
}

/** Copies red into green and blue. */
export function greyToPicture(to: usize, stride: usize, width: i32, height: i32): void {
  for (let y = 0; y < height; y++, to += stride) {
    for (let x = 0; x < width; x++) store<u32>(to + x * 4, (<u32>load<u8>(to + x * 4) * 0x010101) | OPAQUE);
  }
}

/** An index beyond the table is transparent. */
export function lookUpColours(
  from: usize,
  fromStride: usize,
  step: i32,
  type: i32,
  table: usize,
  entries: i32,
  to: usize,
  toStride: usize,
  width: i32,
  height: i32,
): void {
  for (let y = 0; y < height; y++, from += fromStride, to += toStride) {
    for (let x = 0; x < width; x++) {
      const index = <u32>(<i32>loadSample(from + x * step, type));
      const colour = index < <u32>entries ? load<u32>(table + index * 4) : 0;
      store<u32>(to + x * 4, colour >= OPAQUE ? colour : fade(colour | OPAQUE, colour >>> 24));
    }
  }
}

/** Premultiplies by a mask. Colours that are already premultiplied are only kept within their alpha. */
export function applyCoverage(
  mask: usize,
  maskStride: usize,
  premultiplied: bool,
  to: usize,
  toStride: usize,
  width: i32,
  height: i32,
): void {
  for (let y = 0; y < height; y++, mask += maskStride, to += toStride) {
    for (let x = 0; x < width; x++) {
      if (x + 8 <= width && load<i64>(mask + x) === -1) {
        x += 7;
        continue;
      }
      const alpha = load<u8>(mask + x);
      const at = to + x * 4;
      if (premultiplied) v128.store32_lane(at, i8x16.min_u(v128.load32_splat(at), i8x16.splat(alpha)), 0);
      else store<u32>(at, fade(load<u32>(at), alpha));
    }
  }
}
