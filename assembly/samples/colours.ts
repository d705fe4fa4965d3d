// Colours from tables, for one row of f32 values. A value's place in a table is `(value - low) * gain`, up to `last`.
import { storeFour, validFour } from "./four";

/** NaN gives 0. Adding 2²³ leaves an integer in the low bits. */
// @inline
function placesOf(values: v128, low: v128, gain: v128, last: v128): v128 {
  const place = f32x4.pmin(last, f32x4.pmax(f32x4.splat(0), f32x4.mul(f32x4.sub(values, low), gain)));
  return v128.and(f32x4.add(place, f32x4.splat(8388608)), i32x4.splat(0xffff));
}

// @inline
function lookUp(table: usize, places: v128): v128 {
  let four = v128.load32_zero(table + 4 * i32x4.extract_lane(places, 0));
  four = v128.load32_lane(table + 4 * i32x4.extract_lane(places, 1), four, 1);
  four = v128.load32_lane(table + 4 * i32x4.extract_lane(places, 2), four, 2);
  return v128.load32_lane(table + 4 * i32x4.extract_lane(places, 3), four, 3);
}

/** `table` holds premultiplied pixels. */
export function colourMapRow(
  at: usize,
  mask: usize,
  to: usize,
  width: i32,
  table: usize,
  last: f32,
  low: f32,
  gain: f32,
): void {
  const lows = f32x4.splat(low);
  const gains = f32x4.splat(gain);
  const lasts = f32x4.splat(last);
  for (let x = 0; x < width; x += 4, at += 16, to += 16) {
    const pixels = lookUp(table, placesOf(v128.load(at), lows, gains, lasts));
    storeFour(to, v128.and(pixels, validFour(mask + x)), width - x);
  }
}

/**
 * Paints one channel, red first. A pixel stays opaque while every channel is valid. `table` has a shade in each u32,
 * and with none, the place is the shade.
 */
export function channelRow(
  at: usize,
  mask: usize,
  to: usize,
  width: i32,
  table: usize,
  last: f32,
  low: f32,
  gain: f32,
  channel: i32,
): void {
  const lows = f32x4.splat(low);
  const gains = f32x4.splat(gain);
  const lasts = f32x4.splat(last);
  for (let x = 0; x < width; x += 4, at += 16, to += 16) {
    const places = placesOf(v128.load(at), lows, gains, lasts);
    const before = channel ? v128.load(to) : i32x4.splat(0xff000000);
    const pixels = v128.or(before, i32x4.shl(table ? lookUp(table, places) : places, 8 * channel));
    storeFour(to, v128.and(pixels, v128.and(i32x4.shr_s(before, 31), validFour(mask + x))), width - x);
  }
}

/** Multiplies a row's colours by the greys of another, by `strength` 256ths. */
export function darkenRow(to: usize, greys: usize, width: i32, strength: u32): void {
  for (let at: usize = 0; at < <usize>(4 * width); at += 4) {
    const pixel = load<u32>(to + at);
    const light = 256 - (strength * (255 - <u32>load<u8>(greys + at)) + 127) / 255;
    const redAndBlue = (((pixel & 0xff00ff) * light + 0x800080) >> 8) & 0xff00ff;
    const green = (((pixel & 0xff00) * light + 0x8000) >> 8) & 0xff00;
    store<u32>(to + at, (pixel & 0xff000000) | redAndBlue | green);
  }
}
