import { readFileSync } from "node:fs";
import { packageFile } from "../base/package-files.js";

export interface CrsEntry {
  readonly name: string;
  readonly northFirst: boolean;
  /** A PROJ string, datum shift included. */
  readonly definition: string;
}

let table: Buffer | undefined;

/** Looks up a code such as `EPSG:32618` in the table that `scripts/make-crs-table.ts` writes. */
export function findCrsEntry(code: string): CrsEntry | undefined {
  table ??= readFileSync(packageFile("data/crs.tsv"));
  const start = table.indexOf(`\n${code}\t`);
  if (start < 0) return undefined;
  const [, name, axes, definition] = table.toString("utf8", start + 1, table.indexOf("\n", start + 1)).split("\t");
  return { name, northFirst: axes === "yx", definition };
}
