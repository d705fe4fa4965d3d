import { decodeText } from "../../base/text.js";
import { type DeclaredClass, MOST_CLASSES } from "./declaration.js";

const NAME_COLUMN = /^(name|class_?names?|class|label|category|description|land_?cover)$/;
const FIELD_BYTES = 32;
const [END_OF_FIELDS, DELETED] = [0x0d, 0x2a];

/** Esri's `.clr`: a value, red, green and blue on each line. A ramp for `gdaldem`, with shares or fractions, is not one. */
export function parseClr(text: string): DeclaredClass[] {
  const lines = text
    .split("\n", 2 * MOST_CLASSES)
    .map((line) => line.trim().split(/[\s,]+/, 4))
    .filter(([first]) => /^([-\d]|nv$)/i.test(first));
  if (lines.some(([first]) => !/^\d+$/.test(first))) return [];
  return lines
    .filter(({ length }) => length === 4)
    .map(([value, ...colour]) => ({ value: Number(value), colour: colour.map(Number) }));
}

/** Esri's `.vat.dbf`, a dBASE table. A damaged one gives the rows that are whole. */
export function parseValueTable(bytes: Buffer): DeclaredClass[] {
  if (bytes.length < FIELD_BYTES) return [];
  const [count, start, rowBytes] = [bytes.readUInt32LE(4), bytes.readUInt16LE(8), bytes.readUInt16LE(10)];
  const fields: { name: string; from: number; to: number }[] = [];
  for (
    let at = FIELD_BYTES;
    at + FIELD_BYTES <= Math.min(start, bytes.length) && bytes[at] !== END_OF_FIELDS;
    at += FIELD_BYTES
  ) {
    const from = fields.at(-1)?.to ?? 1;
    const to = from + bytes[at + 16];
    if (to > from) fields.push({ name: bytes.toString("latin1", at, at + 11).split("\0")[0], from, to });
  }
  if (!fields.some(({ name }) => /^value$/i.test(name)) || fields[fields.length - 1].to > rowBytes) return [];
  const rows: string[][] = [];
  for (let n = 0, at = start; n < Math.min(count, MOST_CLASSES) && at + rowBytes <= bytes.length; n++, at += rowBytes) {
    if (bytes[at] !== DELETED) rows.push(fields.map(({ from, to }) => cellText(bytes.subarray(at + from, at + to))));
  }
  return classesOfTable(
    fields.map(({ name }) => name),
    rows,
  );
}

function cellText(cell: Buffer): string {
  const end = cell.indexOf(0);
  return decodeText(end < 0 ? cell : cell.subarray(0, end)).trim();
}

/** A raster attribute table, by the names of its columns. Without a column of values, the rows are counted. */
export function classesOfTable(columns: readonly string[], rows: readonly (readonly string[])[]): DeclaredClass[] {
  const names = columns.map((name) => name.toLowerCase());
  const [value, name] = [names.indexOf("value"), names.findIndex((one) => NAME_COLUMN.test(one))];
  const rgb = [/^r(ed)?$/, /^g(reen)?$/, /^b(lue)?$/].map((pattern) => names.findIndex((one) => pattern.test(one)));
  const alpha = names.findIndex((one) => one === "alpha" || one === "opacity");
  // Some programs write shares of 1, and others bytes.
  const gainOf = (parts: readonly number[]): number =>
    rows.every((row) => parts.every((part) => Number(row[part]) <= 1)) ? 255 : 1;
  const [gain, alphaGain] = [gainOf(rgb), gainOf([alpha])];
  return rows.map((row, index) => ({
    value: value < 0 ? index : Number(row[value]),
    name: row[name],
    colour: rgb.includes(-1)
      ? undefined
      : [
          ...rgb.map((part) => Math.round(gain * Number(row[part]))),
          alpha < 0 ? 255 : Math.round(alphaGain * Number(row[alpha])),
        ],
  }));
}
