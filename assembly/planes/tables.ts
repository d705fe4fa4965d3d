import {
  BITS_TOKEN,
  CHROMA_TOKEN,
  CODES,
  DC_TOKEN,
  PACKINGS,
  PLACES,
  QUARTERS,
  SIXTEEN_ZEROS,
  SYMBOL_TOKEN,
  TOKENS,
  ZIGZAG,
} from "./layout";

// @inline
export function sizeOf(value: i32): i32 {
  return 32 - clz(abs(value));
}

// @inline
export function bitsTokenFor(value: i32): i32 {
  const one = 1 << sizeOf(value);
  return BITS_TOKEN + one + ((value + (value >> 31)) & (one - 1));
}

export function tablesBytes(): usize {
  return CODES + TOKENS * 8;
}

/**
 * `zigzag` has each place's coefficient, counted row by row. `huffman` has four tables: luma's DC and AC, then
 * chroma's. Each has a word for each of 256 symbols: its code, and below that its length as a byte.
 */
export function buildTables(zigzag: usize, huffman: usize, tables: usize): void {
  memory.fill(tables + QUARTERS, 0x80, 256);
  for (let place = 0; place < 64; place++) {
    const at: i32 = load<u8>(zigzag + place);
    const index = (at & 7) * 8 + (at >> 3);
    store<u8>(tables + place, index, ZIGZAG);
    store<u8>(tables + (place >> 4) * 64 + (index >> 4) * 16 + (place & 15), index & 15, QUARTERS);
    store<u8>(tables + place, place, PLACES);
    store<u8>(tables + place, place + (CHROMA_TOKEN >> 8), PLACES + 64);
  }
  for (let wanted = 0; wanted < 256; wanted++) {
    for (let rest = wanted, i = 0; i < 8; i++, rest &= rest - 1)
      store<u16>(tables + wanted * 16 + i * 2, (ctz(rest) & 7) * 0x202 + 0x100, PACKINGS);
  }
  const codes = tables + CODES;
  for (let marked = 1; marked < 2048; marked++) {
    const length = sizeOf(marked) - 1;
    store<u64>(codes + (BITS_TOKEN + marked) * 8, codeOf(marked - (1 << length), length));
  }
  buildCodes(huffman, 0, codes);
  buildCodes(huffman + 2048, 1, codes);
}

function buildCodes(huffman: usize, chroma: i32, codes: usize): void {
  for (let difference = -2047; difference < 2048; difference++) {
    const size = sizeOf(difference);
    const bits = codeOf((difference + (difference >> 31)) & ((1 << size) - 1), size);
    store<u64>(codes + (DC_TOKEN + chroma * 4096 + difference) * 8, joined(symbolCode(huffman, size), bits));
  }
  for (let symbol = 0; symbol < 256; symbol++)
    store<u64>(codes + (SYMBOL_TOKEN + chroma * 256 + symbol) * 8, symbolCode(huffman + 1024, symbol));
  for (let run = 0; run < 63; run++) {
    let skips: u64 = 0;
    for (let i = 0; i < run >> 4; i++) skips = joined(skips, symbolCode(huffman + 1024, SIXTEEN_ZEROS));
    for (let value = -127; value < 128; value++) {
      const symbol = symbolCode(huffman + 1024, (run & 15) * 16 + sizeOf(value));
      const code = joined(joined(skips, symbol), load<u64>(codes + bitsTokenFor(value) * 8));
      store<u64>(codes + (chroma * CHROMA_TOKEN + (run + 1) * 256 + (value & 255)) * 8, code);
    }
  }
}

function symbolCode(table: usize, symbol: i32): u64 {
  return codeOf(load<i32>(table + symbol * 4) >> 8, load<u8>(table + symbol * 4));
}

function codeOf(bits: i32, length: i32): u64 {
  return rotr<u64>(<u64>bits, <u64>length) | <u64>length;
}

function joined(first: u64, second: u64): u64 {
  return ((first | (second >> first)) & ~255) | ((first + second) & 255);
}
