// As `scale`, in f32, which is twice as quick. It blends the differences from one tap, so a flat area stays exact.
import { height, source, sourceStride, target, targetMask, targetMaskStride, targetStride, width } from "./planes";
import { fillValidity, LINES, mendedAt, WEIGHTS } from "./scale";

/**
 * Gives each tap as a byte offset and a weight. The first is one that has weight, and those with none are that one
 * again, so that no sample is read which does not count.
 */
function listTaps(record: usize, taps: i32, step: i32, list: usize): void {
  const start = <i32>load<f64>(record);
  let first = 0;
  while (first + 1 < taps && load<f64>(record + first * 8, WEIGHTS) === 0) first++;
  for (let i = 0; i < taps; i++) {
    const weight = first + i < taps ? load<f64>(record + (first + i) * 8, WEIGHTS) : 0;
    store<i32>(list + i * 8, (start + first + (weight === 0 ? 0 : i)) * step);
    store<f32>(list + i * 8, <f32>weight, 4);
  }
}

/** Blends four vectors, each by its list, and stores their transpose with its rows `step` bytes apart. */
// @inline
function blendSquare(at: usize, list: usize, size: usize, to: usize, step: usize): void {
  let a = v128.load(at + load<i32>(list));
  let b = v128.load(at + load<i32>(list + size));
  let c = v128.load(at + load<i32>(list + 2 * size));
  let d = v128.load(at + load<i32>(list + 3 * size));
  let sumA = f32x4.splat(0);
  let sumB = sumA;
  let sumC = sumA;
  let sumD = sumA;
  for (let tap = list + 8; tap < list + size; tap += 8) {
    sumA = f32x4.add(sumA, weighed(at, tap, a));
    sumB = f32x4.add(sumB, weighed(at, tap + size, b));
    sumC = f32x4.add(sumC, weighed(at, tap + 2 * size, c));
    sumD = f32x4.add(sumD, weighed(at, tap + 3 * size, d));
  }
  a = f32x4.add(a, sumA);
  b = f32x4.add(b, sumB);
  c = f32x4.add(c, sumC);
  d = f32x4.add(d, sumD);
  const upperLeft = v128.shuffle<u32>(a, b, 0, 4, 1, 5);
  const lowerLeft = v128.shuffle<u32>(a, b, 2, 6, 3, 7);
  const upperRight = v128.shuffle<u32>(c, d, 0, 4, 1, 5);
  const lowerRight = v128.shuffle<u32>(c, d, 2, 6, 3, 7);
  v128.store(to, v128.shuffle<u64>(upperLeft, upperRight, 0, 2));
  v128.store(to + step, v128.shuffle<u64>(upperLeft, upperRight, 1, 3));
  v128.store(to + 2 * step, v128.shuffle<u64>(lowerLeft, lowerRight, 0, 2));
  v128.store(to + 3 * step, v128.shuffle<u64>(lowerLeft, lowerRight, 1, 3));
}

// @inline
function weighed(at: usize, tap: usize, first: v128): v128 {
  return f32x4.mul(v128.load32_splat(tap, 4), f32x4.sub(v128.load(at + load<i32>(tap)), first));
}

/**
 * `scratch` has room for four lines of `length` samples, for four of the target's width, and for the taps of that width
 * and of four lines. Each width is rounded up to a multiple of 4.
 */
export function scaleSingles(
  columns: usize,
  columnTaps: i32,
  lines: usize,
  lineTaps: i32,
  scratch: usize,
  length: i32,
  leeway: f64,
  curve: f64,
  isFull: bool,
): void {
  const padded = (width + 3) & ~3;
  const columnSize = WEIGHTS + columnTaps * 8;
  const lineSize = WEIGHTS + lineTaps * 8;
  const spare = scratch + 16 * length;
  const across = spare + 16 * padded;
  const down = across + 8 * columnTaps * padded;
  const stride = sourceStride;
  for (let x = 0; x < padded; x++)
    listTaps(columns + min(x, width - 1) * columnSize, columnTaps, 16, across + 8 * columnTaps * x);

  for (let top = 0; top < height; top += LINES, lines += LINES * lineSize) {
    const count = min(LINES, height - top);
    for (let i = 0; i < LINES; i++)
      listTaps(lines + min(i, count - 1) * lineSize, lineTaps, stride, down + 8 * lineTaps * i);
    // Between the passes, each vector holds one column of the four lines.
    for (let at = source, to = scratch; to < spare; at += 16, to += 64) blendSquare(at, down, 8 * lineTaps, to, 16);
    for (let list = across, to = spare; list < down; list += 32 * columnTaps, to += 16)
      blendSquare(scratch, list, 8 * columnTaps, to, 4 * padded);

    for (let i = 0; i < count; i++) {
      const line = lines + i * lineSize;
      const row = spare + 4 * padded * i;
      const mask = targetMask + (top + i) * targetMaskStride;
      fillValidity(mask, columns, columnSize, line, leeway, isFull);
      for (let x = 0; x < width && !isFull; x++) {
        if (!load<u8>(mask + x)) store<f32>(row + 4 * x, 0);
        else if (F32.isNaN(load<f32>(row + 4 * x)))
          store<f32>(row + 4 * x, <f32>mendedAt<f32>(columns + x * columnSize, line, curve));
      }
      memory.copy(target + (top + i) * targetStride, row, 4 * width);
    }
  }
}
