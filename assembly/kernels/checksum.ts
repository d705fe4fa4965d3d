// @inline
function stir(state: v128, input: v128): v128 {
  const product = i32x4.mul(v128.xor(state, input), i32x4.splat(0x9e3779b1));
  return v128.xor(product, i32x4.shr_u(product, 15));
}

/**
 * Writes a 16-byte checksum of `bytes` bytes, a multiple of 64. Every step is one to one, so any damage within one
 * word always shows. It is part of the cache's format: changing it needs a new format version.
 */
export function checksum(at: usize, bytes: usize, seed: usize, result: usize): void {
  let a = v128.load(seed);
  let b = i32x4.splat(1);
  let c = i32x4.splat(2);
  let d = i32x4.splat(<i32>bytes);
  for (const end = at + bytes; at < end; at += 64) {
    a = stir(a, v128.load(at));
    b = stir(b, v128.load(at, 16));
    c = stir(c, v128.load(at, 32));
    d = stir(d, v128.load(at, 48));
  }
  v128.store(result, stir(stir(stir(stir(i32x4.splat(3), a), b), c), d));
}
