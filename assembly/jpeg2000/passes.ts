// The three coding passes (T.800 annex D). Each column of a four-row stripe has one word of flags:
//   bits 0-17   significance, three columns by six rows, from the row above the stripe to the row below
//   bits 18-23  the signs of this column's six rows
//   bits 24-27  whether each of the four rows has been coded in this bit-plane
//   bits 28-31  whether each has been refined before
import { FIRST_REFINEMENT_CONTEXT, SIGN_CONTEXTS, ZERO_CONTEXTS } from "./contexts";
import { decide, RUN_CONTEXT, rawBit, UNIFORM_CONTEXT } from "./mq";

const SELF: u32 = 1 << 4;
const NEIGHBOURS: u32 = 0x1ef;
const ALL_SELVES: u32 = SELF | (SELF << 3) | (SELF << 6) | (SELF << 9);
const CODED: u32 = 1 << 24;
const REFINED: u32 = 1 << 28;

/** A sign bit over twice the magnitude, whose lowest set bit marks the middle of what is still unknown. */
export const SAMPLES = memory.data(4096 * 4 + 64, 16);
const FLAGS = memory.data(1026 * 3 * 4 + 64, 16);

let height: i32 = 0;
let rowBytes: usize = 0;
let flagRowBytes: usize = 0;
let zeroContexts: usize = 0;
let isCausal = false;

export function startBlock(columns: i32, rows: i32, orientation: i32, causal: bool): void {
  height = rows;
  rowBytes = columns * 4;
  flagRowBytes = (columns + 2) * 4;
  zeroContexts = ZERO_CONTEXTS + orientation * 512;
  isCausal = causal;
  memory.fill(SAMPLES, 0, rowBytes * rows + 64);
  memory.fill(FLAGS, 0, flagRowBytes * (((rows + 3) >> 2) + 2));
}

// @inline
function raise(at: usize, bits: u32): void {
  store<u32>(at, load<u32>(at) | bits);
}

/** Reads the sign, stores the sample, and tells the neighbours. Returns the column's new flags. */
// @inline
function becomeSignificant(flags: u32, at: usize, sample: usize, row: u32, value: u32, isRaw: bool): u32 {
  const left = load<u32>(at - 4);
  const right = load<u32>(at, 4);
  let sign: u32 = 0;
  if (isRaw) sign = rawBit();
  else {
    const vertical = ((flags >> (18 + row)) & 1) | ((flags >> (14 + row)) & 64);
    const horizontal = ((left >> (17 + row)) & 4) | ((right >> (15 + row)) & 16);
    const entry = u32(load<u8>(((flags >> (3 * row)) & 0xaa) | vertical | horizontal, SIGN_CONTEXTS));
    sign = decide(entry >> 1) ^ (entry & 1);
  }
  store<u32>(sample + row * rowBytes, value | (sign << 31));
  store<u32>(at - 4, left | (32 << (3 * row)));
  store<u32>(at, right | (8 << (3 * row)), 4);
  if (row === 0 && !isCausal) {
    const above = at - flagRowBytes;
    raise(above - 4, 1 << 17);
    raise(above, (1 << 16) | (sign << 23));
    raise(above + 4, 1 << 15);
  }
  if (row === 3) {
    const below = at + flagRowBytes;
    raise(below - 4, 4);
    raise(below, 2 | (sign << 18));
    raise(below + 4, 1);
  }
  return flags | (SELF << (3 * row)) | (sign << (19 + row));
}

// @inline
function propagate(flags: u32, at: usize, sample: usize, row: u32, value: u32, isRaw: bool): u32 {
  const around = (flags >> (3 * row)) & 0x1ff;
  if (around === 0 || around & SELF) return flags;
  const isSignificant = isRaw ? rawBit() : decide(load<u8>(zeroContexts + around));
  return (isSignificant ? becomeSignificant(flags, at, sample, row, value, isRaw) : flags) | (CODED << row);
}

// @inline
export function significancePass(plane: i32, isRaw: bool): void {
  const value: u32 = 3 << plane;
  let at = FLAGS + flagRowBytes + 4;
  for (let y = 0; y < height; y += 4, at += 8) {
    const rows = height - y;
    let sample = SAMPLES + y * rowBytes;
    for (const last = at + rowBytes; at < last; at += 4, sample += 4) {
      let flags = load<u32>(at);
      if (flags === 0) continue;
      flags = propagate(flags, at, sample, 0, value, isRaw);
      if (rows > 1) flags = propagate(flags, at, sample, 1, value, isRaw);
      if (rows > 2) flags = propagate(flags, at, sample, 2, value, isRaw);
      if (rows > 3) flags = propagate(flags, at, sample, 3, value, isRaw);
      store<u32>(at, flags);
    }
  }
}

// @inline
function refine(flags: u32, sample: usize, row: u32, plane: i32, isRaw: bool): u32 {
  if ((flags & ((SELF << (3 * row)) | (CODED << row))) !== SELF << (3 * row)) return flags;
  // A sample that was refined before has one context, whatever its neighbours.
  const again = (flags >> (28 + row)) & 1;
  const crowded = u32((flags & (NEIGHBOURS << (3 * row))) !== 0);
  const bit = isRaw ? rawBit() : decide(FIRST_REFINEMENT_CONTEXT + again + (again | crowded));
  const at = sample + row * rowBytes;
  store<u32>(at, load<u32>(at) ^ ((3 - 2 * bit) << plane));
  return flags | (REFINED << row);
}

// @inline
export function refinementPass(plane: i32, isRaw: bool): void {
  let at = FLAGS + flagRowBytes + 4;
  for (let y = 0; y < height; y += 4, at += 8) {
    let sample = SAMPLES + y * rowBytes;
    for (const last = at + rowBytes; at < last; at += 4, sample += 4) {
      let flags = load<u32>(at);
      if ((flags & ALL_SELVES) === 0) continue;
      flags = refine(flags, sample, 0, plane, isRaw);
      flags = refine(flags, sample, 1, plane, isRaw);
      flags = refine(flags, sample, 2, plane, isRaw);
      store<u32>(at, refine(flags, sample, 3, plane, isRaw));
    }
  }
}

/** `known` is the row that a run has shown to be significant, or -1. Rows above it are settled. */
// @inline
function cleanUp(flags: u32, at: usize, sample: usize, row: u32, value: u32, known: i32): u32 {
  if (known > i32(row) || flags & ((SELF << (3 * row)) | (CODED << row))) return flags;
  if (known !== i32(row) && !decide(load<u8>(zeroContexts + ((flags >> (3 * row)) & 0x1ff)))) return flags;
  return becomeSignificant(flags, at, sample, row, value, false);
}

export function cleanupPass(plane: i32): void {
  const value: u32 = 3 << plane;
  let at = FLAGS + flagRowBytes + 4;
  for (let y = 0; y < height; y += 4, at += 8) {
    const rows = height - y;
    let sample = SAMPLES + y * rowBytes;
    for (const last = at + rowBytes; at < last; at += 4, sample += 4) {
      let flags = load<u32>(at);
      let known = -1;
      if (flags === 0 && rows > 3) {
        if (!decide(RUN_CONTEXT)) continue;
        known = decide(UNIFORM_CONTEXT) << 1;
        known |= decide(UNIFORM_CONTEXT);
      }
      flags = cleanUp(flags, at, sample, 0, value, known);
      if (rows > 1) flags = cleanUp(flags, at, sample, 1, value, known);
      if (rows > 2) flags = cleanUp(flags, at, sample, 2, value, known);
      if (rows > 3) flags = cleanUp(flags, at, sample, 3, value, known);
      store<u32>(at, flags & ~(15 * CODED));
    }
  }
}
