// The MQ arithmetic decoder (T.800 annex C), and the raw bits of bypassed passes.

const STATES = 47;
// biome-ignore format: a table
const PROBABILITIES = memory.data<u16>([
  0x5601, 0x3401, 0x1801, 0x0ac1, 0x0521, 0x0221, 0x5601, 0x5401, 0x4801, 0x3801, 0x3001, 0x2401, 0x1c01, 0x1601,
  0x5601, 0x5401, 0x5101, 0x4801, 0x3801, 0x3401, 0x3001, 0x2801, 0x2401, 0x2201, 0x1c01, 0x1801, 0x1601, 0x1401,
  0x1201, 0x1101, 0x0ac1, 0x09c1, 0x08a1, 0x0521, 0x0441, 0x02a1, 0x0221, 0x0141, 0x0111, 0x0085, 0x0049, 0x0025,
  0x0015, 0x0009, 0x0005, 0x0001, 0x5601,
]);
// biome-ignore format: a table
const AFTER_LIKELY = memory.data<u8>([
  1, 2, 3, 4, 5, 38, 7, 8, 9, 10, 11, 12, 13, 29, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31,
  32, 33, 34, 35, 36, 37, 38, 39, 40, 41, 42, 43, 44, 45, 45, 46,
]);
// biome-ignore format: a table
const AFTER_UNLIKELY = memory.data<u8>([
  1, 6, 9, 12, 29, 33, 6, 14, 14, 14, 17, 18, 20, 21, 14, 14, 15, 16, 17, 18, 19, 19, 20, 21, 22, 23, 24, 25, 26, 27,
  28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40, 41, 42, 43, 46,
]);

/** For each state and likely symbol: itself, then what follows a likely symbol, then an unlikely one. */
const TRANSITIONS = memory.data(STATES * 32, 16);
const CONTEXTS = memory.data(19 * 4, 16);

export const RUN_CONTEXT = 17;
export const UNIFORM_CONTEXT = 18;

// The interval and the code lie at the top of their registers, so one shift renormalises, and bytes come in rarely.
let interval: u32 = 0;
let code: u64 = 0;
/** How many bits are loaded below the code's top 16. */
let spare: i32 = 0;
let next: usize = 0;
let end: usize = 0;
let previous: u32 = 0;

/** The probability in the top half, the place in `TRANSITIONS` below it, and the likely symbol in bit 0. */
function stateWord(state: u32, likely: u32): u32 {
  return (u32(load<u16>(PROBABILITIES + state * 2)) << 16) | (state << 5) | (likely << 4) | likely;
}

export function prepareStates(): void {
  for (let state: u32 = 0; state < <u32>STATES; state++) {
    const flips = u32(state === 0 || state === 6 || state === 14);
    for (let likely: u32 = 0; likely < 2; likely++) {
      const at = TRANSITIONS + (state << 5) + (likely << 4);
      store<u32>(at, stateWord(state, likely));
      store<u32>(at, stateWord(load<u8>(AFTER_LIKELY + state), likely), 4);
      store<u32>(at, stateWord(load<u8>(AFTER_UNLIKELY + state), likely ^ flips), 8);
    }
  }
}

export function resetContexts(): void {
  for (let context = 1; context < RUN_CONTEXT; context++) store<u32>(CONTEXTS + context * 4, stateWord(0, 0));
  store<u32>(CONTEXTS, stateWord(4, 0));
  store<u32>(CONTEXTS + RUN_CONTEXT * 4, stateWord(3, 0));
  store<u32>(CONTEXTS + UNIFORM_CONTEXT * 4, stateWord(46, 0));
}

export function startSegment(data: usize, length: usize, isRaw: bool): void {
  next = data;
  end = data + length;
  previous = 0;
  code = 0;
  interval = 0x80000000;
  spare = isRaw ? 0 : -15;
  if (!isRaw) refill();
}

// @inline
function refill(): void {
  do {
    let byte: u32 = next < end ? load<u8>(next) : 0xff;
    if (previous === 0xff && byte > 0x8f) {
      // A marker, or the end: ones follow for ever.
      end = next;
      byte = 0xff;
      spare += 8;
    } else {
      spare += previous === 0xff ? 7 : 8;
      next++;
    }
    code += u64(byte) << (48 - spare);
    previous = byte;
  } while (spare <= 40);
}

/** It has no branch that depends on the data, because the processor could not predict one. */
// @inline
export function decide(context: u32): u32 {
  const state = load<u32>(context << 2, CONTEXTS);
  const probability = state & 0xffff0000;
  const rest = interval - probability;
  const value = code;
  const isLower = u32(u32(value >> 32) < probability);
  const isUnlikely = isLower ^ u32(rest < probability);
  const upperMask = isLower - 1;
  const chosen = probability ^ ((probability ^ rest) & upperMask);
  const shift = clz(chosen);
  interval = chosen << shift;
  code = (value - (u64(probability & upperMask) << 32)) << shift;
  const step = (~chosen >>> 31) + isUnlikely;
  store<u32>(context << 2, load<u32>((state & 0xfff0) + (step << 2), TRANSITIONS), CONTEXTS);
  const left = spare - shift;
  spare = left;
  if (left < 0) refill();
  return (state & 1) ^ isUnlikely;
}

// @inline
export function rawBit(): u32 {
  if (spare === 0) {
    spare = previous === 0xff ? 7 : 8;
    previous = next < end ? load<u8>(next++) : 0xff;
  }
  spare--;
  return (previous >> spare) & 1;
}
