// @inline
function accumulate<T>(row: usize, bytes: usize, step: usize): void {
  for (let at = row + step, end = row + bytes; at < end; at += sizeof<T>())
    store<T>(at, load<T>(at) + load<T>(at - step));
}

/** Four RGB pixels a step, as a prefix sum. Returns how many bytes are done. */
function accumulateRgb(row: usize, bytes: usize): usize {
  const zero = i8x16.splat(0);
  let carry = zero;
  let done: usize = 0;
  for (; done + 12 <= bytes; done += 12) {
    let sums = v128.load(row + done);
    sums = i8x16.add(sums, i8x16.shuffle(zero, sums, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28));
    sums = i8x16.add(sums, i8x16.shuffle(zero, sums, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25));
    sums = i8x16.add(sums, carry);
    v128.store64_lane(row + done, sums, 0);
    v128.store32_lane(row + done + 8, sums, 2);
    carry = i8x16.swizzle(sums, i8x16(9, 10, 11, 9, 10, 11, 9, 10, 11, 9, 10, 11, 9, 10, 11, 9));
  }
  return done;
}

/** Undoes TIFF's horizontal predictor in place. */
export function undoDifferencing(at: usize, rowBytes: usize, rows: i32, sampleBytes: i32, bands: i32): void {
  const step: usize = sampleBytes * bands;
  for (let y = 0; y < rows; y++, at += rowBytes) {
    if (sampleBytes === 1) {
      const skip = bands === 3 && rowBytes >= 12 ? accumulateRgb(at, rowBytes) - 3 : 0;
      accumulate<u8>(at + skip, rowBytes - skip, step);
    } else if (sampleBytes === 2) accumulate<u16>(at, rowBytes, step);
    else if (sampleBytes === 4) accumulate<u32>(at, rowBytes, step);
    else accumulate<u64>(at, rowBytes, step);
  }
}
