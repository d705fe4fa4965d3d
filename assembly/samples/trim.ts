// Takes a margin off a patch of pixels. A plane with no gap between rows holds 0 for what is gone.

/** Adds a side's turn to each byte whose pixel's centre lies to its right. The ends count from the plane's corner. */
export function crossSide(plane: usize, width: i32, height: i32, ax: f64, ay: f64, bx: f64, by: f64): void {
  const turn: i8 = by > ay ? 1 : -1;
  const end = <i32>max(0, min(<f64>height, ceil(max(ay, by) - 0.5)));
  for (let y = <i32>max(0, min(<f64>height, ceil(min(ay, by) - 0.5))); y < end; y++) {
    const down = <f64>y + 0.5 - ay;
    const row = plane + y * width;
    let x = <i32>max(0, min(<f64>width, ceil(ax + ((bx - ax) * down) / (by - ay) - 0.5)));
    for (; x + 16 <= width; x += 16) v128.store(row + x, i8x16.add(v128.load(row + x), i8x16.splat(turn)));
    for (; x < width; x++) store<u8>(row + x, load<i8>(row + x) + turn);
  }
}

/**
 * Decides the pixels whose `distances` are under 255 by their colour in a picture. `shades` has 1 for black and 2 for
 * white. Beyond `deep`, one inside must be within `strict` of a shade to go; nearer, within `usual`; and outside,
 * within `loose`.
 */
export function judgeShades(
  plane: usize,
  distances: usize,
  count: i32,
  pixels: usize,
  shades: i32,
  deep: u32,
  strict: u32,
  usual: u32,
  loose: u32,
): void {
  for (let i = 0; i < count; i++) {
    if (!(i & 15) && i + 16 <= count && i8x16.all_true(i8x16.eq(v128.load(distances + i), i8x16.splat(-1)))) {
      i += 15;
      continue;
    }
    const distance: u32 = load<u8>(distances + i);
    if (distance === 255) continue;
    const at = pixels + 4 * i;
    const a: u32 = load<u8>(at);
    const b: u32 = load<u8>(at, 1);
    const c: u32 = load<u8>(at, 2);
    const most = load<u8>(plane + i) === 0 ? loose : distance > deep ? strict : usual;
    const isShade =
      ((shades & 1) !== 0 && max(a, max(b, c)) <= most) || ((shades & 2) !== 0 && min(a, min(b, c)) >= 255 - most);
    // Beyond the file's edge there is no collar, and so no fringe.
    const isBeyond = load<u8>(at, 3) === 0;
    store<u8>(plane + i, isShade && !isBeyond ? 0 : 255);
  }
}

// @inline
function leastOfThree(at: usize): v128 {
  return i8x16.min_u(v128.load(at), i8x16.min_u(v128.load(at - 1), v128.load(at + 1)));
}

/**
 * Gives what lies within `reach` steps of a 0 the number of those steps, and all else 255. The plane's outer `reach`
 * pixels end wrong.
 */
export function markFringe(plane: usize, width: i32, height: i32, reach: i32): void {
  const end = plane + width * height;
  let first = plane;
  for (; first + 16 <= end; first += 16) v128.store(first, i8x16.ne(v128.load(first), i8x16.splat(0)));
  for (; first < end; first++) store<u8>(first, load<u8>(first) ? 255 : 0);
  const last = plane + width * (height - 1) - 17;
  for (let step = 1; step <= reach; step++) {
    const inner = i8x16.splat(<i8>(step - 1));
    for (let next = plane + width + 1; next < last + 16; next += 16) {
      const at = min(next, last);
      const least = i8x16.min_u(leastOfThree(at), i8x16.min_u(leastOfThree(at - width), leastOfThree(at + width)));
      const reached = v128.or(i8x16.add(inner, i8x16.splat(1)), i8x16.ne(least, inner));
      v128.store(at, i8x16.min_u(v128.load(at), reached));
    }
  }
}

/** Gives the fringe of a picture the colours from just inside it. One with none near is a speck, and may be cleared. */
export function paintFringe(
  plane: usize,
  pixels: usize,
  width: i32,
  height: i32,
  reach: i32,
  clearsSpecks: bool,
): void {
  const end = width * (height - 1) - 1;
  for (let step: u32 = reach; step > 0; step--) {
    for (let start = width + 1; start < end; start += 16) {
      for (
        let found = i8x16.bitmask(i8x16.eq(v128.load(plane + start), i8x16.splat(<i8>step)));
        found;
        found &= found - 1
      ) {
        const i = start + ctz(found);
        if (i >= end || load<u32>(pixels + 4 * i) === 0) continue;
        let colour: u32 = 0;
        for (let way = 0; way < 8 && colour === 0; way++) {
          const sign = way & 1 ? 1 : -1;
          const near = i + sign * (way < 2 ? 1 : way < 4 ? width : way < 6 ? width + 1 : width - 1);
          const depth: u32 = load<u8>(plane + near);
          if (depth > step) colour = load<u32>(pixels + 4 * near);
        }
        if (colour !== 0 || clearsSpecks) store<u32>(pixels + 4 * i, colour);
      }
    }
  }
}

/** Zeroes each pixel whose byte is no more than `most`. */
export function clearMarked(plane: usize, count: i32, most: i32, pixels: usize, pixelBytes: i32): void {
  let i = 0;
  for (; pixelBytes === 4 && i + 4 <= count; i += 4) {
    const bytes = i32x4.extend_low_i16x8_u(i16x8.extend_low_i8x16_u(v128.load32_zero(plane + i)));
    v128.store(pixels + 4 * i, v128.and(v128.load(pixels + 4 * i), i32x4.gt_s(bytes, i32x4.splat(most))));
  }
  for (; i < count; i++) {
    const byte: i32 = load<u8>(plane + i);
    if (byte <= most) for (let n = 0; n < pixelBytes; n++) store<u8>(pixels + i * pixelBytes + n, 0);
  }
}
