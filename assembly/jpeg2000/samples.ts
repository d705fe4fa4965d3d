// From planes of 32-bit samples to pixels. A plane's rows have room for three samples more.

/** The reversible colour transform, in place. */
export function undoColourTransform(y: usize, u: usize, v: usize, stride: usize, width: i32, height: i32): void {
  for (let row: usize = 0; row < usize(height) * stride; row += stride) {
    for (let at = row; at < row + width * 4; at += 16) {
      const blue = v128.load(u + at);
      const red = v128.load(v + at);
      const green = i32x4.sub(v128.load(y + at), i32x4.shr_s(i32x4.add(blue, red), 2));
      v128.store(y + at, i32x4.add(red, green));
      v128.store(u + at, green);
      v128.store(v + at, i32x4.add(blue, green));
    }
  }
}

/** The irreversible one, on floats. */
export function undoYcc(y: usize, u: usize, v: usize, stride: usize, width: i32, height: i32): void {
  const redOfRed = f32x4.splat(1.402);
  const greenOfBlue = f32x4.splat(0.34413);
  const greenOfRed = f32x4.splat(0.71414);
  const blueOfBlue = f32x4.splat(1.772);
  for (let row: usize = 0; row < usize(height) * stride; row += stride) {
    for (let at = row; at < row + width * 4; at += 16) {
      const luma = v128.load(y + at);
      const blue = v128.load(u + at);
      const red = v128.load(v + at);
      v128.store(y + at, f32x4.add(luma, f32x4.mul(red, redOfRed)));
      v128.store(u + at, f32x4.sub(f32x4.sub(luma, f32x4.mul(blue, greenOfBlue)), f32x4.mul(red, greenOfRed)));
      v128.store(v + at, f32x4.add(luma, f32x4.mul(blue, blueOfBlue)));
    }
  }
}

export function toFloats(plane: usize, stride: usize, width: i32, height: i32): void {
  for (let row = plane; row < plane + height * stride; row += stride) {
    for (let at = row; at < row + width * 4; at += 16) v128.store(at, f32x4.convert_i32x4_s(v128.load(at)));
  }
}

/** `columns` and `rows` hold the byte offset in `from` of each column and row of `to`. */
export function pickSamples(
  from: usize,
  columns: usize,
  rows: usize,
  to: usize,
  stride: usize,
  width: i32,
  height: i32,
): void {
  for (let y = 0; y < height; y++, to += stride) {
    const row = from + load<u32>(rows + y * 4);
    for (let x = 0; x < width; x++) store<u32>(to + x * 4, load<u32>(row + load<u32>(columns + x * 4)));
  }
}

/** Rounds, clamps to `bits`, undoes the level shift, and writes one band of interleaved pixels. Spoils the plane. */
export function storeSamples(
  plane: usize,
  planeStride: usize,
  isFloat: bool,
  bits: i32,
  isSigned: bool,
  gain: i32,
  to: usize,
  stride: usize,
  pixelBytes: usize,
  sampleBytes: i32,
  width: i32,
  height: i32,
): void {
  const half = 1 << (bits - 1);
  const least = i32x4.splat(-half);
  const most = i32x4.splat(half - 1);
  const factor = i32x4.splat(gain);
  const shift = i32x4.splat(isSigned ? 0 : half);
  for (let y = 0; y < height; y++, plane += planeStride, to += stride) {
    const last = plane + width * 4;
    for (let at = plane; at < last; at += 16) {
      const four = isFloat ? i32x4.trunc_sat_f32x4_s(f32x4.nearest(v128.load(at))) : v128.load(at);
      v128.store(at, i32x4.mul(i32x4.add(i32x4.min_s(i32x4.max_s(four, least), most), shift), factor));
    }
    let out = to;
    if (sampleBytes === 1) for (let at = plane; at < last; at += 4, out += pixelBytes) store<u8>(out, load<u32>(at));
    else if (sampleBytes === 2)
      for (let at = plane; at < last; at += 4, out += pixelBytes) store<u16>(out, load<u32>(at));
    else for (let at = plane; at < last; at += 4, out += pixelBytes) store<u32>(out, load<u32>(at));
  }
}
