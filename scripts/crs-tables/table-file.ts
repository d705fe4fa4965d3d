import { readFileSync, writeFileSync } from "node:fs";

export const writeTable = (name: string, head: string, rows: unknown[][]): void =>
  writeFileSync(
    `data/${name}.tsv`,
    `skyquilt-${name}-1\t${head}\n${rows.map((row) => `${row.join("\t")}\n`).join("")}`,
  );

/**
 * The rows that a table has now. They stay as they are, and first: cache keys hold their text, and EPSG often moves a
 * system to another datum's code without moving it on the ground. To correct a row, delete it before rebuilding.
 */
export const publishedRows = (name: string): string[][] =>
  readFileSync(`data/${name}.tsv`, "utf8")
    .split("\n")
    .slice(1, -1)
    .map((line) => line.split("\t"));

/** Of rows with the same key, the first. */
export function distinct(rows: unknown[][]): unknown[][] {
  const seen = new Set<unknown>();
  return rows.filter(([key]) => !seen.has(key) && seen.add(key));
}

export const tidy = (value: number): number => Number(value.toPrecision(12));
