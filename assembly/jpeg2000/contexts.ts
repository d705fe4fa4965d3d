// The context tables of T.800 annex D. A neighbourhood is nine bits, row by row, with the sample itself in bit 4.

/** For each of the four band orientations, the context of each neighbourhood. */
export const ZERO_CONTEXTS = memory.data(4 * 512, 16);
/**
 * The odd bits say whether the neighbours above, left, right and below are significant, and the bit under each is its
 * sign. Gives twice the context, plus one if the decision is to be flipped.
 */
export const SIGN_CONTEXTS = memory.data(256, 16);
export const FIRST_REFINEMENT_CONTEXT = 14;

const HL = 1;
const HH = 3;

function straightContext(along: i32, across: i32, diagonal: i32): i32 {
  if (along === 2) return 8;
  if (along === 1) return across > 0 ? 7 : diagonal > 0 ? 6 : 5;
  return across > 0 ? 2 + across : min(diagonal, 2);
}

function diagonalContext(straight: i32, diagonal: i32): i32 {
  if (diagonal > 2) return 8;
  return diagonal === 2 ? 6 + min(straight, 1) : 3 * diagonal + min(straight, 2);
}

function lean(pair: i32): i32 {
  return pair & 2 ? 1 - 2 * (pair & 1) : 0;
}

export function prepareContexts(): void {
  for (let around = 0; around < 512; around++) {
    const horizontal = popcnt(around & 0b000101000);
    const vertical = popcnt(around & 0b010000010);
    const diagonal = popcnt(around & 0b101000101);
    for (let band = 0; band < HH; band++) {
      const context =
        band === HL ? straightContext(vertical, horizontal, diagonal) : straightContext(horizontal, vertical, diagonal);
      store<u8>(ZERO_CONTEXTS + band * 512 + around, context);
    }
    store<u8>(ZERO_CONTEXTS + HH * 512 + around, diagonalContext(horizontal + vertical, diagonal));
  }
  for (let signs = 0; signs < 256; signs++) {
    const horizontal = max(-1, min(1, lean(signs >> 2) + lean(signs >> 4)));
    const vertical = max(-1, min(1, lean(signs) + lean(signs >> 6)));
    const balance = 3 * horizontal + vertical;
    store<u8>(SIGN_CONTEXTS + signs, 2 * (9 + abs(balance)) + i32(balance < 0));
  }
}
