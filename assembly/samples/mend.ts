// For the few pixels whose blend met an invalid sample. Positions count from the centre of the source's first pixel.
import { sampleAt, validityAt } from "./planes";

/** Bilinear, among those of the four that are valid. */
export function blendValid<T>(u: f64, v: f64): f64 {
  const fx = u - <f64>(<i32>u);
  const fy = v - <f64>(<i32>v);
  let sum: f64 = 0;
  let total: f64 = 0;
  for (let corner = 0; corner < 4; corner++) {
    const x = <i32>u + (corner & 1);
    const y = <i32>v + (corner >> 1);
    const weight = (corner & 1 ? fx : 1 - fx) * (corner >> 1 ? fy : 1 - fy);
    if (weight === 0 || !validityAt(x, y)) continue;
    sum += weight * sampleAt<T>(x, y);
    total += weight;
  }
  return sum / total;
}

/** Invalid pixels are taken to go on as their neighbours slope, so that a hillshade has no rim. */
export function continueSlopes<T>(x: i32, y: i32, u: f64, v: f64, curve: f64): f64 {
  const t = u - <f64>x;
  const above = continuedRow<T>(x, y - 1, t, curve);
  const below = continuedRow<T>(x, y + 2, t, curve);
  return continued(
    above,
    continuedRow<T>(x, y, t, curve),
    continuedRow<T>(x, y + 1, t, curve),
    below,
    v - <f64>y,
    curve,
  );
}

function continuedRow<T>(x: i32, y: i32, t: f64, curve: f64): f64 {
  return continued(sampleAt<T>(x - 1, y), sampleAt<T>(x, y), sampleAt<T>(x + 1, y), sampleAt<T>(x + 2, y), t, curve);
}

// @inline
function either(value: f64, other: f64): f64 {
  return F64.isNaN(value) ? other : value;
}

/** As `spline`, where some of the four may be NaN. */
function continued(a: f64, b: f64, c: f64, d: f64, t: f64, curve: f64): f64 {
  const left = either(b, either(2 * c - d, c));
  const right = either(c, either(2 * b - a, b));
  return spline(either(a, 2 * left - right), left, right, either(d, 2 * right - left), t, curve);
}

/** The share of the curvature at one end of a span, at `t` from its other end. */
// @inline
export function bendAt(t: f64, curve: f64): f64 {
  return curve * t * t * (curve < 0 ? t * (1.0 / 6) : (1 - t) * 0.5);
}

/** Between `b` and `c`: the line through them, bent by the curvature at each. */
// @inline
export function spline(a: f64, b: f64, c: f64, d: f64, t: f64, curve: f64): f64 {
  return b + t * (c - b) - (bendAt(1 - t, curve) * (a - 2 * b + c) + bendAt(t, curve) * (b - 2 * c + d));
}
