import { badFile, unsupported } from "../../base/errors.js";
import { type ByteSource, readBytes, readUpTo, sliceSource } from "../../io/byte-source.js";
import { Fields } from "./fields.js";

export interface NitfBand {
  /** `R`, `G`, `B`, `M`, `LU` and the like. */
  readonly role: string;
  readonly lookUpTables: readonly Buffer[];
}

/** An image segment's subheader and data. */
export interface ImageSegment {
  readonly format: string;
  readonly data: ByteSource;
  /** False where the file was streamed, and its header gives no length for the data. */
  readonly hasLength: boolean;
  readonly width: number;
  readonly height: number;
  /** `INT`, `SI`, `R`, `B` or `C`. */
  readonly valueType: string;
  readonly representation: string;
  readonly bits: number;
  readonly usedBits: number;
  /** The ICORDS letter and the IGEOLO field, if it has corners. */
  readonly corners: { readonly system: string; readonly text: string } | undefined;
  readonly compression: string;
  readonly bands: readonly NitfBand[];
  /** Bands are interleaved by `B`lock, `P`ixel or `R`ow, or are `S`equential. */
  readonly mode: string;
  readonly blocksAcross: number;
  readonly blocksDown: number;
  readonly blockWidth: number;
  readonly blockHeight: number;
  /** Its number in the order of display, and that of the segment it is attached to, or 0. */
  readonly displayLevel: number;
  readonly attachedTo: number;
  /** In pixels from that segment's corner. */
  readonly location: readonly [x: number, y: number];
  readonly magnification: number;
  readonly extensions: ReadonlyMap<string, Buffer>;
}

const VERSIONS: Readonly<Record<string, string>> = {
  "NITF02.00": "NITF 2.0",
  "NITF02.10": "NITF 2.1",
  "NSIF01.00": "NSIF 1.0",
  "NSIF01.01": "NSIF 1.0",
};
const UNKNOWN_LENGTH = 9_999_999_999;
const MOST_BANDS = 1024;

export const isNitf = (head: Buffer): boolean => /^(NITF|NSIF)\d\d\.\d\d/.test(head.toString("latin1", 0, 9));

/** The first image of the file, which is the one that GDAL opens. */
export async function readImageSegment(source: ByteSource): Promise<ImageSegment> {
  return (await listImageSegments(source))[0]();
}

/** A way to read each of the file's images. */
export async function listImageSegments(source: ByteSource): Promise<(() => Promise<ImageSegment>)[]> {
  const header = new Fields(await readUpTo(source, 0, 512));
  const version = header.text(9);
  const format = VERSIONS[version];
  if (!format) throw unsupported(`NITF version ${version.slice(4)} is not supported`);
  const isOld = format === "NITF 2.0";
  header.bytes(110);
  header.skipSecurity(isOld);
  header.bytes(68);
  const headerLength = header.number(6, "HL");
  const count = header.number(3, "NUMI");
  if (count === 0) throw unsupported("it is a NITF file with no image in it");
  const lengths =
    count === 1 ? header : new Fields(await readUpTo(source, Math.min(512, source.size) - header.left, 16 * count));
  let next = headerLength;
  return Array.from({ length: count }, () => {
    const [at, subheaderLength, dataLength] = [next, lengths.number(6, "LISH"), lengths.number(10, "LI")];
    const start = at + subheaderLength;
    next = start + dataLength;
    return async () => {
      const subheader = new Fields(await readBytes(source, at, subheaderLength));
      const hasLength = dataLength !== UNKNOWN_LENGTH;
      const data = sliceSource(source, start, hasLength ? dataLength : source.size - start);
      return { format, data, hasLength, ...parseSubheader(subheader, isOld) };
    };
  });
}

function parseSubheader(fields: Fields, isOld: boolean): Omit<ImageSegment, "format" | "data" | "hasLength"> {
  if (fields.text(2) !== "IM") throw badFile("its NITF image subheader is not where the file header says");
  fields.bytes(121);
  fields.skipSecurity(isOld);
  fields.bytes(43);
  const [height, width] = [fields.number(8, "NROWS"), fields.number(8, "NCOLS")];
  const [valueType, representation] = [fields.text(3), fields.text(8), fields.text(8)];
  const [actualBits, justification, system] = [fields.number(2, "ABPP"), fields.text(1), fields.text(1)];
  const hasCorners = system !== "" && !(isOld && system === "N");
  const corners = hasCorners ? { system, text: fields.bytes(60).toString("latin1") } : undefined;
  fields.bytes(80 * fields.number(1, "NICOM"));
  const compression = fields.text(2);
  if (!compression.startsWith("N")) fields.bytes(4);
  const count = fields.number(1, "NBANDS") || fields.number(5, "XBANDS");
  if (count > MOST_BANDS) throw unsupported(`it has ${count} bands, and at most ${MOST_BANDS} are read`);
  const bands = Array.from({ length: count }, () => parseBand(fields));
  const [, mode] = [fields.text(1), fields.text(1)];
  const [blocksAcross, blocksDown] = [fields.number(4, "NBPR"), fields.number(4, "NBPC")];
  // Zero stands for a block that is too large for the field.
  const [blockWidth, blockHeight] = [fields.number(4, "NPPBH") || width, fields.number(4, "NPPBV") || height];
  const bits = fields.number(2, "NBPP");
  const [displayLevel, attachedTo, row, column] = [3, 3, 5, 5].map((length) => Number(fields.text(length)));
  const magnification = Number(fields.text(4) || 1);
  if (width * height * count * bits === 0 || blocksAcross * blockWidth < width || blocksDown * blockHeight < height)
    throw badFile(`its header claims ${width} × ${height} pixels, which its blocks do not hold`);
  return {
    width,
    height,
    valueType,
    representation,
    bits,
    usedBits: justification === "L" || actualBits === 0 ? bits : Math.min(actualBits, bits),
    corners,
    compression,
    bands,
    mode,
    blocksAcross,
    blocksDown,
    blockWidth,
    blockHeight,
    displayLevel,
    attachedTo,
    location: [column, row],
    magnification,
    extensions: new Map([...fields.extensions(), ...fields.extensions()].reverse()),
  };
}

function parseBand(fields: Fields): NitfBand {
  const [role] = [fields.text(2), fields.bytes(10)];
  const tables = fields.number(1, "NLUTS");
  const entries = tables > 0 ? fields.number(5, "NELUT") : 0;
  return { role, lookUpTables: Array.from({ length: tables }, () => fields.bytes(entries)) };
}
