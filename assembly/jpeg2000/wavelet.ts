// The inverse 5/3 and 9/7 wavelets (T.800 annex F), by lifting, four samples a step.

const K: f32 = 1.230174104914001;
const LIFTS = memory.data<f32>([-0.443506852043971, -0.882911075530934, 0.052980118572961, 1.586134342059924]);

/** Even steps change low-pass samples, and odd steps high-pass ones, each by its two neighbours. */
// @inline
function lift(target: usize, before: usize, after: usize, bytes: usize, step: i32, isReversible: bool): void {
  if (!isReversible) {
    const factor = v128.load32_splat(LIFTS + step * 4);
    for (let at: usize = 0; at < bytes; at += 16) {
      const sum = f32x4.add(v128.load(before + at), v128.load(after + at));
      v128.store(target + at, f32x4.add(v128.load(target + at), f32x4.mul(sum, factor)));
    }
  } else if (step === 0) {
    const two = i32x4.splat(2);
    for (let at: usize = 0; at < bytes; at += 16) {
      const sum = i32x4.add(i32x4.add(v128.load(before + at), v128.load(after + at)), two);
      v128.store(target + at, i32x4.sub(v128.load(target + at), i32x4.shr_s(sum, 2)));
    }
  } else {
    for (let at: usize = 0; at < bytes; at += 16) {
      const sum = i32x4.add(v128.load(before + at), v128.load(after + at));
      v128.store(target + at, i32x4.add(v128.load(target + at), i32x4.shr_s(sum, 1)));
    }
  }
}

// @inline
function scale(row: usize, bytes: usize, by: f32): void {
  const factor = f32x4.splat(by);
  for (let at = row; at < row + bytes; at += 16) v128.store(at, f32x4.mul(v128.load(at), factor));
}

function gain(isHigh: bool, length: i32): f32 {
  if (length === 1) return isHigh ? 0.5 : 1;
  return isHigh ? 1 / K : K;
}

function halve(row: usize, count: i32): void {
  for (let at = row; at < row + count * 4; at += 4) store<i32>(at, load<i32>(at) / 2);
}

// @inline
function mirrorEnds(row: usize, bytes: usize): void {
  store<u32>(row - 4, load<u32>(row));
  store<u32>(row + bytes, load<u32>(row + bytes - 4));
}

/**
 * Turns four bands into the resolution above them, in place. Low-pass and high-pass rows alternate. Each row has its
 * low-pass samples at its start and the others `highOffset` bytes on, with room for four more before and after both.
 * `oddX` and `oddY` are 1 where the first column or row is a high-pass one. `spareRow` is scratch.
 */
export function synthesise(
  rows: usize,
  stride: usize,
  highOffset: usize,
  width: i32,
  height: i32,
  oddX: i32,
  oddY: i32,
  isReversible: bool,
  spareRow: usize,
): void {
  const steps = isReversible ? 2 : 4;
  const lowBytes: usize = ((width + 1 - oddX) >> 1) * 4;
  const highBytes: usize = width * 4 - lowBytes;
  // Each vertical step trails the one before it by a row, so that all work on rows that are still in the cache.
  for (let y = 0; y < height + steps; y++) {
    if (y < height) {
      const low = rows + y * stride;
      const high = low + highOffset;
      if (!isReversible) {
        const down = gain(((y + oddY) & 1) !== 0, height);
        scale(low, lowBytes, down * gain(false, width));
        scale(high, highBytes, down * gain(true, width));
      } else if (width === 1 && oddX) halve(high, 1);
      for (let step = 0; step < steps && width > 1; step += 2) {
        mirrorEnds(high, highBytes);
        lift(low, high + (oddX - 1) * 4, high + oddX * 4, lowBytes, step, isReversible);
        mirrorEnds(low, lowBytes);
        lift(high, low - oddX * 4, low + (1 - oddX) * 4, highBytes, step + 1, isReversible);
      }
      interleave(oddX ? high : low, oddX ? low : high, width, spareRow);
      memory.copy(low, spareRow, ((width + 3) & ~3) * 4);
    }
    if (((y + oddY) & 1) === 0 || height === 1) continue;
    for (let step = 0; step < steps; step++) {
      const row = y - 1 - step;
      if (row < 0 || row >= height) continue;
      const target = rows + row * stride;
      const before = row > 0 ? target - stride : target + stride;
      lift(target, before, row < height - 1 ? target + stride : before, width * 4, step, isReversible);
    }
  }
  if (isReversible && height === 1 && oddY) halve(rows, width);
}

function interleave(first: usize, second: usize, count: i32, to: usize): void {
  for (let at: usize = 0; at < usize(count * 2); at += 16, to += 32) {
    const a = v128.load(first + at);
    const b = v128.load(second + at);
    v128.store(to, i32x4.shuffle(a, b, 0, 4, 1, 5));
    v128.store(to, i32x4.shuffle(a, b, 2, 6, 3, 7), 16);
  }
}
