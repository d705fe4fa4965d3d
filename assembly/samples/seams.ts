// For seamless mosaics: distances to an outline, tone curves, and feathering.
import { storeFour } from "./four";

/** Lowers each byte of a plane to its pixel's distance from a side, in 255ths of `reach`. The ends count from its corner. */
export function nearSide(plane: usize, width: i32, height: i32, ax: f64, ay: f64, bx: f64, by: f64, reach: f64): void {
  const dx = bx - ax;
  const dy = by - ay;
  const length = max(sqrt(dx * dx + dy * dy), 1e-9);
  const unitX = length > 1e-9 ? dx / length : 1;
  const unitY = dy / length;
  const gain = f32x4.splat(<f32>(255 / reach));
  const first = <i32>max(0, min(<f64>height, floor(min(ay, by) - reach)));
  const last = <i32>max(0, min(<f64>height, ceil(max(ay, by) + reach)));
  for (let y = first; y < last; y++) {
    const down = <f64>y + 0.5 - ay;
    let low = min(ax, bx) - reach;
    let high = max(ax, bx) + reach;
    if (abs(unitY) > 1e-6) {
      low = max(low, ax + (down * unitX) / unitY - reach / abs(unitY));
      high = min(high, ax + (down * unitX) / unitY + reach / abs(unitY));
    }
    const end = <i32>max(0, min(<f64>width, ceil(high)));
    for (let x = <i32>max(0, min(<f64>width, floor(low))); x < end; x += 4) {
      const across = <f64>x + 0.5 - ax;
      const along = across * unitX + down * unitY;
      const lanes = f32x4(0, 1, 2, 3);
      const forward = f32x4.mul(lanes, f32x4.splat(<f32>unitX));
      const aside = f32x4.sub(
        f32x4.splat(<f32>(down * unitX - across * unitY)),
        f32x4.mul(lanes, f32x4.splat(<f32>unitY)),
      );
      const before = f32x4.neg(f32x4.add(f32x4.splat(<f32>along), forward));
      const past = f32x4.pmax(
        f32x4.splat(0),
        f32x4.pmax(before, f32x4.add(f32x4.splat(<f32>(along - length)), forward)),
      );
      const distance = f32x4.mul(f32x4.sqrt(f32x4.add(f32x4.mul(aside, aside), f32x4.mul(past, past))), gain);
      const words = v128.and(f32x4.add(f32x4.pmin(distance, f32x4.splat(255)), f32x4.splat(8388608)), i32x4.splat(255));
      const halves = i16x8.narrow_i32x4_u(words, words);
      const at = plane + y * width + x;
      const lowered = i32x4.extract_lane(i8x16.min_u(v128.load32_zero(at), i8x16.narrow_i16x8_u(halves, halves)), 0);
      if (x + 4 <= width) store<i32>(at, lowered);
      else for (let i = 0; x + i < width; i++) store<u8>(at + i, lowered >> (8 * i));
    }
  }
}

// @inline
function toned(eight: v128, lines: usize): v128 {
  const wide = i16x8.shl(eight, 7);
  const main = i16x8.add_sat_s(i16x8.q15mulr_sat_s(wide, v128.load(lines)), v128.load(lines, 16));
  const toe = i16x8.q15mulr_sat_s(wide, v128.load(lines, 32));
  const shoulder = i16x8.add_sat_s(i16x8.q15mulr_sat_s(wide, v128.load(lines, 48)), v128.load(lines, 64));
  return i16x8.shr_s(i16x8.add(i16x8.min_s(i16x8.max_s(main, toe), shoulder), i16x8.splat(16)), 5);
}

/** Takes a picture through a curve of three lines for each channel, as src/stages/seams/tone.ts lays them out. */
export function applyTone(pixels: usize, stride: usize, width: i32, height: i32, lines: usize): void {
  for (let y = 0; y < height; y++, pixels += stride) {
    for (let x = 0, at = pixels; x < width; x += 4, at += 16) {
      const four = v128.load(at);
      const curved = i8x16.narrow_i16x8_u(
        toned(i16x8.extend_low_i8x16_u(four), lines),
        toned(i16x8.extend_high_i8x16_u(four), lines),
      );
      const alphas = i8x16.shuffle(four, four, 3, 3, 3, 3, 7, 7, 7, 7, 11, 11, 11, 11, 15, 15, 15, 15);
      storeFour(at, i8x16.min_u(curved, alphas), width - x);
    }
  }
}

/**
 * Blends a row of a lower picture into the one above it. `shares` tell how much of each pixel is settled, in 255ths; the
 * lower one gets its weight's part of the rest.
 */
export function featherRow(to: usize, shares: usize, from: usize, weights: usize, width: i32): void {
  for (let x = 0; x < width; x++) {
    if (!(x & 15) && x + 16 <= width && i8x16.all_true(i8x16.eq(v128.load(shares + x), i8x16.splat(-1)))) {
      x += 15;
      continue;
    }
    const share = <i32>load<u8>(shares + x);
    const lower = load<u32>(from + 4 * x);
    if (share === 255 || lower >> 24 === 0) continue;
    const weight = max(1, <i32>load<u8>(weights + x));
    const upper = load<u32>(to + 4 * x);
    const added = weight * (255 - share);
    if (upper >> 24 === 0) store<u32>(to + 4 * x, lower);
    else {
      // What is translucent lets the lower one through, and is not faded.
      const isOpaque = (upper & lower) >> 24 === 255;
      const total = 255 * share + added;
      const part: u32 = isOpaque ? (added * 256 + (total >> 1)) / total : 255 - (upper >> 24);
      const rest = isOpaque ? 256 - part : 256;
      const even = (((upper & 0xff00ff) * rest + (lower & 0xff00ff) * part + 0x800080) >> 8) & 0xff00ff;
      const odd = (((upper >> 8) & 0xff00ff) * rest + ((lower >> 8) & 0xff00ff) * part + 0x800080) & 0xff00ff00;
      store<u32>(to + 4 * x, even | odd | (lower >> 24 === 255 ? 0xff000000 : 0));
    }
    if (lower >> 24 === 255) store<u8>(shares + x, share + (added + 254) / 255);
  }
}

/** Starts a row of shares from the top picture's weights. Where that is not opaque, nothing is settled. */
export function settleRow(shares: usize, pixels: usize, weights: usize, width: i32): void {
  for (let x = 0; x < width; x += 4) {
    const isOpaque = i32x4.eq(i32x4.shr_u(v128.load(pixels + 4 * x), 24), i32x4.splat(255));
    const flags = i8x16.shuffle(isOpaque, isOpaque, 0, 4, 8, 12, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0);
    const own = i32x4.extract_lane(v128.and(flags, i8x16.max_u(v128.load32_zero(weights + x), i8x16.splat(1))), 0);
    if (x + 4 <= width) store<i32>(shares + x, own);
    else for (let i = 0; x + i < width; i++) store<u8>(shares + x + i, own >> (8 * i));
  }
}
