import { CHROMA_QUANTISER, DC_TOKEN, LAST_MEANS, LUMA_QUANTISER, MEAN_RECIPROCAL } from "./layout";
import { largeTokens, smallTokens } from "./tokens";

/** A block has at most 127 tokens, so this far on they are out of the way. */
const SPARE_AT = 256;

// @inline
function times(values: v128, factor: i16): v128 {
  return i16x8.q15mulr_sat_s(values, i16x8.splat(factor));
}

/** The samples are doubled, which uses the one bit that the transform leaves spare. */
// @inline
function row(at: usize): v128 {
  const samples = v128.load8x8_u(at);
  return i16x8.add(samples, samples);
}

// @inline
function lowWords(a: v128, b: v128): v128 {
  return i16x8.shuffle(a, b, 0, 8, 1, 9, 2, 10, 3, 11);
}

// @inline
function highWords(a: v128, b: v128): v128 {
  return i16x8.shuffle(a, b, 4, 12, 5, 13, 6, 14, 7, 15);
}

/**
 * Arai, Agui and Nakajima's DCT, eight columns at once; its gains are folded into the quantiser. Writes the block's
 * tokens, and returns their end. `plane` is 0 for luma.
 */
export function transformBlock(at: usize, stride: usize, plane: i32, state: usize, tables: usize, to: usize): usize {
  let v0 = row(at);
  let v1 = row(at + stride);
  let v2 = row(at + stride * 2);
  let v3 = row(at + stride * 3);
  let v4 = row(at + stride * 4);
  let v5 = row(at + stride * 5);
  let v6 = row(at + stride * 6);
  let v7 = row(at + stride * 7);
  for (let isAcross = false; ; isAcross = true) {
    const sum07 = i16x8.add(v0, v7);
    const gap07 = i16x8.sub(v0, v7);
    const sum16 = i16x8.add(v1, v6);
    const gap16 = i16x8.sub(v1, v6);
    const sum25 = i16x8.add(v2, v5);
    const gap25 = i16x8.sub(v2, v5);
    const sum34 = i16x8.add(v3, v4);
    const gap34 = i16x8.sub(v3, v4);

    const outer = i16x8.add(sum07, sum34);
    const outerGap = i16x8.sub(sum07, sum34);
    const inner = i16x8.add(sum16, sum25);
    const turned = times(i16x8.add(i16x8.sub(sum16, sum25), outerGap), 23170);
    v0 = i16x8.add(outer, inner);
    v4 = i16x8.sub(outer, inner);
    v2 = i16x8.add(outerGap, turned);
    v6 = i16x8.sub(outerGap, turned);

    const low = i16x8.add(gap34, gap25);
    const high = i16x8.add(gap16, gap07);
    const middle = times(i16x8.add(gap25, gap16), 23170);
    const shared = times(i16x8.sub(low, high), 12540);
    const fromLow = i16x8.add(times(low, 17734), shared);
    const fromHigh = i16x8.add(i16x8.add(times(high, 10045), high), shared);
    const above = i16x8.add(gap07, middle);
    const below = i16x8.sub(gap07, middle);
    v1 = i16x8.add(above, fromHigh);
    v7 = i16x8.sub(above, fromHigh);
    v5 = i16x8.add(below, fromLow);
    v3 = i16x8.sub(below, fromLow);
    if (isAcross) break;

    const a0 = lowWords(v0, v1);
    const a1 = highWords(v0, v1);
    const a2 = lowWords(v2, v3);
    const a3 = highWords(v2, v3);
    const a4 = lowWords(v4, v5);
    const a5 = highWords(v4, v5);
    const a6 = lowWords(v6, v7);
    const a7 = highWords(v6, v7);
    const b0 = i32x4.shuffle(a0, a2, 0, 4, 1, 5);
    const b1 = i32x4.shuffle(a0, a2, 2, 6, 3, 7);
    const b2 = i32x4.shuffle(a1, a3, 0, 4, 1, 5);
    const b3 = i32x4.shuffle(a1, a3, 2, 6, 3, 7);
    const b4 = i32x4.shuffle(a4, a6, 0, 4, 1, 5);
    const b5 = i32x4.shuffle(a4, a6, 2, 6, 3, 7);
    const b6 = i32x4.shuffle(a5, a7, 0, 4, 1, 5);
    const b7 = i32x4.shuffle(a5, a7, 2, 6, 3, 7);
    v0 = i64x2.shuffle(b0, b4, 0, 2);
    v1 = i64x2.shuffle(b0, b4, 1, 3);
    v2 = i64x2.shuffle(b1, b5, 0, 2);
    v3 = i64x2.shuffle(b1, b5, 1, 3);
    v4 = i64x2.shuffle(b2, b6, 0, 2);
    v5 = i64x2.shuffle(b2, b6, 1, 3);
    v6 = i64x2.shuffle(b3, b7, 0, 2);
    v7 = i64x2.shuffle(b3, b7, 1, 3);
  }

  const chroma = <i32>(plane > 0);
  const quantiser = state + LUMA_QUANTISER + chroma * (CHROMA_QUANTISER - LUMA_QUANTISER);
  // The mean is quantised more exactly than the rest, and only it needs JPEG's shift by 128.
  const sum = <i32>i16x8.extract_lane_u(v0, 0) - 128 * 128;
  const mean = (sum * load<i32>(quantiser, MEAN_RECIPROCAL) + (1 << 19)) >> 20;
  store<u16>(to, DC_TOKEN + chroma * 4096 + mean - load<i32>(state + plane * 4, LAST_MEANS));
  store<i32>(state + plane * 4, mean, LAST_MEANS);

  v0 = i16x8.q15mulr_sat_s(v0, v128.load(quantiser));
  v1 = i16x8.q15mulr_sat_s(v1, v128.load(quantiser, 16));
  v2 = i16x8.q15mulr_sat_s(v2, v128.load(quantiser, 32));
  v3 = i16x8.q15mulr_sat_s(v3, v128.load(quantiser, 48));
  v4 = i16x8.q15mulr_sat_s(v4, v128.load(quantiser, 64));
  v5 = i16x8.q15mulr_sat_s(v5, v128.load(quantiser, 80));
  v6 = i16x8.q15mulr_sat_s(v6, v128.load(quantiser, 96));
  v7 = i16x8.q15mulr_sat_s(v7, v128.load(quantiser, 112));
  const a = i8x16.narrow_i16x8_s(v0, v1);
  const b = i8x16.narrow_i16x8_s(v2, v3);
  const c = i8x16.narrow_i16x8_s(v4, v5);
  const d = i8x16.narrow_i16x8_s(v6, v7);
  const largest = i8x16.max_u(i8x16.max_u(i8x16.abs(a), i8x16.abs(b)), i8x16.max_u(i8x16.abs(c), i8x16.abs(d)));
  if (!i8x16.bitmask(i8x16.add(largest, i8x16.splat(1)))) return smallTokens(a, b, c, d, chroma, tables, to + 2);

  v128.store(to, v0, SPARE_AT);
  v128.store(to, v1, SPARE_AT + 16);
  v128.store(to, v2, SPARE_AT + 32);
  v128.store(to, v3, SPARE_AT + 48);
  v128.store(to, v4, SPARE_AT + 64);
  v128.store(to, v5, SPARE_AT + 80);
  v128.store(to, v6, SPARE_AT + 96);
  v128.store(to, v7, SPARE_AT + 112);
  return largeTokens(to + SPARE_AT, chroma, tables, to + 2);
}
