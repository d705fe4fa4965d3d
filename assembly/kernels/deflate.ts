// One Huffman block, whose only matches are runs of zeros. In filtered photographs a search finds little else.

const END_OF_BLOCK: i32 = 256;
const SYMBOL_COUNT: i32 = 286;
/** Four codes and a part of a byte then fit in a 64-bit word. */
const LONGEST_CODE: u32 = 14;
const LONGEST_RUN: usize = 256;

// The scratch area, in u32: two tallies; then the leaves in order of weight, and the tree's weights and parents.
const TALLY_BYTES: usize = SYMBOL_COUNT * 4;
const LEAVES: usize = 2 * TALLY_BYTES;
const WEIGHTS: usize = 3 * TALLY_BYTES;
const PARENTS: usize = 5 * TALLY_BYTES;
/** For each symbol: its code, and in the top byte its length. */
const CODES: usize = 7 * TALLY_BYTES;

let output: usize = 0;
let pending: u64 = 0;
let pendingBits: u32 = 0;

function put(value: u32, count: u32): void {
  pending |= (<u64>value) << pendingBits;
  for (pendingBits += count; pendingBits >= 8; pendingBits -= 8, pending >>= 8) store<u8>(output++, <u32>pending);
}

/** Huffman codes go into the stream highest bit first, and all else lowest bit first. */
// @inline
function reversed(code: u32, length: i32): u32 {
  code = ((code & 0x5555) << 1) | ((code >> 1) & 0x5555);
  code = ((code & 0x3333) << 2) | ((code >> 2) & 0x3333);
  code = ((code & 0x0f0f) << 4) | ((code >> 4) & 0x0f0f);
  return (((code & 0xff) << 8) | (code >> 8)) >> (16 - length);
}

/** How many zeros, in whole words, repeat the zero before `at`. */
// @inline
function runAt(at: usize, start: usize, end: usize): usize {
  if (load<u64>(at) || at === start || load<u8>(at - 1)) return 0;
  let run: usize = 8;
  while (run < LONGEST_RUN && at + run + 8 <= end && !load<u64>(at + run)) run += 8;
  return run;
}

// @inline
function runExtraBits(run: usize): i32 {
  return 29 - clz(<i32>run - 3);
}

// @inline
function runSymbol(run: usize): i32 {
  return 257 + 4 * runExtraBits(run) + ((<i32>run - 3) >> runExtraBits(run));
}

// @inline
function bump(tally: usize, symbol: u32): void {
  store<u32>(tally + symbol * 4, load<u32>(tally + symbol * 4) + 1);
}

function countSymbols(start: usize, end: usize, tally: usize): void {
  const second = tally + TALLY_BYTES;
  memory.fill(tally, 0, 2 * TALLY_BYTES);
  let at = start;
  while (at + 8 <= end) {
    const run = runAt(at, start, end);
    if (run) bump(tally, runSymbol(run));
    else {
      // Two tallies, so that equal neighbours do not wait for each other.
      for (let i = 0; i < 8; i += 4) {
        bump(tally, load<u8>(at + i));
        bump(second, load<u8>(at + i, 1));
        bump(tally, load<u8>(at + i, 2));
        bump(second, load<u8>(at + i, 3));
      }
    }
    at += run ? run : 8;
  }
  for (; at < end; at++) bump(tally, load<u8>(at));
  for (let i: usize = 0; i < TALLY_BYTES; i += 4) store<u32>(tally + i, load<u32>(tally + i) + load<u32>(second + i));
  bump(tally, END_OF_BLOCK);
}

/** Leaves each used symbol's depth in CODES, counting none as rarer than `floor`. Returns the greatest. */
function buildTree(scratch: usize, floor: u32): u32 {
  const weights = scratch + WEIGHTS;
  const parents = scratch + PARENTS;
  let leaves = 0;
  for (let symbol = 0; symbol < SYMBOL_COUNT; symbol++) {
    const count = load<u32>(scratch + symbol * 4);
    if (!count) continue;
    let place = leaves++;
    for (; place && load<u32>(weights + place * 4 - 4) > max(count, floor); place--) {
      store<u32>(weights + place * 4, load<u32>(weights + place * 4 - 4));
      store<u32>(scratch + LEAVES + place * 4, load<u32>(scratch + LEAVES + place * 4 - 4));
    }
    store<u32>(weights + place * 4, max(count, floor));
    store<u32>(scratch + LEAVES + place * 4, symbol);
  }
  const root = 2 * leaves - 2;
  for (let node = leaves, leaf = 0, inner = leaves; node <= root; node++) {
    let weight: u32 = 0;
    for (let i = 0; i < 2; i++) {
      const isLeaf =
        leaf < leaves && (inner === node || load<u32>(weights + leaf * 4) <= load<u32>(weights + inner * 4));
      const child = isLeaf ? leaf++ : inner++;
      weight += load<u32>(weights + child * 4);
      store<u32>(parents + child * 4, node);
    }
    store<u32>(weights + node * 4, weight);
  }
  memory.fill(scratch + CODES, 0, TALLY_BYTES);
  store<u32>(weights + root * 4, 0);
  let deepest: u32 = 0;
  for (let node = root - 1; node >= 0; node--) {
    const depth = load<u32>(weights + load<u32>(parents + node * 4) * 4) + 1;
    store<u32>(weights + node * 4, depth);
    if (node < leaves) store<u32>(scratch + CODES + load<u32>(scratch + LEAVES + node * 4) * 4, depth << 24);
    deepest = max(deepest, depth);
  }
  return deepest;
}

function writeHeader(codes: usize): void {
  put(0b100, 3);
  put(SYMBOL_COUNT - 257, 5);
  put(1, 5);
  // The lengths themselves get a plain four-bit code.
  put(15, 4);
  for (let i = 0; i < 19; i++) put(i < 3 ? 0 : 4, 3);
  for (let i = 0; i < SYMBOL_COUNT + 2; i++) put(reversed(i < SYMBOL_COUNT ? load<u8>(codes + i * 4, 3) : 1, 4), 4);
  for (let length = 1, next = 0; length <= <i32>LONGEST_CODE; length++, next <<= 1) {
    for (let at = codes; at < codes + TALLY_BYTES; at += 4)
      if (load<u8>(at, 3) === length) store<u16>(at, reversed(next++, length));
  }
}

// @inline
function putSymbol(codes: usize, symbol: i32): void {
  put(load<u16>(codes + symbol * 4), load<u8>(codes + symbol * 4, 3));
}

function writeSymbols(start: usize, end: usize, codes: usize): void {
  let at = start;
  while (at + 8 <= end) {
    const run = runAt(at, start, end);
    if (run) {
      const extraBits = runExtraBits(run);
      putSymbol(codes, runSymbol(run));
      // The one more bit is the distance, which is always 1.
      put((<i32>run - 3) & ((1 << extraBits) - 1), extraBits + 1);
      at += run;
      continue;
    }
    let to = output;
    let bits = pending;
    let held = pendingBits;
    for (const stop = at + 8; at < stop; at += 4) {
      const a = load<u32>(codes + <u32>load<u8>(at) * 4);
      const b = load<u32>(codes + <u32>load<u8>(at, 1) * 4);
      const c = load<u32>(codes + <u32>load<u8>(at, 2) * 4);
      const d = load<u32>(codes + <u32>load<u8>(at, 3) * 4);
      const first = (a & 0xffff) | ((b & 0xffff) << (a >> 24));
      const second = (c & 0xffff) | ((d & 0xffff) << (c >> 24));
      bits |= (<u64>first | ((<u64>second) << ((a + b) >> 24))) << held;
      held += (a + b + c + d) >> 24;
      store<u64>(to, bits);
      to += held >> 3;
      bits >>= held & ~7;
      held &= 7;
    }
    output = to;
    pending = bits;
    pendingBits = held;
  }
  for (; at < end; at++) putSymbol(codes, load<u8>(at));
  putSymbol(codes, END_OF_BLOCK);
}

/**
 * Writes at least one byte as raw deflate data that ends on a whole byte and is not final, so that more can follow.
 * `to` takes twice `bytes` and 256 more, and `scratch` 10 KiB. Returns the bytes written.
 */
export function deflate(from: usize, bytes: usize, to: usize, scratch: usize): i32 {
  countSymbols(from, from + bytes, scratch);
  for (let floor: u32 = 1 + <u32>(bytes >> LONGEST_CODE); buildTree(scratch, floor) > LONGEST_CODE; ) floor *= 2;
  output = to;
  pending = 0;
  pendingBits = 0;
  writeHeader(scratch + CODES);
  writeSymbols(from, from + bytes, scratch + CODES);
  // An empty stored block.
  put(0, 3);
  put(0, (8 - pendingBits) & 7);
  put(0xffff0000, 32);
  return <i32>(output - to);
}
