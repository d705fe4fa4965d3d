import { Allocation } from "../raster/heap.js";
import { planeKernels } from "../raster/planes.js";

// The example tables of ITU-T T.81, annex K, and the forms that the kernels read them in.

/** How many codes there are of each length from 1 to 16, and their symbols, the shortest first. */
export interface HuffmanTable {
  readonly counts: readonly number[];
  readonly symbols: readonly number[];
}

export interface ComponentTables {
  /** Row by row, at quality 50. */
  readonly steps: readonly number[];
  readonly dc: HuffmanTable;
  readonly ac: HuffmanTable;
}

const SIXTEEN_ZEROS = 0xf0;

const upTo = (length: number): number[] => Array.from({ length }, (_, i) => i);
const AC_SYMBOLS = upTo(256).filter((symbol) => symbol % SIXTEEN_ZEROS === 0 || (symbol % 16 > 0 && symbol % 16 <= 10));

/** The symbols that have 16-bit codes follow the others in order. */
function acTable(counts: readonly number[], shortSymbols: string): HuffmanTable {
  const short = [...Buffer.from(shortSymbols, "hex")];
  return { counts, symbols: [...short, ...AC_SYMBOLS.filter((symbol) => !short.includes(symbol))] };
}

/** Luma, then chroma. */
export const COMPONENT_TABLES: readonly ComponentTables[] = [
  {
    steps: [
      [16, 11, 10, 16, 24, 40, 51, 61],
      [12, 12, 14, 19, 26, 58, 60, 55],
      [14, 13, 16, 24, 40, 57, 69, 56],
      [14, 17, 22, 29, 51, 87, 80, 62],
      [18, 22, 37, 56, 68, 109, 103, 77],
      [24, 35, 55, 64, 81, 104, 113, 92],
      [49, 64, 78, 87, 103, 121, 120, 101],
      [72, 92, 95, 98, 112, 100, 103, 99],
    ].flat(),
    dc: { counts: [0, 1, 5, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0], symbols: upTo(12) },
    ac: acTable(
      [0, 2, 1, 3, 3, 2, 4, 3, 5, 5, 4, 4, 0, 0, 1, 125],
      "01020300041105122131410613516107227114328191a1082342b1c11552d1f02433627282",
    ),
  },
  {
    steps: [[17, 18, 24, 47], [18, 21, 26, 66], [24, 26, 56], [47, 66], [], [], [], []].flatMap((row) =>
      upTo(8).map((column) => row[column] ?? 99),
    ),
    dc: { counts: [0, 3, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0], symbols: upTo(12) },
    ac: acTable(
      [0, 2, 1, 2, 4, 4, 3, 4, 7, 5, 4, 4, 0, 1, 2, 119],
      "000102031104052131061241510761711322328108144291a1b1c109233352f0156272d10a162434e125f1",
    ),
  },
];

/** For each place in zigzag order, the coefficient's place row by row. */
export const ZIGZAG: readonly number[] = upTo(15).flatMap((diagonal) => {
  const rows = upTo(8).filter((row) => diagonal - row >= 0 && diagonal - row < 8);
  return (diagonal % 2 ? rows : rows.reverse()).map((row) => row * 8 + diagonal - row);
});

/** Scaled as libjpeg does, so that a quality means here what it means everywhere. */
export function stepsAt({ steps }: ComponentTables, quality: number): number[] {
  const percent = quality < 50 ? Math.floor(5000 / Math.max(1, quality)) : 200 - 2 * quality;
  return steps.map((step) => Math.min(255, Math.max(1, Math.floor((step * percent + 50) / 100))));
}

/** The reciprocal of each step, times the transform's gain there, column by column; and then that of the mean. */
export function quantiserFor(steps: readonly number[]): Buffer {
  const gain = (frequency: number): number => (frequency ? Math.SQRT2 * Math.cos((frequency * Math.PI) / 16) : 1);
  const quantiser = Buffer.alloc(144);
  for (let at = 1; at < 64; at++) {
    const [row, column] = [at % 8, at >> 3];
    quantiser.writeInt16LE(Math.round(2 ** 11 / (steps[row * 8 + column] * gain(row) * gain(column))), 2 * at);
  }
  quantiser.writeInt32LE(Math.round(2 ** 16 / steps[0]), 128);
  return quantiser;
}

let built: Allocation | undefined;

/** The address of this thread's tables for the entropy coder. */
export function codingTables(): number {
  if (!built) {
    built = new Allocation(planeKernels.tablesBytes());
    using zigzag = Allocation.copyOf(Uint8Array.from(ZIGZAG));
    using codes = Allocation.copyOf(
      Uint32Array.from(COMPONENT_TABLES.flatMap(({ dc, ac }) => [dc, ac].flatMap(codesOf))),
    );
    planeKernels.buildTables(zigzag.address, codes.address, built.address);
  }
  return built.address;
}

/** For each of 256 symbols, its code and below that its length as a byte. */
function codesOf({ counts, symbols }: HuffmanTable): number[] {
  const codes = new Array<number>(256).fill(0);
  let [code, next] = [0, 0];
  for (const [i, count] of counts.entries()) {
    for (const end = next + count; next < end; next++) codes[symbols[next]] = (code++ << 8) + i + 1;
    code *= 2;
  }
  return codes;
}
