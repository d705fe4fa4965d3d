import { allOpaque, fade, OPAQUE } from "./pixel";

/** Whether every alpha of a row is the one in `expected`. */
// @inline
function hasAlphaThroughout(at: usize, width: i32, expected: v128): bool {
  const end = at + width * 4;
  let any = expected;
  let all = expected;
  for (; at + 64 <= end; at += 64) {
    const a = v128.load(at);
    const b = v128.load(at, 16);
    const c = v128.load(at, 32);
    const d = v128.load(at, 48);
    any = v128.or(any, v128.or(v128.or(a, b), v128.or(c, d)));
    all = v128.and(all, v128.and(v128.and(a, b), v128.and(c, d)));
  }
  for (; at < end; at += 4) {
    any = v128.or(any, v128.load32_splat(at));
    all = v128.and(all, v128.load32_splat(at));
  }
  return !v128.any_true(v128.and(v128.xor(any, all), i32x4.splat(OPAQUE)));
}

/** 0 if every pixel is transparent, 2 if every pixel is opaque, else 1. */
export function coverage(at: usize, stride: usize, width: i32, height: i32): i32 {
  const first = load<u32>(at) & OPAQUE;
  if (first !== 0 && first !== OPAQUE) return 1;
  for (let y = 0; y < height; y++, at += stride) if (!hasAlphaThroughout(at, width, i32x4.splat(first))) return 1;
  return first ? 2 : 0;
}

// @inline
function slideUnder(top: usize, below: u32): void {
  const pixel = load<u32>(top);
  store<u32>(top, pixel + fade(below, 255 - (pixel >>> 24)));
}

/** Puts `from` beneath what `to` already holds. */
export function under(from: usize, fromStride: usize, to: usize, toStride: usize, width: i32, height: i32): void {
  for (let y = 0; y < height; y++, from += fromStride, to += toStride) {
    let x = 0;
    for (; x + 4 <= width; x += 4) {
      const top = v128.load(to + x * 4);
      if (allOpaque(top)) continue;
      if (!v128.any_true(top)) v128.store(to + x * 4, v128.load(from + x * 4));
      else for (let i = x; i < x + 4; i++) slideUnder(to + i * 4, load<u32>(from + i * 4));
    }
    for (; x < width; x++) slideUnder(to + x * 4, load<u32>(from + x * 4));
  }
}

/** Puts one colour beneath every pixel. */
export function flatten(to: usize, stride: usize, width: i32, height: i32, colour: u32): void {
  for (let y = 0; y < height; y++, to += stride) {
    if (hasAlphaThroughout(to, width, i32x4.splat(OPAQUE))) continue;
    let x = 0;
    for (; x + 4 <= width; x += 4) {
      const top = v128.load(to + x * 4);
      if (allOpaque(top)) continue;
      if (!v128.any_true(top)) v128.store(to + x * 4, i32x4.splat(colour));
      else for (let i = x; i < x + 4; i++) slideUnder(to + i * 4, colour);
    }
    for (; x < width; x++) slideUnder(to + x * 4, colour);
  }
}

/** Turns premultiplied colours into the straight ones that image files hold. */
export function unpremultiply(to: usize, stride: usize, width: i32, height: i32): void {
  for (let y = 0; y < height; y++, to += stride) {
    for (let at = to, end = to + width * 4; at < end; at += 4) {
      const alpha: u32 = load<u8>(at, 3);
      if (alpha === 255 || alpha === 0) continue;
      for (let i = 0; i < 3; i++)
        store<u8>(at + i, min<u32>(255, (<u32>load<u8>(at + i) * 255 + (alpha >> 1)) / alpha));
    }
  }
}
