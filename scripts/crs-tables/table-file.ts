import { writeFileSync } from "node:fs";

export const writeTable = (name: string, head: string, rows: unknown[][]): void =>
  writeFileSync(
    `data/${name}.tsv`,
    `skyquilt-${name}-1\t${head}\n${rows.map((row) => `${row.join("\t")}\n`).join("")}`,
  );

export const tidy = (value: number): number => Number(value.toPrecision(12));
