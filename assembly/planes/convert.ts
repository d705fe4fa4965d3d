// JFIF's YCbCr, with weights in 15 bits. A pixel's red and blue are weighed in one vector, its green in another.

// @inline
function pair(first: i32, second: i32): v128 {
  return i32x4.splat((first & 0xffff) | (second << 16));
}

// @inline
function redAndBlue(pixels: v128): v128 {
  return v128.and(pixels, i16x8.splat(255));
}

// @inline
function greenAndAlpha(pixels: v128): v128 {
  return i16x8.shr_u(pixels, 8);
}

/** Alpha is 255, and its weight supplies the half that rounds. */
// @inline
function lumaOf(even: v128, odd: v128): v128 {
  const sum = i32x4.add(i32x4.dot_i16x8_s(even, pair(9798, 3735)), i32x4.dot_i16x8_s(odd, pair(19235, 64)));
  return i32x4.shr_u(sum, 15);
}

// @inline
function addNeighbours(left: v128, right: v128): v128 {
  return i16x8.add(i32x4.shuffle(left, right, 0, 2, 4, 6), i32x4.shuffle(left, right, 1, 3, 5, 7));
}

// @inline
function chromaOf(even: v128, odd: v128, redAndBlueWeights: v128, greenWeight: v128): v128 {
  const sum = i32x4.add(i32x4.dot_i16x8_s(even, redAndBlueWeights), i32x4.dot_i16x8_s(odd, greenWeight));
  return i32x4.shr_s(i32x4.add(sum, i32x4.splat(257 << 16)), 17);
}

/** Eight pixels of two rows. */
// @inline
function convertEight(a: v128, b: v128, c: v128, d: v128, luma: usize, stride: usize, blue: usize, red: usize): void {
  const evenA = redAndBlue(a);
  const oddA = greenAndAlpha(a);
  const evenB = redAndBlue(b);
  const oddB = greenAndAlpha(b);
  const upper = i16x8.narrow_i32x4_s(lumaOf(evenA, oddA), lumaOf(evenB, oddB));
  const evenC = redAndBlue(c);
  const oddC = greenAndAlpha(c);
  const evenD = redAndBlue(d);
  const oddD = greenAndAlpha(d);
  const lumas = i8x16.narrow_i16x8_u(upper, i16x8.narrow_i32x4_s(lumaOf(evenC, oddC), lumaOf(evenD, oddD)));
  v128.store64_lane(luma, lumas, 0);
  v128.store64_lane(luma + stride, lumas, 1);

  const even = addNeighbours(i16x8.add(evenA, evenC), i16x8.add(evenB, evenD));
  const odd = addNeighbours(i16x8.add(oddA, oddC), i16x8.add(oddB, oddD));
  const words = i16x8.narrow_i32x4_s(
    chromaOf(even, odd, pair(-5529, 16384), pair(-10855, 0)),
    chromaOf(even, odd, pair(16384, -2664), pair(-13720, 0)),
  );
  const chromas = i8x16.narrow_i16x8_u(words, words);
  v128.store32_lane(blue, chromas, 0);
  v128.store32_lane(red, chromas, 1);
}

/** Four pixels from column `x`, the last of the row standing in for any beyond it. */
// @inline
function loadClamped(row: usize, x: i32, last: i32): v128 {
  const one = v128.load32_splat(row + min(x, last) * 4);
  const two = v128.load32_lane(row + min(x + 1, last) * 4, one, 1);
  const three = v128.load32_lane(row + min(x + 2, last) * 4, two, 2);
  return v128.load32_lane(row + min(x + 3, last) * 4, three, 3);
}

/** Fills `columns` × `rows` of the planes, multiples of 8 and 2, by repeating the picture's last column and row. */
export function pictureToPlanes(
  from: usize,
  fromStride: usize,
  width: i32,
  height: i32,
  luma: usize,
  blue: usize,
  red: usize,
  stride: usize,
  columns: i32,
  rows: i32,
): void {
  for (let y = 0; y < rows; y += 2, luma += stride * 2, blue += stride, red += stride) {
    const top = from + min(y, height - 1) * fromStride;
    const bottom = from + min(y + 1, height - 1) * fromStride;
    let x = 0;
    for (; x + 8 <= width; x += 8) {
      const a = v128.load(top + x * 4);
      const b = v128.load(top + x * 4, 16);
      const c = v128.load(bottom + x * 4);
      const d = v128.load(bottom + x * 4, 16);
      convertEight(a, b, c, d, luma + x, stride, blue + (x >> 1), red + (x >> 1));
    }
    for (const last = width - 1; x < columns; x += 8) {
      const a = loadClamped(top, x, last);
      const b = loadClamped(top, x + 4, last);
      const c = loadClamped(bottom, x, last);
      const d = loadClamped(bottom, x + 4, last);
      convertEight(a, b, c, d, luma + x, stride, blue + (x >> 1), red + (x >> 1));
    }
  }
}

/** The rows are short, so a loop is quicker than a call to `memory.copy` for each. */
export function copyPlane(from: usize, fromStride: usize, to: usize, toStride: usize, bytes: usize, rows: i32): void {
  for (let row = 0; row < rows; row++, from += fromStride, to += toStride) {
    if (bytes < 32) {
      for (let at: usize = 0; at < bytes; at++) store<u8>(to + at, load<u8>(from + at));
      continue;
    }
    const last = bytes - 32;
    for (let at: usize = 0; at < last; at += 32) {
      v128.store(to + at, v128.load(from + at));
      v128.store(to + at, v128.load(from + at, 16), 16);
    }
    v128.store(to + last, v128.load(from + last));
    v128.store(to + last, v128.load(from + last, 16), 16);
  }
}
