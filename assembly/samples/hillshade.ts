import { storeFour, toBytes, validFour } from "./four";

/** The heights one step on. At the edge of the data, the slope is taken to go on as it is on the other side. */
// @inline
export function beside(at: usize, mask: usize, step: i32, isInside: bool): v128 {
  const ahead = v128.load(at + 4 * step);
  if (isInside) return ahead;
  const own = v128.load(at);
  const continued = f32x4.add(own, f32x4.sub(own, v128.load(at - 4 * step)));
  return v128.bitselect(ahead, v128.bitselect(continued, own, validFour(mask - step)), validFour(mask + step));
}

// @inline
export function riseAlong(at: usize, mask: usize, step: i32, isInside: bool): v128 {
  return f32x4.sub(beside(at, mask, step, isInside), beside(at, mask, -step, isInside));
}

/**
 * Horn's slope, as four opaque greys. As in gdaldem, full shadow is 1 and full light is 255. Heights are subtracted
 * first, which loses nothing between neighbours, so f32 is enough.
 */
// @inline
function shadeFour(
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
  const east = f32x4.mul(across, f32x4.add(f32x4.add(rising, falling), f32x4.add(eastward, eastward)));
  const north = f32x4.mul(down, f32x4.add(f32x4.sub(rising, falling), f32x4.add(northward, northward)));
  const facing = f32x4.sub(f32x4.sub(lightUp, f32x4.mul(east, lightEast)), f32x4.mul(north, lightNorth));
  const length = f32x4.sqrt(f32x4.add(f32x4.add(f32x4.splat(1), f32x4.mul(east, east)), f32x4.mul(north, north)));
  const light = f32x4.pmax(f32x4.splat(0), f32x4.div(facing, length));
  const grey = toBytes(f32x4.add(f32x4.splat(1), f32x4.mul(f32x4.splat(254), light)));
  return v128.or(i32x4.mul(grey, i32x4.splat(0x010101)), i32x4.splat(0xff000000));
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
  across: f32,
  down: f32,
  up: f32,
  east: f32,
  north: f32,
): void {
  const toEast = f32x4.splat(across);
  const toNorth = f32x4.splat(down);
  const lightUp = f32x4.splat(up);
  const lightEast = f32x4.splat(east);
  const lightNorth = f32x4.splat(north);
  for (let x = 0; x < width; x += 4, at += 16, mask += 4, to += 16) {
    const around = load<i64>(mask - row - 1) & load<i64>(mask - 1) & load<i64>(mask + row - 1);
    let pixels = i32x4.splat(0);
    if (~around << 16 === 0) pixels = shadeFour(at, mask, row, toEast, toNorth, lightUp, lightEast, lightNorth, true);
    else if (load<i32>(mask))
      pixels = v128.and(
        validFour(mask),
        shadeFour(at, mask, row, toEast, toNorth, lightUp, lightEast, lightNorth, false),
      );
    storeFour(to, pixels, width - x);
  }
}
