import { badFile, hasCode } from "../../base/errors.js";
import { type ByteSource, checkRange, readBytes, readUpTo } from "../../io/byte-source.js";
import { TAG } from "./tags.js";

/** Bytes in one value, for each of TIFF's field types. */
const TYPE_BYTES: readonly number[] = [0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8];
const MOST_DIRECTORIES = 256;
const MOST_VALUES = 1 << 20;
/** Headers are usually at the start, so one read covers all of their fields. */
const HEAD_BYTES = 4096;
const DIRECTORY_BYTES = 2048;

interface Field {
  readonly type: number;
  readonly count: number;
  readonly position: number;
  readonly first?: number;
}

/** The file's byte order, and reads that are served from the bytes at hand where they can be. */
class TiffBytes {
  readonly source: ByteSource;
  readonly littleEndian: boolean;
  readonly isBig: boolean;
  private readonly held: { position: number; bytes: Buffer }[];

  constructor(source: ByteSource, head: Buffer) {
    this.source = source;
    this.littleEndian = head[0] === 0x49;
    this.isBig = this.number(head, 2, 3) === 43;
    this.held = [{ position: 0, bytes: head }];
  }

  async read(position: number, length: number, hold = false): Promise<Buffer> {
    for (const { position: start, bytes } of this.held) {
      if (position >= start && position + length <= start + bytes.length)
        return bytes.subarray(position - start, position - start + length);
    }
    if (!hold) return readBytes(this.source, position, length);
    checkRange(this.source, position, length);
    // A directory's longer values usually follow it.
    const bytes = await readUpTo(this.source, position, DIRECTORY_BYTES);
    this.held.push({ position, bytes });
    return bytes.subarray(0, length);
  }

  number(bytes: Buffer, at: number, type: number): number {
    const size = TYPE_BYTES[type];
    const little = this.littleEndian;
    if (type === 5 || type === 10) return this.number(bytes, at, type - 1) / this.number(bytes, at + 4, type - 1);
    if (type === 11) return little ? bytes.readFloatLE(at) : bytes.readFloatBE(at);
    if (type === 12) return little ? bytes.readDoubleLE(at) : bytes.readDoubleBE(at);
    if (size === 8) return Number(little ? bytes.readBigInt64LE(at) : bytes.readBigInt64BE(at));
    if (type === 6 || type === 8 || type === 9) return little ? bytes.readIntLE(at, size) : bytes.readIntBE(at, size);
    return little ? bytes.readUIntLE(at, size) : bytes.readUIntBE(at, size);
  }
}

/** One image's fields. Values are read when they are asked for. */
export class Directory {
  private readonly file: TiffBytes;
  private readonly fields: ReadonlyMap<number, Field>;

  constructor(file: TiffBytes, fields: ReadonlyMap<number, Field>) {
    this.file = file;
    this.fields = fields;
  }

  get source(): ByteSource {
    return this.file.source;
  }

  get littleEndian(): boolean {
    return this.file.littleEndian;
  }

  /** 0 for a field that is absent. */
  count(tag: number): number {
    return this.fields.get(tag)?.count ?? 0;
  }

  async numbers(tag: number, first = 0, count: number = this.count(tag)): Promise<number[]> {
    const field = this.fields.get(tag);
    if (!field) return [];
    if (field.count === 1 && field.first !== undefined && first === 0) return [field.first];
    const bytes = await this.bytes(tag, first, count);
    const values: number[] = [];
    for (let at = 0; at < bytes.length; at += TYPE_BYTES[field.type])
      values.push(this.file.number(bytes, at, field.type));
    return values;
  }

  /** The first value. Most lie in the directory itself, and need no wait. */
  number(tag: number, fallback: number): Promise<number> | number {
    const field = this.fields.get(tag);
    return field ? (field.first ?? this.numbers(tag, 0, 1).then(([first]) => first)) : fallback;
  }

  /** Those that its SubIFDs field lists. */
  async children(): Promise<Directory[]> {
    const seen = new Set<number>();
    const found: Directory[] = [];
    for (const position of await this.numbers(TAG.subDirectories, 0, MOST_DIRECTORIES).catch(noneIfDamaged))
      found.push(...(await readChain(this.file, position, seen).catch(noneIfDamaged)));
    return found;
  }

  async text(tag: number): Promise<string> {
    return (await this.bytes(tag)).toString("latin1").replace(/\0+$/, "");
  }

  async bytes(tag: number, first = 0, wanted: number = this.count(tag)): Promise<Buffer> {
    const field = this.fields.get(tag);
    if (!field) return Buffer.alloc(0);
    const count = Math.min(wanted, field.count - first);
    if (count > MOST_VALUES) throw badFile(`its TIFF field ${tag} claims ${count} values`);
    const size = TYPE_BYTES[field.type];
    checkRange(this.source, field.position, field.count * size);
    return this.file.read(field.position + first * size, count * size);
  }
}

export function isTiff(head: Buffer): boolean {
  return ["49492a00", "4d4d002a", "49492b00", "4d4d002b"].includes(head.toString("hex", 0, 4));
}

/** Every image directory in the file, classic or BigTIFF. */
export async function readDirectories(source: ByteSource): Promise<Directory[]> {
  const head = await readUpTo(source, 0, HEAD_BYTES);
  if (!isTiff(head) || head.length < 16) throw badFile("its TIFF header is damaged");
  const file = new TiffBytes(source, head);
  const first = file.isBig ? file.number(head, 8, 16) : file.number(head, 4, 4);
  const directories = await readChain(file, first, new Set());
  if (directories.length === 0) throw badFile("it holds no image");
  return directories;
}

export function noneIfDamaged(error: unknown): [] {
  if (hasCode(error, "bad-file")) return [];
  throw error;
}

/** As in libtiff, a pointer that leads nowhere, or back, only ends the chain. */
async function readChain(file: TiffBytes, first: number, seen: Set<number>): Promise<Directory[]> {
  const directories: Directory[] = [];
  for (let position = first; position && !seen.has(position) && seen.size < MOST_DIRECTORIES; ) {
    seen.add(position);
    const reading = readDirectory(file, position);
    const [directory, next = 0] = await (directories.length > 0 ? reading.catch(noneIfDamaged) : reading);
    if (directory) directories.push(directory);
    position = next;
  }
  return directories;
}

async function readDirectory(file: TiffBytes, position: number): Promise<[Directory, next: number]> {
  const [offsetType, offsetBytes, countType, countBytes] = file.isBig ? [16, 8, 16, 8] : [4, 4, 3, 2];
  const entryBytes = 4 + 2 * offsetBytes;
  const entries = file.number(await file.read(position, countBytes, true), 0, countType);
  if (entries < 1 || entries > 4096) throw badFile(`a TIFF directory claims ${entries} fields`);
  const start = position + countBytes;
  const table = await file.read(start, entries * entryBytes + offsetBytes);
  const fields = new Map<number, Field>();
  for (let at = 0; at < entries * entryBytes; at += entryBytes) {
    const type = file.number(table, at + 2, 3);
    const count = file.number(table, at + 4, offsetType);
    if (!TYPE_BYTES[type] || count < 1) continue;
    const slot = at + 4 + offsetBytes;
    const isInline = count * TYPE_BYTES[type] <= offsetBytes;
    fields.set(file.number(table, at, 3), {
      type,
      count,
      first: isInline ? file.number(table, slot, type) : undefined,
      position: isInline ? start + slot : file.number(table, slot, offsetType),
    });
  }
  return [new Directory(file, fields), file.number(table, entries * entryBytes, offsetType)];
}
