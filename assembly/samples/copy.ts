// For masked pixels of any size. Each of the target's becomes a copy of one of the source's.
import {
  height,
  pixelBytes,
  source,
  sourceMask,
  sourceMaskStride,
  sourceStride,
  target,
  targetMask,
  targetMaskStride,
  targetStride,
  validityAt,
  width,
} from "./planes";

/** Returns the pixel's validity. */
// @inline
function copyPixel(u: i32, v: i32, x: i32, y: i32): u8 {
  const from = source + v * sourceStride + u * pixelBytes;
  const to = target + y * targetStride + x * pixelBytes;
  if (pixelBytes === 4) store<u32>(to, load<u32>(from));
  else for (let i: usize = 0; i < pixelBytes; i++) store<u8>(to + i, load<u8>(from + i));
  const validity = validityAt(u, v);
  store<u8>(targetMask + y * targetMaskStride + x, validity);
  return validity;
}

/** Of a mask: 0 if it is empty, 2 if it is full, and otherwise 1. */
export function coverage(mask: usize, stride: usize, columns: i32, rows: i32): i32 {
  const first = load<u8>(mask);
  if (first !== 0 && first !== 255) return 1;
  const same = i8x16.splat(first);
  for (let y = 0; y < rows; y++, mask += stride) {
    let x = 0;
    for (; x + 16 <= columns; x += 16) if (v128.any_true(v128.xor(v128.load(mask + x), same))) return 1;
    for (; x < columns; x++) if (load<u8>(mask + x) !== first) return 1;
  }
  return first ? 2 : 0;
}

/** Fills the target's empty pixels. Returns whether any that is translucent has something beneath it. */
export function under(): bool {
  let isMixed = false;
  for (let y = 0; y < height; y++) {
    const upper = targetMask + y * targetMaskStride;
    for (let x = 0; x < width; x++) {
      if (!(x & 15) && i8x16.all_true(i8x16.eq(v128.load(upper + x), i8x16.splat(-1)))) x += 15;
      else if (!load<u8>(upper + x)) copyPixel(x, y, x, y);
      else if (load<u8>(upper + x) < 255 && load<u8>(sourceMask + y * sourceMaskStride + x)) isMixed = true;
    }
  }
  return isMixed;
}

/** Of each four, the top left (corner 0) or the bottom right (3), or another if that is empty. */
export function pickHalf(corner: i32): void {
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      for (let i = 0; i < 4; i++) if (copyPixel(2 * x + ((i ^ corner) & 1), 2 * y + ((i ^ corner) >> 1), x, y)) break;
    }
  }
}

/** `columns` and `lines` have an i32 for each of the target's. */
export function pickScaled(columns: usize, lines: usize): void {
  for (let y = 0; y < height; y++) {
    const v = load<i32>(lines + 4 * y);
    for (let x = 0; x < width; x++) copyPixel(load<i32>(columns + 4 * x), v, x, y);
  }
}

/** Pixel `x` of row `y` lies at `(u, v) + (du, dv) × (left + x)`, where the source starts at `(west, north)`. */
export function pickRow(y: i32, u: f64, v: f64, du: f64, dv: f64, left: f64, west: f64, north: f64): void {
  for (let x = 0; x < width; x++, left++)
    copyPixel(<i32>(floor(u + du * left) - west), <i32>(floor(v + dv * left) - north), x, y);
}
