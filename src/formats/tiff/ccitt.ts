import { badFile } from "../../base/errors.js";
import type { Chunks } from "../byte-stream.js";
import { type Codec, fromStream } from "./codec.js";
import type { Layout } from "./layout.js";

// The codes of ITU-T T.4, in hexadecimal behind a leading 1 bit: runs of 0 to 63, then of 64, 128 and so on.
const WHITE =
  "135 47 17 18 1b 1c 1e 1f 33 34 27 28 48 43 74 75 6a 6b a7 8c 88 97 " +
  "83 84 a8 ab 93 a4 98 102 103 11a 11b 112 113 114 115 116 117 128 129 12a 12b 12c " +
  "12d 104 105 10a 10b 152 153 154 155 124 125 158 159 15a 15b 14a 14b 132 133 134 3b 32 " +
  "57 b7 136 137 164 165 168 167 2cc 2cd 2d2 2d3 2d4 2d5 2d6 2d7 2d8 2d9 2da 2db 298 299 " +
  "29a 58 29b";
const BLACK =
  "437 a 7 6 b 13 12 23 45 44 84 85 87 104 107 218 417 418 408 867 868 86c " +
  "837 828 817 818 10ca 10cb 10cc 10cd 1068 1069 106a 106b 10d2 10d3 10d4 10d5 10d6 10d7 106c 106d 10da 10db " +
  "1054 1055 1056 1057 1064 1065 1052 1053 1024 1037 1038 1027 1028 1058 1059 102b 102c 105a 1066 1067 40f 10c8 " +
  "10c9 105b 1033 1034 1035 206c 206d 204a 204b 204c 204d 2072 2073 2074 2075 2076 2077 2052 2053 2054 2055 205a " +
  "205b 2064 2065";
const LONG_RUNS = "808 80c 80d 1012 1013 1014 1015 1016 1017 101c 101d 101e 101f";

const [PASS, HORIZONTAL] = [8, 9];
const MODES: ReadonlyMap<number, number> = new Map([
  [0b11, 0],
  [0b1011, 1],
  [0b1010, -1],
  [0b1000011, 2],
  [0b1000010, -2],
  [0b10000011, 3],
  [0b10000010, -3],
  [0b10001, PASS],
  [0b1001, HORIZONTAL],
]);
const RUNS: readonly ReadonlyMap<number, number>[] = [WHITE, BLACK].map(
  (codes) =>
    new Map(
      `${codes} ${LONG_RUNS}`.split(" ").map((code, i) => [Number.parseInt(code, 16), i < 64 ? i : (i - 63) * 64]),
    ),
);

const damaged = (): Error => badFile("its CCITT data is damaged");

class Bits {
  position = 0;
  private readonly bytes: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }

  next(): number {
    if (this.position >= this.bytes.length * 8) throw damaged();
    const at = this.position++;
    return (this.bytes[Math.floor(at / 8)] >> (7 - (at & 7))) & 1;
  }

  code(table: ReadonlyMap<number, number>): number {
    for (let code = 2 | this.next(); code < 1 << 14; code = (code << 1) | this.next()) {
      const value = table.get(code);
      if (value !== undefined) return value;
    }
    throw damaged();
  }

  run(colour: number): number {
    for (let total = 0; ; ) {
      const length = this.code(RUNS[colour]);
      total += length;
      if (length < 64) return total;
    }
  }

  skipEndOfLine(): void {
    for (let zeros = 0, bit = this.next(); !bit || zeros < 11; bit = this.next()) zeros = bit ? 0 : zeros + 1;
  }
}

/** The columns at which the colour changes, starting from white. `above` is given for a row in two dimensions. */
function readRow(bits: Bits, width: number, above: readonly number[] | undefined): number[] {
  const changes: number[] = [];
  for (let x = -1, reference = 0; x < width; ) {
    const colour = changes.length & 1;
    const mode = above && bits.code(MODES);
    if (!above || mode === HORIZONTAL) {
      x = Math.max(x, 0) + bits.run(colour);
      changes.push(x);
      if (!above) continue;
      x += bits.run(1 - colour);
      changes.push(x);
      continue;
    }
    while (reference > 0 && above[reference - 1] > x) reference--;
    while (reference < above.length && above[reference] <= x) reference++;
    const opposite = reference + ((reference ^ colour) & 1);
    const next = mode === PASS ? (above[opposite + 1] ?? width) : (above[opposite] ?? width) + (mode as number);
    if (next < Math.max(x, 0)) throw damaged();
    x = next;
    if (mode !== PASS) changes.push(x);
  }
  return changes;
}

async function* decodeRows(chunks: Chunks, { compression, codecOptions, blockWidth, blockRowBytes }: Layout): Chunks {
  const pieces: Uint8Array[] = [];
  for await (const chunk of chunks) pieces.push(chunk);
  const bits = new Bits(Buffer.concat(pieces));
  for (let changes: number[] = []; ; ) {
    if (compression === 2) bits.position = Math.ceil(bits.position / 8) * 8;
    if (compression === 3) bits.skipEndOfLine();
    const refersAbove: boolean =
      compression === 4 || (compression === 3 && (codecOptions & 1) === 1 && bits.next() === 0);
    changes = readRow(bits, blockWidth, refersAbove ? changes : undefined);
    const row = new Uint8Array(blockRowBytes);
    for (let i = 0; i < changes.length; i += 2) {
      for (let x = changes[i], end = Math.min(changes[i + 1] ?? blockWidth, blockWidth); x < end; x++)
        row[x >> 3] |= 128 >> (x & 7);
    }
    yield row;
  }
}

/** A blank row takes one bit, however wide it is. */
export const ccitt: Codec = fromStream("CCITT", 2 ** 20, decodeRows);
