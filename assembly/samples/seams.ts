// For seamless mosaics: distances to an outline, tone curves, and feathering.
import { storeFour, storeValidity } from "./four";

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
function bent(main: v128, wide: v128, lines: usize): v128 {
  const toe = i16x8.add_sat_s(i16x8.q15mulr_sat_s(wide, v128.load(lines, 32)), i16x8.splat(16));
  const shoulder = i16x8.add_sat_s(i16x8.q15mulr_sat_s(wide, v128.load(lines, 48)), v128.load(lines, 64));
  return i16x8.shr_s(i16x8.min_s(i16x8.max_s(main, toe), shoulder), 5);
}

/** Takes a picture through a curve of three lines for each channel, as src/stages/seams/tone.ts lays them out. */
export function applyTone(pixels: usize, stride: usize, width: i32, height: i32, lines: usize): void {
  const gains = v128.load(lines);
  const offsets = v128.load(lines, 16);
  const darkest = i8x16.narrow_i16x8_u(v128.load(lines, 80), v128.load(lines, 80));
  const brightest = i8x16.narrow_i16x8_u(v128.load(lines, 96), v128.load(lines, 96));
  const alphas = i8x16(3, 3, 3, 3, 7, 7, 7, 7, 11, 11, 11, 11, 15, 15, 15, 15);
  for (let y = 0; y < height; y++, pixels += stride) {
    for (let left = width, at = pixels; left > 0; left -= 4, at += 16) {
      const four = v128.load(at);
      const low = i16x8.shl(i16x8.extend_low_i8x16_u(four), 7);
      const high = i16x8.shl(i16x8.extend_high_i8x16_u(four), 7);
      const first = i16x8.add_sat_s(i16x8.q15mulr_sat_s(low, gains), offsets);
      const second = i16x8.add_sat_s(i16x8.q15mulr_sat_s(high, gains), offsets);
      let curved = i8x16.narrow_i16x8_u(i16x8.shr_s(first, 5), i16x8.shr_s(second, 5));
      if (v128.any_true(v128.or(i8x16.sub_sat_u(darkest, curved), i8x16.sub_sat_u(curved, brightest))))
        curved = i8x16.narrow_i16x8_u(bent(first, low, lines), bent(second, high, lines));
      storeFour(at, i8x16.min_u(curved, i8x16.swizzle(four, alphas)), left);
    }
  }
}

// @inline
function widened(bytes: usize): v128 {
  return i32x4.extend_low_i16x8_u(i16x8.extend_low_i8x16_u(v128.load32_zero(bytes)));
}

// @inline
function mixed(upper: v128, rest: v128, lower: v128, part: v128): v128 {
  return i16x8.shr_u(i16x8.add(i16x8.add(i16x8.mul(upper, rest), i16x8.mul(lower, part)), i16x8.splat(128)), 8);
}

/**
 * Blends a lower picture into the one above it. `shares` tell how much of each pixel is settled, in 255ths; the lower
 * one gets its weight's part of the rest. What is translucent lets it through, and is not faded. Where the two are one
 * picture, only the shares are set.
 */
export function feather(
  to: usize,
  toStride: usize,
  shares: usize,
  sharesStride: usize,
  from: usize,
  fromStride: usize,
  weights: usize,
  width: i32,
  height: i32,
): void {
  const full = i32x4.splat(255);
  const evens = i32x4.splat(0xff00ff);
  for (let y = 0; y < height; y++, to += toStride, shares += sharesStride, from += fromStride, weights += width) {
    for (let x = 0; x < width; x += 4) {
      const share = widened(shares + x);
      if (i32x4.all_true(i32x4.eq(share, full))) continue;
      const lower = v128.load(from + 4 * x);
      const isSolid = i32x4.eq(i32x4.shr_u(lower, 24), full);
      const added = i16x8.mul(i32x4.max_s(widened(weights + x), i32x4.splat(1)), i32x4.sub(full, share));
      if (to !== from) {
        const upper = v128.load(to + 4 * x);
        const clear = i32x4.sub(full, i32x4.shr_u(upper, 24));
        const isFaded = v128.and(isSolid, i32x4.eq(clear, i32x4.splat(0)));
        const ratio = f32x4.div(
          f32x4.convert_i32x4_s(i32x4.shl(added, 8)),
          f32x4.convert_i32x4_s(i32x4.add(i16x8.mul(share, full), added)),
        );
        const faded = v128.and(f32x4.add(ratio, f32x4.splat(8388608)), i32x4.splat(511));
        const part = v128.bitselect(faded, i32x4.add(clear, i32x4.shr_u(clear, 7)), isFaded);
        const parts = v128.or(part, i32x4.shl(part, 16));
        const rests = i16x8.sub(i16x8.splat(256), v128.and(parts, isFaded));
        const even = mixed(v128.and(upper, evens), rests, v128.and(lower, evens), parts);
        const odd = mixed(i16x8.shr_u(upper, 8), rests, i16x8.shr_u(lower, 8), parts);
        storeFour(to + 4 * x, v128.or(v128.or(even, i16x8.shl(odd, 8)), i32x4.shl(isSolid, 24)), width - x);
      }
      const raised = i32x4.add(added, i32x4.splat(255));
      const gained = i32x4.shr_u(i32x4.add(raised, i32x4.shr_u(raised, 8)), 8);
      storeValidity(
        shares + x,
        i32x4.shr_s(i32x4.shl(i32x4.min_s(full, i32x4.add(share, v128.and(gained, isSolid))), 24), 24),
        width - x,
      );
    }
  }
}
