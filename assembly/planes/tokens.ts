import { END_OF_BLOCK, PACKINGS, PLACES, QUARTERS, SIXTEEN_ZEROS, SYMBOL_TOKEN, ZIGZAG } from "./layout";
import { bitsTokenFor, sizeOf } from "./tables";

// @inline
function picked(quarter: v128, swizzles: usize): v128 {
  return i8x16.swizzle(quarter, v128.load(swizzles, QUARTERS));
}

// @inline
function pickedFromTwo(first: v128, second: v128, swizzles: usize): v128 {
  return v128.or(picked(first, swizzles), i8x16.swizzle(second, v128.load(swizzles, QUARTERS + 16)));
}

// @inline
function keepWanted(tokens: v128, wanted: i32, tables: usize, to: usize): usize {
  v128.store(to, i8x16.swizzle(tokens, v128.load(tables + wanted * 16, PACKINGS)));
  return to + popcnt(wanted) * 2;
}

// @inline
function keepNonzero(values: v128, places: v128, tables: usize, to: usize): usize {
  const wanted = i8x16.bitmask(i8x16.eq(values, i8x16.splat(0))) ^ 0xffff;
  const low = i8x16.shuffle(values, places, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
  const high = i8x16.shuffle(values, places, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
  return keepWanted(high, wanted >> 8, tables, keepWanted(low, wanted & 255, tables, to));
}

/** Writes the AC tokens of a block whose coefficients fit in bytes, with no loop to mispredict. Returns their end. */
// @inline
export function smallTokens(a: v128, b: v128, c: v128, d: v128, chroma: i32, tables: usize, to: usize): usize {
  const places = tables + chroma * 64;
  const first = v128.or(pickedFromTwo(a, b, tables), picked(c, tables + 32));
  const second = v128.or(pickedFromTwo(a, b, tables + 64), pickedFromTwo(c, d, tables + 96));
  const third = v128.or(pickedFromTwo(a, b, tables + 128), pickedFromTwo(c, d, tables + 160));
  const fourth = v128.or(picked(b, tables + 208), pickedFromTwo(c, d, tables + 224));
  let end = keepNonzero(first, v128.load(places, PLACES), tables, to);
  if (v128.any_true(v128.or(second, v128.or(third, fourth)))) {
    end = keepNonzero(second, v128.load(places, PLACES + 16), tables, end);
    end = keepNonzero(third, v128.load(places, PLACES + 32), tables, end);
    end = keepNonzero(fourth, v128.load(places, PLACES + 48), tables, end);
  }
  store<u16>(end, SYMBOL_TOKEN + chroma * 256 + END_OF_BLOCK);
  return end + 2 * <usize>(i8x16.extract_lane_u(d, 15) === 0);
}

/** The same for any block, from its 16-bit coefficients. */
export function largeTokens(block: usize, chroma: i32, tables: usize, to: usize): usize {
  const symbols = SYMBOL_TOKEN + chroma * 256;
  let run = 0;
  for (let place = 1; place < 64; place++) {
    const value: i32 = load<i16>(block + <usize>load<u8>(tables + place, ZIGZAG) * 2);
    if (value === 0) {
      run++;
      continue;
    }
    for (; run > 15; run -= 16, to += 2) store<u16>(to, symbols + SIXTEEN_ZEROS);
    store<u16>(to, symbols + run * 16 + sizeOf(value));
    store<u16>(to, bitsTokenFor(value), 2);
    to += 4;
    run = 0;
  }
  store<u16>(to, symbols + END_OF_BLOCK);
  return run ? to + 2 : to;
}
