import { COMPONENT_TABLES, type HuffmanTable, ZIGZAG } from "./jpeg-tables.js";

const START_OF_IMAGE = [0xff, 0xd8];
const JFIF = segment(0xe0, [...Buffer.from("JFIF\0"), 1, 1, 0, 0, 1, 0, 1, 0, 0]);
/** Each one's number, sampling and quantiser. */
const COMPONENTS = [3, 1, 0x22, 0, 2, 0x11, 1, 3, 0x11, 1];
const START_OF_SCAN = segment(0xda, [3, 1, 0x00, 2, 0x11, 3, 0x11, 0, 63, 0]);
const HUFFMAN_TABLES = COMPONENT_TABLES.flatMap(({ dc, ac }, i) => [...huffman(i, dc), ...huffman(0x10 + i, ac)]);
const SIZE_FROM_END = 4 + COMPONENTS.length + HUFFMAN_TABLES.length + START_OF_SCAN.length;

/** All of a baseline 4:2:0 JPEG that comes before its scan, but for the size. `steps` are luma's and chroma's. */
export function headerFor(steps: readonly (readonly number[])[]): Buffer {
  return Buffer.from([
    ...START_OF_IMAGE,
    ...JFIF,
    ...steps.flatMap((table, i) => segment(0xdb, [i, ...ZIGZAG.map((at) => table[at])])),
    ...segment(0xc0, [8, 0, 0, 0, 0, ...COMPONENTS]),
    ...HUFFMAN_TABLES,
    ...START_OF_SCAN,
  ]);
}

export function writeSize(header: Buffer, width: number, height: number): void {
  header.writeUInt16BE(height, header.length - SIZE_FROM_END);
  header.writeUInt16BE(width, header.length - SIZE_FROM_END + 2);
}

function huffman(name: number, { counts, symbols }: HuffmanTable): number[] {
  return segment(0xc4, [name, ...counts, ...symbols]);
}

function segment(marker: number, body: readonly number[]): number[] {
  return [0xff, marker, (body.length + 2) >> 8, (body.length + 2) & 0xff, ...body];
}
