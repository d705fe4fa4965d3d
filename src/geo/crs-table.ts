import { readFileSync } from "node:fs";
import { packageFile } from "../base/package-files.js";

/** In degrees. `west` is greater than `east` where the area crosses the antimeridian. */
export interface AreaOfUse {
  readonly west: number;
  readonly south: number;
  readonly east: number;
  readonly north: number;
}

export interface CrsEntry {
  readonly name: string;
  readonly northFirst: boolean;
  readonly area?: AreaOfUse;
  /** A PROJ string, in the form that `definition.ts` writes. */
  readonly definition: string;
}

type Table = "crs" | "geodesy" | "shifts" | "grids" | "legacy";

const tables = new Map<Table, Buffer>();

/** `scripts/make-crs-table.ts` writes these. They are searched as bytes, so a thread's first lookup parses nothing. */
function tableOf(name: Table): Buffer {
  if (!tables.has(name)) tables.set(name, readFileSync(packageFile(`data/${name}.tsv`)));
  return tables.get(name) as Buffer;
}

/** The other columns of each row that starts with `key`. */
export function* rowsOf(name: Table, key: string): Generator<string[], undefined> {
  const table = tableOf(name);
  for (let at = table.indexOf(`\n${key}\t`); at >= 0; at = table.indexOf(`\n${key}\t`, at + 1)) {
    yield table
      .toString("utf8", at, table.indexOf("\n", at + 1))
      .split("\t")
      .slice(1);
  }
}

export function parseArea(text: string): AreaOfUse | undefined {
  const [west, south, east, north] = text.split(",").map(Number);
  return text ? { west, south, east, north } : undefined;
}

/** Looks up a code such as `EPSG:32618`. */
export function findCrsEntry(code: string): CrsEntry | undefined {
  const [name, axes, area, definition] = rowsOf("crs", code).next().value ?? [];
  return definition ? { name, northFirst: axes === "yx", area: parseArea(area), definition } : undefined;
}

/** The first code with just this definition, or else the definition itself. */
export function identify(definition: string): string {
  const table = tableOf("crs");
  const at = table.indexOf(`\t${definition}\n`);
  const start = table.lastIndexOf("\n", at) + 1;
  return at < 0 ? definition : table.toString("latin1", start, table.indexOf("\t", start));
}

/** One of the parts that systems are made of, by its EPSG code or, for a datum, by its `plainName`. */
export function findPart(
  kind: "datum" | "ellipsoid" | "meridian" | "conversion" | "unit" | "successor" | "former-successor" | "state-plane",
  key: string | number | undefined,
): string | undefined {
  return key === undefined ? undefined : rowsOf("geodesy", `${kind}:${key}`).next().value?.[0];
}

/** A name without the case, punctuation and prefix in which dialects differ. */
export function plainName(name: string): string {
  return name
    .toLowerCase()
    .replace(/^d_/, "")
    .replace(/[^a-z0-9]/g, "");
}
