// A token is 16 bits, and stands for one Huffman code with the bits that follow it. Below LITERAL it is a coefficient:
// whether it is chroma, its place in zigzag order, and its value as a byte. `packTokens` turns places into distances.

export const CHROMA_TOKEN = 0x4000;
export const LITERAL = 0x8000;
/** Plus 4096 for chroma, plus the difference from the last mean, which may be negative. */
export const DC_TOKEN = LITERAL + 2048;
/** Plus 256 for chroma, plus an AC symbol: its code alone. */
export const SYMBOL_TOKEN = 0xa000;
/** Plus up to ten bits, with a one above them. */
export const BITS_TOKEN = 0xa200;
export const TOKENS = 0xaa00;

export const END_OF_BLOCK = 0x00;
export const SIXTEEN_ZEROS = 0xf0;

// Byte offsets in the tables that `buildTables` makes.
/** For each place in zigzag order, the coefficient's place in a block, whose columns follow each other. */
export const ZIGZAG: usize = 0;
/** For each quarter of the zigzag and each quarter of a block, the swizzle from one to the other. */
export const QUARTERS: usize = 64;
/** For luma and chroma, the high bytes of a block's 64 tokens. */
export const PLACES: usize = 320;
/** For each set of eight tokens that are wanted, the swizzle that moves them to the front. */
export const PACKINGS: usize = 448;
/** For each token, its bits at the top of eight bytes, and their count in the lowest. */
export const CODES: usize = PACKINGS + 256 * 16;

// Byte offsets in one picture's state, which src/encode/jpeg.ts begins and ends.
export const BITS: usize = 0;
export const BIT_COUNT: usize = 8;
export const LAST_MEANS: usize = 12;
export const LUMA_QUANTISER: usize = 32;
export const CHROMA_QUANTISER: usize = 176;
/** In a quantiser, after its 64 reciprocals. */
export const MEAN_RECIPROCAL: usize = 128;
