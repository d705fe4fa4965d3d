// Colours that depend on one f32 value alone. Each paints one row, and leaves it clear where the mask is.
import { storeFour, toBytes, validFour } from "./four";

// The span between two stops is a record of f32, as src/stages/paint/ramp.ts lays it out: the least value that it paints
// and the first that it does not, its lower stop, one over its length, that stop's colour, and the change to the next.
const END = 4;
const START = 8;
const PER_VALUE = 12;
const COLOUR = 16;
const CHANGE = 32;
const SPAN = 48;

// @inline
function channel(span: usize, share: v128): v128 {
  return f32x4.add(v128.load32_splat(span, COLOUR), f32x4.mul(share, v128.load32_splat(span, CHANGE)));
}

// @inline
function coloursIn(span: usize, values: v128): v128 {
  const along = f32x4.mul(f32x4.sub(values, v128.load32_splat(span, START)), v128.load32_splat(span, PER_VALUE));
  const share = f32x4.pmin(f32x4.splat(1), f32x4.pmax(f32x4.splat(0), along));
  const alpha = toBytes(channel(span + 12, share));
  const opacity = f32x4.mul(f32x4.convert_i32x4_s(alpha), f32x4.splat(1.0 / 255));
  const red = toBytes(f32x4.mul(opacity, channel(span, share)));
  const green = toBytes(f32x4.mul(opacity, channel(span + 4, share)));
  const blue = toBytes(f32x4.mul(opacity, channel(span + 8, share)));
  return v128.or(v128.or(red, i32x4.shl(green, 8)), v128.or(i32x4.shl(blue, 16), i32x4.shl(alpha, 24)));
}

/** Blends between the stops. `span` is the lowest. */
export function rampRow(at: usize, mask: usize, to: usize, width: i32, span: usize): void {
  for (let x = 0; x < width; x += 4, at += 16, to += 16) {
    const values = v128.load(at);
    let pixels = i32x4.splat(0);
    // Neighbouring pixels mostly lie in one span, and the first turn paints them all.
    for (let left = validFour(mask + x); v128.any_true(left); ) {
      const value = load<f32>(at + 4 * ctz(i32x4.bitmask(left)));
      while (value < load<f32>(span)) span -= SPAN;
      while (value >= load<f32>(span, END)) span += SPAN;
      const outside = v128.or(
        f32x4.lt(values, v128.load32_splat(span)),
        f32x4.ge(values, v128.load32_splat(span, END)),
      );
      pixels = v128.bitselect(coloursIn(span, values), pixels, v128.andnot(left, outside));
      left = v128.and(left, outside);
    }
    storeFour(to, pixels, width - x);
  }
}

/** metres = (R × 65536 + G × 256 + B) / 10 − 10000 */
export function terrainRgbRow(at: usize, mask: usize, to: usize, width: i32, zFactor: f64): void {
  for (let x = 0; x < width; x++) {
    const tenths = (<f64>load<f32>(at + 4 * x) * zFactor + 10000) * 10 + 0.5;
    const code = tenths >= 0xffffff ? 0xffffff : tenths > 0 ? <i32>tenths : 0;
    store<u32>(to + 4 * x, load<u8>(mask + x) ? 0xff000000 | ((code & 255) << 16) | (code & 0xff00) | (code >> 16) : 0);
  }
}
