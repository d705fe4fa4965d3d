import { allOpaque, sampleEdge } from "./pixel";
import { weighRow } from "./warp-taps";

// Positions are 16.16 fixed point, in source pixels from the centre of the first.

// @inline
function edgeAt(from: usize, stride: usize, u: i32, v: i32): u32 {
  return sampleEdge(from + (v >> 16) * stride + (u >> 16) * 4, stride, (u >> 9) & 127, (v >> 9) & 127, 0);
}

/** Two neighbouring pixels from each of two places. */
// @inline
function pairs(a: usize, b: usize): v128 {
  return v128.load64_lane(b, v128.load64_zero(a), 1);
}

// @inline
function weighed(a: v128, b: v128, c: v128, d: v128, wa: v128, wb: v128, wc: v128, wd: v128, half: v128): v128 {
  const top = i16x8.add(i16x8.mul(a, wa), i16x8.mul(b, wb));
  return i16x8.add(i16x8.add(top, half), i16x8.add(i16x8.mul(c, wc), i16x8.mul(d, wd)));
}

/** Four pixels at once. The four weights sum to 256; red and blue are weighed in one vector, green and alpha in another. */
// @inline
function bilinearFour(from: usize, stride: usize, us: v128, vs: v128, half: v128, low: v128): v128 {
  const rows = i32x4.add(i32x4.mul(i32x4.shr_s(vs, 16), i32x4.splat(<i32>stride)), i32x4.splat(<i32>from));
  const at = i32x4.add(rows, i32x4.shl(i32x4.shr_s(us, 16), 2));
  const at0: usize = i32x4.extract_lane(at, 0);
  const at1: usize = i32x4.extract_lane(at, 1);
  const at2: usize = i32x4.extract_lane(at, 2);
  const at3: usize = i32x4.extract_lane(at, 3);
  const top01 = pairs(at0, at1);
  const top23 = pairs(at2, at3);
  const bottom01 = pairs(at0 + stride, at1 + stride);
  const bottom23 = pairs(at2 + stride, at3 + stride);
  const a = i32x4.shuffle(top01, top23, 0, 2, 4, 6);
  const b = i32x4.shuffle(top01, top23, 1, 3, 5, 7);
  const c = i32x4.shuffle(bottom01, bottom23, 0, 2, 4, 6);
  const d = i32x4.shuffle(bottom01, bottom23, 1, 3, 5, 7);

  const fx = i16x8.shr_u(i16x8.shuffle(us, us, 0, 0, 2, 2, 4, 4, 6, 6), 8);
  const fy = i16x8.shr_u(i16x8.shuffle(vs, vs, 0, 0, 2, 2, 4, 4, 6, 6), 8);
  const wd = i16x8.shr_u(i16x8.add(i16x8.mul(fx, fy), half), 8);
  const wb = i16x8.sub(fx, wd);
  const wc = i16x8.sub(fy, wd);
  const wa = i16x8.sub(i16x8.sub(i16x8.add(half, half), fx), wc);
  const even = weighed(v128.and(a, low), v128.and(b, low), v128.and(c, low), v128.and(d, low), wa, wb, wc, wd, half);
  const odd = weighed(i16x8.shr_u(a, 8), i16x8.shr_u(b, 8), i16x8.shr_u(c, 8), i16x8.shr_u(d, 8), wa, wb, wc, wd, half);
  return v128.or(i16x8.shr_u(even, 8), v128.andnot(odd, low));
}

/** Returns whether the whole row is opaque. */
function bilinearRow(from: usize, stride: usize, u: i32, v: i32, du: i32, dv: i32, to: usize, width: i32): bool {
  const half = i16x8.splat(128);
  const low = i16x8.splat(255);
  const uStep = i32x4.splat(du * 4);
  const vStep = i32x4.splat(dv * 4);
  let us = i32x4.add(i32x4.splat(u), i32x4.mul(i32x4.splat(du), i32x4(0, 1, 2, 3)));
  let vs = i32x4.add(i32x4.splat(v), i32x4.mul(i32x4.splat(dv), i32x4(0, 1, 2, 3)));
  let common = i32x4.splat(-1);
  for (
    let at = to, end = to + (width & ~3) * 4;
    at < end;
    at += 16, us = i32x4.add(us, uStep), vs = i32x4.add(vs, vStep)
  ) {
    const pixels = bilinearFour(from, stride, us, vs, half, low);
    common = v128.and(common, pixels);
    v128.store(at, pixels);
  }
  for (let x = width & ~3; x < width; x++) {
    const pixels = bilinearFour(from, stride, i32x4.splat(u + x * du), i32x4.splat(v + x * dv), half, low);
    common = v128.and(common, pixels);
    v128.store32_lane(to + x * 4, pixels, 0);
  }
  return allOpaque(common);
}

function mendEdges(from: usize, stride: usize, u: i32, v: i32, du: i32, dv: i32, to: usize, width: i32): void {
  for (let x = 0; x < width; x++) {
    const alpha = load<u8>(to + x * 4, 3);
    if (alpha !== 255) store<u32>(to + x * 4, alpha ? edgeAt(from, stride, u + x * du, v + x * dv) : 0);
  }
}

function nearestRow(from: usize, stride: usize, u: i32, v: i32, du: i32, dv: i32, to: usize, width: i32): void {
  for (let x = 0; x < width; x++, u += du, v += dv) {
    store<u32>(to + x * 4, load<u32>(from + ((v + 0x8000) >> 16) * stride + ((u + 0x8000) >> 16) * 4));
  }
}

/**
 * Draws part of a square mesh cell, from its pixel (`left`, `top`). `corners` holds x and y, as f64, of its top left,
 * top right, bottom left and bottom right, counted from source pixel (`originX`, `originY`). Steps are whole numbers
 * that depend on the cell alone, so a pixel is the same whichever part is drawn.
 * One tap is nearest and two are bilinear; more take their weights from the tables of `warp-taps.ts`.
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
  columnTaps: i32,
  columnTable: usize,
  rowTaps: i32,
  rowTable: usize,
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
    // The 128 rounds to the nearest 256th of a pixel.
    const u = <i32>f64x2.extract_lane(start, 0) + (originX << 16) + left * du + 128;
    const v = <i32>f64x2.extract_lane(start, 1) + (originY << 16) + left * dv + 128;
    let isOpaque = true;
    if (rowTaps === 1) nearestRow(from, fromStride, u, v, du, dv, to, width);
    else if (rowTaps === 2) isOpaque = bilinearRow(from, fromStride, u, v, du, dv, to, width);
    else isOpaque = weighRow(from, fromStride, u, v, du, dv, columnTaps, columnTable, rowTaps, rowTable, to, width);
    if (!isOpaque) mendEdges(from, fromStride, u, v, du, dv, to, width);
  }
}
