// The two rasters that the other kernels work between. Those that blend take one band of f32 or f64, in which an
// invalid sample is NaN, and add whole samples in f64: a hillshade would show the rounding of anything less.

export let source: usize = 0;
export let sourceStride: usize = 0;
export let sourceMask: usize = 0;
export let sourceMaskStride: usize = 0;
export let target: usize = 0;
export let targetStride: usize = 0;
export let targetMask: usize = 0;
export let targetMaskStride: usize = 0;
export let pixelBytes: usize = 0;
/** The target's. */
export let width: i32 = 0;
export let height: i32 = 0;

export function setPlanes(
  from: usize,
  fromStride: usize,
  fromMask: usize,
  fromMaskStride: usize,
  to: usize,
  toStride: usize,
  toMask: usize,
  toMaskStride: usize,
  bytes: usize,
  columns: i32,
  rows: i32,
): void {
  source = from;
  sourceStride = fromStride;
  sourceMask = fromMask;
  sourceMaskStride = fromMaskStride;
  target = to;
  targetStride = toStride;
  targetMask = toMask;
  targetMaskStride = toMaskStride;
  pixelBytes = bytes;
  width = columns;
  height = rows;
}

/** Copies the source's samples to the target, with NaN for those that are invalid. The two may be the same. */
export function blankInvalid(): void {
  for (let y = 0; y < height; y++) {
    const to = target + y * targetStride;
    const mask = sourceMask + y * sourceMaskStride;
    if (source !== target) memory.copy(to, source + y * sourceStride, width * pixelBytes);
    for (let x = 0; x < width; x++) {
      if (!(x & 15) && i8x16.all_true(v128.load(mask + x))) x += 15;
      else if (load<u8>(mask + x)) continue;
      else if (pixelBytes === 4) store<f32>(to + 4 * x, NaN);
      else store<f64>(to + 8 * x, NaN);
    }
  }
}

/** Two samples that lie side by side, as f64. */
// @inline
export function loadPair<T>(at: usize): v128 {
  return sizeof<T>() === 4 ? f64x2.promote_low_f32x4(v128.load64_zero(at)) : v128.load(at);
}

// @inline
export function sumOf(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

// @inline
export function sampleAt<T>(x: i32, y: i32): f64 {
  return <f64>load<T>(source + y * sourceStride + x * sizeof<T>());
}

// @inline
export function validityAt(x: i32, y: i32): u8 {
  return load<u8>(sourceMask + y * sourceMaskStride + x);
}
