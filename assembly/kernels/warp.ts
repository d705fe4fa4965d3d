import { allOpaque, pack, sampleEdge, unpack } from "./pixel";

// Positions are 16.16 fixed point, in source pixels from the centre of the first.

// @inline
function edgeAt(from: usize, stride: usize, u: i32, v: i32): u32 {
  return sampleEdge(from + (v >> 16) * stride + (u >> 16) * 4, stride, (u >> 9) & 127, (v >> 9) & 127, 0);
}

/** The two pixels at `at` blended with the two below, times 128. */
// @inline
function blendDown(at: usize, stride: usize, fy: v128): v128 {
  const top = v128.load8x8_u(at);
  return i16x8.add(i16x8.shl(top, 7), i16x8.mul(i16x8.sub(v128.load8x8_u(at + stride), top), fy));
}

// @inline
function blendAcross(a: v128, b: v128, fx: v128, half: v128): v128 {
  const left = i64x2.shuffle(a, b, 0, 2);
  const step = i16x8.q15mulr_sat_s(i16x8.sub(i64x2.shuffle(a, b, 1, 3), left), fx);
  return i16x8.shr_u(i16x8.add(i16x8.add(left, half), step), 7);
}

// @inline
function bilinearFour(from: usize, stride: usize, us: v128, vs: v128, half: v128, seven: v128): v128 {
  const rows = i32x4.add(i32x4.mul(i32x4.shr_s(vs, 16), i32x4.splat(<i32>stride)), i32x4.splat(<i32>from));
  const at = i32x4.add(rows, i32x4.shl(i32x4.shr_s(us, 16), 2));
  const fy = v128.and(i32x4.shr_u(vs, 9), seven);
  const fys = v128.or(fy, i32x4.shl(fy, 16));
  const fx = i32x4.shl(v128.and(i32x4.shr_u(us, 9), seven), 8);
  const fxs = v128.or(fx, i32x4.shl(fx, 16));
  const a = blendDown(i32x4.extract_lane(at, 0), stride, i32x4.shuffle(fys, fys, 0, 0, 0, 0));
  const b = blendDown(i32x4.extract_lane(at, 1), stride, i32x4.shuffle(fys, fys, 1, 1, 1, 1));
  const ab = blendAcross(a, b, i32x4.shuffle(fxs, fxs, 0, 0, 1, 1), half);
  const c = blendDown(i32x4.extract_lane(at, 2), stride, i32x4.shuffle(fys, fys, 2, 2, 2, 2));
  const d = blendDown(i32x4.extract_lane(at, 3), stride, i32x4.shuffle(fys, fys, 3, 3, 3, 3));
  return i8x16.narrow_i16x8_u(ab, blendAcross(c, d, i32x4.shuffle(fxs, fxs, 2, 2, 3, 3), half));
}

function bilinearRow(from: usize, stride: usize, u: i32, v: i32, du: i32, dv: i32, to: usize, width: i32): void {
  const half = i16x8.splat(64);
  const seven = i32x4.splat(127);
  const uStep = i32x4.splat(du * 4);
  const vStep = i32x4.splat(dv * 4);
  let us = i32x4.add(i32x4.splat(u), i32x4.mul(i32x4.splat(du), i32x4(0, 1, 2, 3)));
  let vs = i32x4.add(i32x4.splat(v), i32x4.mul(i32x4.splat(dv), i32x4(0, 1, 2, 3)));
  let common = i32x4.splat(-1);
  let x = 0;
  for (; x + 4 <= width; x += 4, us = i32x4.add(us, uStep), vs = i32x4.add(vs, vStep)) {
    const pixels = bilinearFour(from, stride, us, vs, half, seven);
    common = v128.and(common, pixels);
    v128.store(to + x * 4, pixels);
  }
  for (; x < width; x++) {
    const pixels = bilinearFour(from, stride, i32x4.splat(u + x * du), i32x4.splat(v + x * dv), half, seven);
    common = v128.and(common, pixels);
    v128.store32_lane(to + x * 4, pixels, 0);
  }
  if (allOpaque(common)) return;
  for (x = 0; x < width; x++) {
    const alpha = load<u8>(to + x * 4, 3);
    if (alpha !== 255 && alpha !== 0) store<u32>(to + x * 4, edgeAt(from, stride, u + x * du, v + x * dv));
  }
}

function nearestRow(from: usize, stride: usize, u: i32, v: i32, du: i32, dv: i32, to: usize, width: i32): void {
  for (let x = 0; x < width; x++, u += du, v += dv) {
    store<u32>(to + x * 4, load<u32>(from + ((v + 0x8000) >> 16) * stride + ((u + 0x8000) >> 16) * 4));
  }
}

/** Catmull-Rom's four weights. */
// @inline
function cubicWeights(position: i32): v128 {
  const t = f32x4.splat(<f32>((position >> 9) & 127) / 128);
  const quadratic = f32x4.add(f32x4.mul(f32x4(-0.5, 1.5, -1.5, 0.5), t), f32x4(1, -2.5, 2, -0.5));
  return f32x4.add(f32x4.mul(f32x4.add(f32x4.mul(quadratic, t), f32x4(-0.5, 0, 0.5, 0)), t), f32x4(0, 1, 0, 0));
}

// @inline
function weigh(at: usize, weight: f32): v128 {
  return f32x4.mul(f32x4.convert_i32x4_s(unpack(load<u32>(at))), f32x4.splat(weight));
}

// @inline
function cubicAcross(at: usize, weights: v128, rowWeight: f32): v128 {
  const left = f32x4.add(weigh(at, f32x4.extract_lane(weights, 0)), weigh(at + 4, f32x4.extract_lane(weights, 1)));
  const right = f32x4.add(
    weigh(at + 8, f32x4.extract_lane(weights, 2)),
    weigh(at + 12, f32x4.extract_lane(weights, 3)),
  );
  return f32x4.mul(f32x4.add(left, right), f32x4.splat(rowWeight));
}

function cubicRow(from: usize, stride: usize, u: i32, v: i32, du: i32, dv: i32, to: usize, width: i32): void {
  for (let x = 0; x < width; x++, u += du, v += dv) {
    const a = from + ((v >> 16) - 1) * stride + ((u >> 16) - 1) * 4;
    const b = a + stride;
    const c = b + stride;
    const d = c + stride;
    if (!allOpaque(v128.and(v128.and(v128.load(a), v128.load(b)), v128.and(v128.load(c), v128.load(d))))) {
      store<u32>(to + x * 4, edgeAt(from, stride, u, v));
      continue;
    }
    const across = cubicWeights(u);
    const down = cubicWeights(v);
    const top = f32x4.add(
      cubicAcross(a, across, f32x4.extract_lane(down, 0)),
      cubicAcross(b, across, f32x4.extract_lane(down, 1)),
    );
    const bottom = f32x4.add(
      cubicAcross(c, across, f32x4.extract_lane(down, 2)),
      cubicAcross(d, across, f32x4.extract_lane(down, 3)),
    );
    store<u32>(to + x * 4, pack(i32x4.trunc_sat_f32x4_s(f32x4.nearest(f32x4.add(top, bottom)))));
  }
}

/**
 * Draws part of a square mesh cell, from its pixel (`left`, `top`). `corners` holds x and y, as f64, of its top left,
 * top right, bottom left and bottom right, counted from source pixel (`originX`, `originY`). Steps are whole numbers
 * that depend on the cell alone, so a pixel is the same whichever part is drawn. Kernel 0 is nearest, 1 bilinear, 2 cubic.
 */
export function warpCell(
  from: usize,
  fromStride: usize,
  originX: i32,
  originY: i32,
  corners: usize,
  size: i32,
  left: i32,
  top: i32,
  kernel: i32,
  to: usize,
  toStride: usize,
  width: i32,
  height: i32,
): void {
  const perPixel = f64x2.splat(1 / <f64>size);
  const westStep = f64x2.mul(f64x2.sub(v128.load(corners, 32), v128.load(corners)), perPixel);
  const eastStep = f64x2.mul(f64x2.sub(v128.load(corners, 48), v128.load(corners, 16)), perPixel);
  const one = f64x2.splat(65536);
  const half = f64x2.splat(0.5);
  for (let y = 0; y < height; y++, to += toStride) {
    const down = f64x2.splat(<f64>(top + y) + 0.5);
    const west = f64x2.add(v128.load(corners), f64x2.mul(westStep, down));
    const east = f64x2.add(v128.load(corners, 16), f64x2.mul(eastStep, down));
    const step = f64x2.mul(f64x2.sub(east, west), perPixel);
    const start = f64x2.nearest(f64x2.mul(f64x2.sub(f64x2.add(west, f64x2.mul(step, half)), half), one));
    const fixedStep = f64x2.nearest(f64x2.mul(step, one));
    const du = <i32>f64x2.extract_lane(fixedStep, 0);
    const dv = <i32>f64x2.extract_lane(fixedStep, 1);
    // The 256 rounds to the nearest 128th of a pixel.
    const u = <i32>f64x2.extract_lane(start, 0) + (originX << 16) + left * du + 256;
    const v = <i32>f64x2.extract_lane(start, 1) + (originY << 16) + left * dv + 256;
    if (kernel === 1) bilinearRow(from, fromStride, u, v, du, dv, to, width);
    else if (kernel === 0) nearestRow(from, fromStride, u, v, du, dv, to, width);
    else cubicRow(from, fromStride, u, v, du, dv, to, width);
  }
}
