import { loadPair } from "./planes";

/** Which of two pixels that lie side by side are valid, as a mask of 64 bits each. */
// @inline
function validPair(mask: usize): v128 {
  return i64x2(load<u8>(mask) ? -1 : 0, load<u8>(mask, 1) ? -1 : 0);
}

/** The heights one step on. At the edge of the data, the slope is taken to go on as it is on the other side. */
// @inline
function beside(at: usize, mask: usize, step: i32, isInside: bool): v128 {
  const ahead = loadPair<f32>(at + 4 * step);
  if (isInside) return ahead;
  const own = loadPair<f32>(at);
  const continued = f64x2.sub(f64x2.add(own, own), loadPair<f32>(at - 4 * step));
  return v128.bitselect(ahead, v128.bitselect(continued, own, validPair(mask - step)), validPair(mask + step));
}

// @inline
function riseAlong(at: usize, mask: usize, step: i32, isInside: bool): v128 {
  return f64x2.sub(beside(at, mask, step, isInside), beside(at, mask, -step, isInside));
}

/** Horn's slope, as two opaque greys. As in gdaldem, full shadow is 1 and full light is 255. */
// @inline
function shadePair(
  at: usize,
  mask: usize,
  row: i32,
  across: v128,
  down: v128,
  lightUp: v128,
  lightEast: v128,
  lightNorth: v128,
  isInside: bool,
): v128 {
  const rising = riseAlong(at, mask, 1 - row, isInside);
  const falling = riseAlong(at, mask, row + 1, isInside);
  const eastward = riseAlong(at, mask, 1, isInside);
  const northward = riseAlong(at, mask, -row, isInside);
  const east = f64x2.mul(across, f64x2.add(f64x2.add(rising, falling), f64x2.add(eastward, eastward)));
  const north = f64x2.mul(down, f64x2.add(f64x2.sub(rising, falling), f64x2.add(northward, northward)));
  const facing = f64x2.sub(f64x2.sub(lightUp, f64x2.mul(east, lightEast)), f64x2.mul(north, lightNorth));
  const length = f64x2.sqrt(f64x2.add(f64x2.add(f64x2.splat(1), f64x2.mul(east, east)), f64x2.mul(north, north)));
  const light = f64x2.pmax(f64x2.splat(0), f64x2.div(facing, length));
  const grey = i32x4.trunc_sat_f64x2_s_zero(f64x2.add(f64x2.splat(1.5), f64x2.mul(f64x2.splat(254), light)));
  return v128.or(i8x16.shuffle(grey, grey, 0, 0, 0, 0, 4, 4, 4, 4, 0, 0, 0, 0, 0, 0, 0, 0), i32x4.splat(0xff000000));
}

/**
 * Paints one row from f32 heights that have a pixel more on every side, and `row` pixels in a row. `across` and `down`
 * turn Horn's sums into slopes.
 */
export function hillshadeRow(
  at: usize,
  mask: usize,
  to: usize,
  width: i32,
  row: i32,
  across: f64,
  down: f64,
  up: f64,
  east: f64,
  north: f64,
): void {
  const toEast = f64x2.splat(across);
  const toNorth = f64x2.splat(down);
  const lightUp = f64x2.splat(up);
  const lightEast = f64x2.splat(east);
  const lightNorth = f64x2.splat(north);
  for (let x = 0; x < width; x += 2, at += 8, mask += 2, to += 8) {
    const isInside = (load<i32>(mask - row - 1) & load<i32>(mask - 1) & load<i32>(mask + row - 1)) === -1;
    if (isInside && x + 1 < width)
      v128.store64_lane(to, shadePair(at, mask, row, toEast, toNorth, lightUp, lightEast, lightNorth, true), 0);
    else {
      const pair = load<u16>(mask)
        ? shadePair(at, mask, row, toEast, toNorth, lightUp, lightEast, lightNorth, false)
        : i32x4.splat(0);
      store<i32>(to, load<u8>(mask) ? i32x4.extract_lane(pair, 0) : 0);
      if (x + 1 < width) store<i32>(to, load<u8>(mask, 1) ? i32x4.extract_lane(pair, 1) : 0, 4);
    }
  }
}
