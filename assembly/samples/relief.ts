// Slopes and contours, for one row of f32 heights that have a pixel more on every side, and `row` pixels in a row.
import { arctangent, storeFour, storeValidity, toBytes, validFour } from "./four";
import { beside, riseAlong } from "./hillshade";

/**
 * Horn's slope, or its aspect, in degrees. `across` and `down` turn Horn's sums into slopes. An aspect is clockwise
 * from the top of the map, and flat ground has none.
 */
export function slopeRow(
  at: usize,
  mask: usize,
  to: usize,
  width: i32,
  row: i32,
  across: f32,
  down: f32,
  toMask: usize,
  isAspect: bool,
): void {
  const zero = f32x4.splat(0);
  const perRadian = f32x4.splat(180 / Mathf.PI);
  for (let x = 0; x < width; x += 4, at += 16, mask += 4, to += 16) {
    const isInside = ~(load<i64>(mask - row - 1) & load<i64>(mask - 1) & load<i64>(mask + row - 1)) << 16 === 0;
    const rising = riseAlong(at, mask, 1 - row, isInside);
    const falling = riseAlong(at, mask, row + 1, isInside);
    const eastward = riseAlong(at, mask, 1, isInside);
    const northward = riseAlong(at, mask, -row, isInside);
    const east = f32x4.mul(f32x4.splat(across), f32x4.add(f32x4.add(rising, falling), f32x4.add(eastward, eastward)));
    const north = f32x4.mul(f32x4.splat(down), f32x4.add(f32x4.sub(rising, falling), f32x4.add(northward, northward)));
    const steepness = f32x4.sqrt(f32x4.add(f32x4.mul(east, east), f32x4.mul(north, north)));
    const angle = isAspect ? arctangent(f32x4.neg(east), f32x4.neg(north)) : arctangent(steepness, f32x4.splat(1));
    const degrees = f32x4.add(f32x4.mul(angle, perRadian), v128.and(f32x4.lt(angle, zero), f32x4.splat(360)));
    const valid = v128.and(validFour(mask), isAspect ? f32x4.gt(steepness, zero) : f32x4.eq(degrees, degrees));
    storeFour(to, v128.bitselect(degrees, f32x4.splat(NaN), valid), width - x);
    storeValidity(toMask + x, valid, width - x);
  }
}

/** One over the share of the way to a neighbour at which a contour lies; 0 if none lies between. */
// @inline
function nearness(own: v128, neighbour: v128, below: v128, above: v128): v128 {
  const rise = f32x4.sub(neighbour, own);
  const upward = v128.and(f32x4.ge(neighbour, above), f32x4.div(rise, f32x4.sub(above, own)));
  return v128.bitselect(f32x4.abs(f32x4.div(rise, f32x4.sub(own, below))), upward, f32x4.lt(neighbour, below));
}

// @inline
function nearnessAlong(at: usize, mask: usize, step: i32, below: v128, above: v128): v128 {
  const own = v128.load(at);
  const ahead = nearness(own, beside(at, mask, step, false), below, above);
  return f32x4.pmax(ahead, nearness(own, beside(at, mask, -step, false), below, above));
}

/** Smooth lines a pixel wide, where heights pass `base` plus a multiple of `interval`. `colour` is premultiplied. */
export function contourRow(
  at: usize,
  mask: usize,
  to: usize,
  width: i32,
  row: i32,
  base: f32,
  interval: f32,
  colour: u32,
): void {
  const bases = f32x4.splat(base);
  const intervals = f32x4.splat(interval);
  const one = f32x4.splat(1);
  for (let x = 0; x < width; x += 4, at += 16, mask += 4, to += 16) {
    const steps = f32x4.floor(f32x4.div(f32x4.sub(v128.load(at), bases), intervals));
    const below = f32x4.add(bases, f32x4.mul(steps, intervals));
    const above = f32x4.add(bases, f32x4.mul(f32x4.add(steps, one), intervals));
    const across = nearnessAlong(at, mask, 1, below, above);
    const down = nearnessAlong(at, mask, row, below, above);
    const distance = f32x4.div(one, f32x4.sqrt(f32x4.add(f32x4.mul(across, across), f32x4.mul(down, down))));
    const cover = f32x4.pmax(f32x4.splat(0), f32x4.sub(one, distance));
    let pixels = i32x4.splat(0);
    for (let shift: u32 = 0; shift < 32; shift += 8)
      pixels = v128.or(
        pixels,
        i32x4.shl(toBytes(f32x4.mul(cover, f32x4.splat(<f32>((colour >> shift) & 255)))), shift),
      );
    storeFour(to, v128.and(pixels, validFour(mask)), width - x);
  }
}
