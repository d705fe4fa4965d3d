const CLEAR: i32 = 256;
const END: i32 = 257;

/**
 * TIFF's LZW. Each code is remembered as a place in the output, in `table` (4096 × 8 bytes). Returns the bytes
 * written, or -1 for a code that does not exist. May write 16 bytes past `toBytes`.
 */
export function undoLzw(from: usize, fromBytes: usize, to: usize, toBytes: usize, table: usize): i32 {
  const fromEnd = from + fromBytes;
  const toEnd = to + toBytes;
  let out = to;
  let bits: u32 = 0;
  let held = 0;
  let codeBits = 9;
  let next = 258;
  let previousLength = 0;
  while (out < toEnd) {
    for (; held < codeBits && from < fromEnd; held += 8) bits = (bits << 8) | load<u8>(from++);
    if (held < codeBits) break;
    held -= codeBits;
    const code = <i32>(bits >>> held) & ((1 << codeBits) - 1);
    if (code === END) break;
    if (code === CLEAR) {
      codeBits = 9;
      next = 258;
      previousLength = 0;
      continue;
    }
    if (previousLength && next < 4096) {
      store<u32>(table + next * 8, <u32>(out - previousLength));
      store<i32>(table + next * 8, previousLength + 1, 4);
      if (++next === (1 << codeBits) - 1 && codeBits < 12) codeBits++;
    }
    if (code < CLEAR) {
      store<u8>(out++, code);
      previousLength = 1;
      continue;
    }
    if (code >= next) return -1;
    const source: usize = load<u32>(table + code * 8);
    const length = min(load<i32>(table + code * 8, 4), <i32>(toEnd - out));
    for (let i = 0; i < length; i += 16) v128.store(out + i, v128.load(source + i));
    // The newest code ends with the byte that it has only now begun with.
    store<u8>(out + length - 1, load<u8>(source + length - 1));
    out += length;
    previousLength = length;
  }
  return <i32>(out - to);
}
