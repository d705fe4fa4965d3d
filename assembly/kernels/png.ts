/**
 * Writes each row as PNG's Up filter has it, from straight RGBA, with 3 or 4 channels. The first row is left
 * unfiltered, so that strips are independent. May write 16 bytes past the last row.
 */
export function filterPngRows(from: usize, stride: usize, width: i32, height: i32, channels: i32, to: usize): void {
  for (let y = 0; y < height; y++, from += stride, to += width * channels) {
    store<u8>(to++, y ? 2 : 0);
    const above = y ? from - stride : from;
    const keep = i32x4.splat(y ? -1 : 0);
    for (let x = 0; x < width; x += 4) {
      const change = i8x16.sub(v128.load(from + x * 4), v128.and(v128.load(above + x * 4), keep));
      const rgb = i8x16.swizzle(change, i8x16(0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, 0, 0, 0, 0));
      if (channels === 4) v128.store(to + x * 4, change);
      else v128.store(to + x * 3, rgb);
    }
  }
}

// @inline
function total(lanes: v128): u64 {
  const low = <u64>(<u32>i32x4.extract_lane(lanes, 0)) + <u64>(<u32>i32x4.extract_lane(lanes, 1));
  return low + <u64>(<u32>i32x4.extract_lane(lanes, 2)) + <u64>(<u32>i32x4.extract_lane(lanes, 3));
}

export function adler32(at: usize, bytes: usize, previous: u32): u32 {
  let a: u64 = previous & 0xffff;
  let b: u64 = previous >>> 16;
  const end = at + bytes;
  while (end - at >= 16) {
    const run = min<usize>((end - at) & ~15, 4096);
    let sums = i32x4.splat(0);
    let earlierSums = sums;
    let weighted = sums;
    for (const stop = at + run; at < stop; at += 16) {
      const low = v128.load8x8_u(at);
      const high = v128.load8x8_u(at, 8);
      earlierSums = i32x4.add(earlierSums, sums);
      sums = i32x4.add(sums, i32x4.dot_i16x8_s(i16x8.add(low, high), i16x8.splat(1)));
      weighted = i32x4.add(weighted, i32x4.dot_i16x8_s(low, i16x8(16, 15, 14, 13, 12, 11, 10, 9)));
      weighted = i32x4.add(weighted, i32x4.dot_i16x8_s(high, i16x8(8, 7, 6, 5, 4, 3, 2, 1)));
    }
    b = (b + a * run + total(earlierSums) * 16 + total(weighted)) % 65521;
    a = (a + total(sums)) % 65521;
  }
  for (; at < end; at++) {
    a += load<u8>(at);
    b += a;
  }
  return <u32>(((b % 65521) << 16) | (a % 65521));
}
