// A decoded code-block is kept packed: its bytes per sample, a shift, and then twice each coefficient, shifted down.
// Lossy blocks lack their low bit-planes, so most take one byte a sample.

const HEADER = 8;

/** `samples` are signs over magnitudes, followed by zeros. Returns the packed size. */
export function pack(samples: usize, count: i32, packed: usize): usize {
  const last = samples + count * 4;
  const magnitudes = i32x4.splat(0x7fffffff);
  let seen = i32x4.splat(0);
  for (let at = samples; at < last; at += 16) seen = v128.or(seen, v128.load(at));
  seen = v128.or(seen, i32x4.shuffle(seen, seen, 2, 3, 0, 1));
  const used = (i32x4.extract_lane(seen, 0) | i32x4.extract_lane(seen, 1)) & 0x7fffffff;
  const shift = used ? ctz(used) : 0;
  const bytes = used >> shift < 0x80 ? 1 : used >> shift < 0x8000 ? 2 : 4;
  store<i32>(packed, bytes);
  store<i32>(packed, shift, 4);
  for (let at = samples, to = packed + HEADER; at < last; at += 16, to += 4 * bytes) {
    const four = v128.load(at);
    const signs = i32x4.shr_s(four, 31);
    let values = i32x4.sub(v128.xor(i32x4.shr_u(v128.and(four, magnitudes), shift), signs), signs);
    if (bytes < 4) values = i16x8.narrow_i32x4_s(values, values);
    if (bytes < 2) values = i8x16.narrow_i16x8_s(values, values);
    v128.store(to, values);
  }
  return HEADER + count * bytes;
}

// @inline
function loadFour(at: usize, bytes: i32): v128 {
  if (bytes === 4) return v128.load(at);
  return bytes === 2 ? v128.load16x4_s(at) : i32x4.extend_low_i16x8_s(v128.load8x8_s(at));
}

/**
 * Writes part of a packed block, from its sample `first` on, into a band: as floats times `step`, or as integers if
 * `step` is zero.
 */
export function placeBlock(
  packed: usize,
  first: i32,
  blockWidth: i32,
  width: i32,
  height: i32,
  step: f32,
  to: usize,
  stride: usize,
): void {
  const bytes = load<i32>(packed);
  const shift = load<i32>(packed, 4);
  const factor = f32x4.splat(step * 0.5);
  const tail = i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(width & 3));
  let from = packed + HEADER + first * bytes;
  for (let y = 0; y < height; y++, from += blockWidth * bytes, to += stride) {
    for (let x = 0; x < width; x += 4) {
      const doubled = i32x4.shl(loadFour(from + x * bytes, bytes), shift);
      let values =
        step === 0
          ? i32x4.shr_s(i32x4.add(doubled, i32x4.shr_u(doubled, 31)), 1)
          : f32x4.mul(f32x4.convert_i32x4_s(doubled), factor);
      if (x + 4 > width) values = v128.bitselect(values, v128.load(to + x * 4), tail);
      v128.store(to + x * 4, values);
    }
  }
}
