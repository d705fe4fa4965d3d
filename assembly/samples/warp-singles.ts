import { storeFour, storeValidity } from "./four";
import { blendValid } from "./mend";
import {
  source,
  sourceMask,
  sourceMaskStride,
  sourceStride,
  target,
  targetMask,
  targetMaskStride,
  targetStride,
  width,
} from "./planes";
import { TO_INTEGER } from "./warp";

/** The positions of four pixels along one axis, in 65,536ths. */
// @inline
function fourPlaces(start: f64, step: f64, first: v128, second: v128): v128 {
  const starts = f64x2.splat(start * 65536);
  const steps = f64x2.splat(step * 65536);
  const a = f64x2.add(f64x2.add(starts, f64x2.mul(steps, first)), f64x2.splat(TO_INTEGER));
  const b = f64x2.add(f64x2.add(starts, f64x2.mul(steps, second)), f64x2.splat(TO_INTEGER));
  return i32x4.shuffle(a, b, 0, 2, 4, 6);
}

// @inline
function between(from: v128, to: v128, places: v128): v128 {
  const share = f32x4.mul(f32x4.convert_i32x4_s(v128.and(places, i32x4.splat(65535))), f32x4.splat(1 / 65536));
  return f32x4.add(from, f32x4.mul(f32x4.sub(to, from), share));
}

/** Blends the pair of samples at each of four offsets. */
// @inline
function acrossFour(from: usize, offsets: v128, us: v128): v128 {
  const first = v128.load64_lane(
    from + i32x4.extract_lane(offsets, 1),
    v128.load64_zero(from + i32x4.extract_lane(offsets, 0)),
    1,
  );
  const second = v128.load64_lane(
    from + i32x4.extract_lane(offsets, 3),
    v128.load64_zero(from + i32x4.extract_lane(offsets, 2)),
    1,
  );
  return between(i32x4.shuffle(first, second, 0, 2, 4, 6), i32x4.shuffle(first, second, 1, 3, 5, 7), us);
}

/** As `linearRow`, in f32, four pixels at a time. The source is less than 32,768 pixels a side. */
export function linearSinglesRow(y: i32, u0: f64, v0: f64, du: f64, dv: f64, left: f64): void {
  const from = source;
  const stride = sourceStride;
  const valid = sourceMask;
  const count = width;
  const mask = targetMask + y * targetMaskStride;
  const to = target + y * targetStride;
  const strides = i32x4.splat(<i32>stride);
  const validStrides = i32x4.splat(<i32>sourceMaskStride);
  const half = i32x4.splat(32768);
  const last = f64x2.splat(left + count - 1);
  let hasGaps = false;
  for (let x = 0; x < count; x += 4) {
    const first = f64x2.pmin(last, f64x2.add(f64x2.splat(left + x), f64x2(0, 1)));
    const second = f64x2.pmin(last, f64x2.add(f64x2.splat(left + x), f64x2(2, 3)));
    const us = fourPlaces(u0, du, first, second);
    const vs = fourPlaces(v0, dv, first, second);
    const nearest = i32x4.add(
      i32x4.mul(i32x4.shr_s(i32x4.add(vs, half), 16), validStrides),
      i32x4.shr_s(i32x4.add(us, half), 16),
    );
    let own = v128.load8_lane(valid + i32x4.extract_lane(nearest, 0), i32x4.splat(0), 0);
    own = v128.load8_lane(valid + i32x4.extract_lane(nearest, 1), own, 4);
    own = v128.load8_lane(valid + i32x4.extract_lane(nearest, 2), own, 8);
    own = v128.load8_lane(valid + i32x4.extract_lane(nearest, 3), own, 12);
    const isValid = i32x4.gt_s(own, i32x4.splat(0));
    const offsets = i32x4.add(i32x4.mul(i32x4.shr_s(vs, 16), strides), i32x4.shl(i32x4.shr_s(us, 16), 2));
    const four = v128.and(isValid, between(acrossFour(from, offsets, us), acrossFour(from + stride, offsets, us), vs));
    if (v128.any_true(f32x4.ne(four, four))) hasGaps = true;
    storeFour(to + 4 * x, four, count - x);
    storeValidity(mask + x, isValid, count - x);
  }
  for (let x = 0; hasGaps && x < count; x++) {
    if (F32.isNaN(load<f32>(to + 4 * x)))
      store<f32>(to + 4 * x, <f32>blendValid<f32>(u0 + du * (left + x), v0 + dv * (left + x)));
  }
}
