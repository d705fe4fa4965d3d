/** TIFF's field types. `offset` is as wide as the file's offsets. */
const TYPES = {
  ascii: { code: 2, pack: (values: readonly number[]) => Uint8Array.from(values) },
  short: { code: 3, pack: (values: readonly number[]) => Uint16Array.from(values) },
  long: { code: 4, pack: (values: readonly number[]) => Uint32Array.from(values) },
  double: { code: 12, pack: (values: readonly number[]) => Float64Array.from(values) },
  long8: { code: 16, pack: (values: readonly number[]) => BigUint64Array.from(values, BigInt) },
} as const;

export type Entry = readonly [tag: number, type: keyof typeof TYPES, values: readonly number[]];

/** Room for either kind of header, so that the kind can be chosen when the size is known. */
export const HEAD_BYTES = 16;

export function asciiEntry(tag: number, text: string): Entry {
  return [tag, "ascii", [...Buffer.from(`${text}\0`)]];
}

export function packHead(directoryAt: number, isBig: boolean): Buffer {
  const head = Buffer.alloc(HEAD_BYTES);
  head.write(isBig ? "49492b0008000000" : "49492a00", "hex");
  writeOffset(head, directoryAt, isBig ? 8 : 4, isBig);
  return head;
}

/** The directory that lies at the even offset `at`, followed by the values that do not fit in it. */
export function packDirectory(entries: readonly Entry[], at: number, isBig: boolean, nextAt = 0): Buffer {
  const [countBytes, slotBytes] = isBig ? [8, 8] : [2, 4];
  const entryBytes = 4 + 2 * slotBytes;
  const table = Buffer.alloc(countBytes + entries.length * entryBytes + slotBytes);
  table.writeUInt16LE(entries.length);
  writeOffset(table, nextAt, table.length - slotBytes, isBig);
  const parts = [table];
  let end = at + table.length;
  for (const [i, [tag, type, values]] of entries.toSorted(([a], [b]) => a - b).entries()) {
    const entry = table.subarray(countBytes + i * entryBytes);
    const bytes = Buffer.from(TYPES[type].pack(values).buffer);
    entry.writeUInt16LE(tag, 0);
    entry.writeUInt16LE(TYPES[type].code, 2);
    writeOffset(entry, values.length, 4, isBig);
    if (bytes.length <= slotBytes) bytes.copy(entry, 4 + slotBytes);
    else {
      writeOffset(entry, end, 4 + slotBytes, isBig);
      parts.push(bytes, Buffer.alloc(bytes.length % 2));
      end += bytes.length + (bytes.length % 2);
    }
  }
  return Buffer.concat(parts);
}

function writeOffset(target: Buffer, value: number, at: number, isBig: boolean): void {
  if (isBig) target.writeBigUInt64LE(BigInt(value), at);
  else target.writeUInt32LE(value, at);
}
