import { BIT_COUNT, BITS, BITS_TOKEN, CODES } from "./layout";

// WebAssembly cannot swap bytes, so the stream is written downwards in memory, where a little-endian word puts its
// first bits first. `stuffBytes` turns it round.

/** With seven bits waiting, this many more still fit in a word. */
const MOST_BITS: u64 = 56;
const NO_BITS = BITS_TOKEN + 1;

/** From the last token back, so that each still finds the place of the one before it. */
function placesToDistances(tokens: usize, end: usize): void {
  for (let at = tokens + ((end - tokens) & ~15); at >= tokens; at -= 16) {
    const own = v128.load(at);
    const before = v128.load(at - 2);
    const isLiteral = i16x8.shr_s(v128.or(own, before), 15);
    v128.store(at, i16x8.sub(own, v128.andnot(v128.and(before, i16x8.splat(0x3f00)), isLiteral)));
  }
}

// @inline
function codeAt(token: usize, tables: usize): u64 {
  return load<u64>(tables + token * 8, CODES);
}

/** Codes tokens, four at a time. `at` is the word that holds the stream's next byte, and the new one is returned. */
export function packTokens(tokens: usize, end: usize, state: usize, tables: usize, at: usize): usize {
  v128.store(end, i16x8.splat(<i16>NO_BITS));
  placesToDistances(tokens, end);
  let bits = load<u64>(state, BITS);
  let count: u64 = load<u32>(state, BIT_COUNT);
  while (tokens < end) {
    const first = codeAt(load<u16>(tokens), tables);
    const second = codeAt(load<u16>(tokens, 2), tables);
    const third = codeAt(load<u16>(tokens, 4), tables);
    const fourth = codeAt(load<u16>(tokens, 6), tables);
    let code = first | (second >> first) | (third >> (first + second)) | (fourth >> (first + second + third));
    let length = (first + second + third + fourth) & 255;
    tokens += 8;
    if (length > MOST_BITS) {
      tokens -= 6;
      code = codeAt(load<u16>(tokens - 2), tables);
      length = code & 255;
    }
    bits |= (code & ~255) >> count;
    count += length;
    store<u64>(at, bits);
    at -= <usize>(count >> 3);
    bits <<= count & 56;
    count &= 7;
  }
  store<u64>(state, bits, BITS);
  store<u32>(state, <u32>count, BIT_COUNT);
  return at;
}

// @inline
function stuffed(byte: u8, to: usize): usize {
  store<u16>(to, byte);
  return to + 1 + <usize>(byte === 255);
}

/** Copies the bytes from below `top` down to `bottom`, with a zero after each 0xff. Returns where they end. */
export function stuffBytes(top: usize, bottom: usize, to: usize): usize {
  const backwards = i8x16(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
  while (top - bottom >= 16) {
    const bytes = i8x16.swizzle(v128.load(top - 16), backwards);
    v128.store(to, bytes);
    const marks = i8x16.bitmask(i8x16.eq(bytes, i8x16.splat(-1)));
    if (marks) {
      const taken = ctz(marks) + 1;
      store<u8>(to + taken, 0);
      top -= taken;
      to += taken + 1;
    } else {
      top -= 16;
      to += 16;
    }
  }
  while (top > bottom) to = stuffed(load<u8>(--top), to);
  return to;
}
