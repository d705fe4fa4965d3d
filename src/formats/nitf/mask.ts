import { badFile } from "../../base/errors.js";
import { checkRange, readBytes } from "../../io/byte-source.js";
import type { ImageSegment } from "./segment.js";

const NOT_STORED = 0xffffffff;

/** What comes before the blocks of a masked image: which of them are stored and where, and the value that pads them. */
export interface Mask {
  readonly dataStart: number;
  /** Where the mask's own tables end. */
  readonly end: number;
  readonly padValue: number | undefined;
  /** Where a block starts, or nothing if it is not stored. Without this, all blocks follow each other. */
  readonly find: ((block: number) => Promise<number | undefined>) | undefined;
}

/** Sequential bands have blocks of their own. */
export function blockCount({ blocksAcross, blocksDown, mode, bands }: ImageSegment): number {
  return blocksAcross * blocksDown * (mode === "S" ? bands.length : 1);
}

export async function readMask(segment: ImageSegment): Promise<Mask> {
  const { data, compression, valueType } = segment;
  if (!compression.includes("M")) return { dataStart: 0, end: 0, padValue: undefined, find: undefined };
  const head = await readBytes(data, 0, 10);
  const dataStart = head.readUInt32BE(0);
  const [offsetBytes, padRecordBytes, padBits] = [4, 6, 8].map((at) => head.readUInt16BE(at));
  if (offsetBytes % 4 > 0 || offsetBytes > 4 || padBits > 64) throw badFile("its NITF block mask is damaged");
  const pad = await readBytes(data, 10, Math.ceil(padBits / 8));
  const table = 10 + pad.length;
  checkRange(data, table, offsetBytes * blockCount(segment));
  const find = async (block: number): Promise<number | undefined> => {
    const offset = (await readBytes(data, table + 4 * block, 4)).readUInt32BE();
    return offset === NOT_STORED ? undefined : dataStart + offset;
  };
  const end = table + (offsetBytes + padRecordBytes) * blockCount(segment);
  return { dataStart, end, padValue: padValueOf(pad, valueType), find: offsetBytes ? find : undefined };
}

function padValueOf(pad: Buffer, valueType: string): number | undefined {
  if (valueType === "R" && pad.length >= 4) return pad.length === 8 ? pad.readDoubleBE() : pad.readFloatBE();
  if (pad.length === 0 || pad.length > 6) return undefined;
  return valueType === "SI" ? pad.readIntBE(0, pad.length) : pad.readUIntBE(0, pad.length);
}
