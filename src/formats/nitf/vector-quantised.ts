import { badFile, unsupported } from "../../base/errors.js";
import { checkRange, readBytes } from "../../io/byte-source.js";
import type { BlockCodec } from "./block-reader.js";
import { blockCount, type Mask } from "./mask.js";
import type { ImageSegment } from "./segment.js";
import { bitsAt } from "./uncompressed.js";

const HEADER_BYTES = 21;
/** Where in that header the look-up subsection starts. Its offsets count from there. */
const LOOK_UP_START = 15;
const RECORD_BYTES = 14;
const LARGEST_KERNEL = 8;
const LARGEST_BLOCK = 2048;

/** Each code names a small square of pixels in a code book, as in CADRG charts and CIB imagery (MIL-STD-188-199). */
export async function vectorQuantised(segment: ImageSegment, mask: Mask): Promise<BlockCodec> {
  const { data, blockWidth, blockHeight } = segment;
  if (segment.bands.length > 1 || segment.bits > 8 || Math.max(blockWidth, blockHeight) > LARGEST_BLOCK)
    throw unsupported("vector quantisation is read only for one band of 8 bits, in small blocks");
  const head = await readBytes(data, mask.end, HEADER_BYTES);
  const [rows, columns, codeBits] = [head.readUInt32BE(0), head.readUInt32BE(4), head[8]];
  const [across, down, tableCount] = [blockWidth / columns, blockHeight / rows, head.readUInt16BE(11)];
  const fits = (side: number): boolean => Number.isInteger(side) && side <= LARGEST_KERNEL;
  const damaged = (): Error => badFile("its NITF code book is damaged");
  if (!fits(across) || !fits(down) || codeBits < 1 || codeBits > 16 || ![1, down].includes(tableCount)) throw damaged();

  // There is one table for whole squares, or one for each of their rows.
  const entryBytes = (across * down) / tableCount;
  const base = mask.end + LOOK_UP_START;
  const records = await readBytes(data, base + head.readUInt32BE(15), tableCount * RECORD_BYTES);
  const tables = Array.from({ length: tableCount }, (_, table) => {
    const record = records.subarray(table * RECORD_BYTES);
    const length = record.readUInt32BE(2) * entryBytes;
    if (record.readUInt16BE(6) !== entryBytes || record.readUInt16BE(8) !== 8 || length > entryBytes << 16)
      throw damaged();
    return { position: base + record.readUInt32BE(10), length };
  });
  const blockBytes = Math.ceil((rows * columns * codeBits) / 8);
  // In some files the mask puts the codes a few bytes too early, inside the code book.
  const dataStart = Math.max(mask.dataStart, ...tables.map(({ position, length }) => position + length));
  checkRange(data, dataStart, mask.find ? 0 : blockBytes * blockCount(segment));
  let book: Buffer[] | undefined;

  return {
    name: "vector quantisation",
    readsWindows: false,
    async decode(block, target) {
      const start = mask.find ? await mask.find(block) : mask.dataStart + block * blockBytes;
      if (start === undefined) return false;
      book ??= await Promise.all(tables.map(({ position, length }) => readBytes(data, position, length)));
      const [codes, pixels] = [await readBytes(data, start + dataStart - mask.dataStart, blockBytes), target.bytes()];
      for (let y = 0; y < target.height; y++) {
        const [table, offset] = tableCount === 1 ? [book[0], (y % down) * across] : [book[y % down], 0];
        for (let x = 0, code = Math.floor(y / down) * columns; x < target.width; code++) {
          const entry = bitsAt(codes, code * codeBits, codeBits) * entryBytes + offset;
          for (let n = 0; n < across && x < target.width; n++) pixels[y * target.stride + x++] = table[entry + n];
        }
      }
      target.mask?.fill(255);
      return true;
    },
  };
}
