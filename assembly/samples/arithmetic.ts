// Band maths on rows of f32. Operations are numbered in the order of OPERATIONS in src/stages/maths/expression.ts.
import { arctangent, storeFour, storeValidity, validFour } from "./four";

const FIRST_SCALAR = 25;

// @inline
function asNumber(holds: v128): v128 {
  return v128.and(holds, f32x4.splat(1));
}

/** NaN is false. */
// @inline
function isTrue(four: v128): v128 {
  return f32x4.gt(f32x4.abs(four), f32x4.splat(0));
}

// @inline
function onFour(operation: i32, a: v128, b: v128, c: v128): v128 {
  switch (operation) {
    case 0:
      return f32x4.add(a, b);
    case 1:
      return f32x4.sub(a, b);
    case 2:
      return f32x4.mul(a, b);
    case 3:
      return f32x4.div(a, b);
    case 4:
      return asNumber(f32x4.lt(a, b));
    case 5:
      return asNumber(f32x4.le(a, b));
    case 6:
      return asNumber(f32x4.gt(a, b));
    case 7:
      return asNumber(f32x4.ge(a, b));
    case 8:
      return asNumber(f32x4.eq(a, b));
    case 9:
      return asNumber(f32x4.ne(a, b));
    case 10:
      return asNumber(v128.and(isTrue(a), isTrue(b)));
    case 11:
      return asNumber(v128.or(isTrue(a), isTrue(b)));
    case 12:
      return asNumber(v128.not(isTrue(a)));
    case 13:
      return f32x4.convert_i32x4_s(v128.and(i32x4.trunc_sat_f32x4_s(a), i32x4.trunc_sat_f32x4_s(b)));
    case 14:
      return f32x4.convert_i32x4_s(v128.or(i32x4.trunc_sat_f32x4_s(a), i32x4.trunc_sat_f32x4_s(b)));
    case 15:
      return v128.bitselect(b, c, isTrue(a));
    case 16:
      return f32x4.neg(a);
    case 17:
      return f32x4.abs(a);
    case 18:
      return f32x4.sqrt(a);
    case 19:
      return f32x4.floor(a);
    case 20:
      return f32x4.ceil(a);
    case 21:
      return f32x4.nearest(a);
    case 22:
      return f32x4.min(a, b);
    case 23:
      return f32x4.max(a, b);
    default:
      return arctangent(a, b);
  }
}

function onOne(operation: i32, a: f32, b: f32): f32 {
  switch (operation - FIRST_SCALAR) {
    case 0:
      return Mathf.pow(a, b);
    case 1: {
      // As in Python, a remainder has the sign of the divisor.
      const rest = a % b;
      return rest !== 0 && rest < 0 !== b < 0 ? rest + b : rest;
    }
    case 2:
      return Mathf.exp(a);
    case 3:
      return Mathf.log(a);
    case 4:
      return Mathf.log10(a);
    case 5:
      return Mathf.log2(a);
    case 6:
      return Mathf.sin(a);
    case 7:
      return Mathf.cos(a);
    case 8:
      return Mathf.tan(a);
    case 9:
      return Mathf.asin(a);
    case 10:
      return Mathf.acos(a);
    default:
      return Mathf.tanh(a);
  }
}

/** `to` has room for whole vectors. An operand that the operation does not take may be any row. */
export function operate(operation: i32, to: usize, a: usize, b: usize, c: usize, width: i32): void {
  const end = <usize>(4 * width);
  if (operation >= FIRST_SCALAR) {
    for (let at: usize = 0; at < end; at += 4)
      store<f32>(to + at, onOne(operation, load<f32>(a + at), load<f32>(b + at)));
    return;
  }
  // A constant operation takes the switch out of the loop.
  if (operation === 0) onRow(0, to, a, b, c, end);
  else if (operation === 1) onRow(1, to, a, b, c, end);
  else if (operation === 2) onRow(2, to, a, b, c, end);
  else if (operation === 3) onRow(3, to, a, b, c, end);
  else onRow(operation, to, a, b, c, end);
}

// @inline
function onRow(operation: i32, to: usize, a: usize, b: usize, c: usize, end: usize): void {
  for (let at: usize = 0; at < end; at += 16)
    v128.store(to + at, onFour(operation, v128.load(a + at), v128.load(b + at), v128.load(c + at)));
}

/**
 * Stores a result in a band whose samples are `step` bytes apart: NaN where it is not finite, or where one of the
 * masks whose addresses `inputs` lists is clear. The target's mask is set by rule 0, narrowed by 1, and widened by 2.
 */
export function storeResult(
  from: usize,
  inputs: usize,
  count: i32,
  to: usize,
  step: usize,
  mask: usize,
  rule: i32,
  width: i32,
): void {
  const nothing = f32x4.splat(NaN);
  const endless = f32x4.splat(Infinity);
  for (let x = 0; x < width; x += 4, from += 16, to += 4 * step) {
    const own = v128.load(from);
    let valid = f32x4.lt(f32x4.abs(own), endless);
    for (let i = 0; i < count; i++) valid = v128.and(valid, validFour(load<usize>(inputs + 4 * i) + x));
    const four = v128.bitselect(own, nothing, valid);
    const left = width - x;
    if (step === 4) storeFour(to, four, left);
    else {
      v128.store32_lane(to, four, 0);
      if (left > 1) v128.store32_lane(to + step, four, 1);
      if (left > 2) v128.store32_lane(to + 2 * step, four, 2);
      if (left > 3) v128.store32_lane(to + 3 * step, four, 3);
    }
    if (rule === 1) valid = v128.and(valid, validFour(mask + x));
    else if (rule === 2) valid = v128.or(valid, validFour(mask + x));
    storeValidity(mask + x, valid, left);
  }
}

/** Clears the pixels of a picture (4 bytes each) or of a mask (1) where a valid flag is true. */
export function hideRow(flags: usize, flagMask: usize, to: usize, pixelBytes: i32, width: i32): void {
  for (let x = 0; x < width; x += 4) {
    let hidden = i32x4.bitmask(v128.and(isTrue(v128.load(flags + 4 * x)), validFour(flagMask + x)));
    for (let at = x; hidden && at < width; at++, hidden >>= 1) {
      if (!(hidden & 1)) continue;
      if (pixelBytes === 4) store<u32>(to + 4 * at, 0);
      else store<u8>(to + at, 0);
    }
  }
}
