// PROJ's database, whose path is the script's argument.
import { execFileSync } from "node:child_process";

// biome-ignore lint/suspicious/noExplicitAny: SQLite gives each column its own type.
export type Row = Record<string, any>;

export const query = (sql: string): Row[] =>
  JSON.parse(execFileSync("sqlite3", ["-json", process.argv[2], sql], { encoding: "utf8", maxBuffer: 2 ** 28 }));
export const idOf = (row: Row, link = ""): string => `${row[`${link}auth_name`]}:${row[`${link}code`]}`;
export const byId = (sql: string): Map<string, Row> => new Map(query(sql).map((row) => [idOf(row), row]));

export const [units, ellipsoids, meridians, datums, conversions, geodetic, projected] = [
  "unit_of_measure",
  "ellipsoid",
  "prime_meridian",
  "geodetic_datum",
  "conversion",
  "geodetic_crs",
  "projected_crs",
].map((table) => byId(`select * from ${table} where auth_name in ('EPSG', 'ESRI')`));
export const areasOf = (...tables: string[]): Map<string, Row> =>
  byId(`select object_auth_name auth_name, object_code code, round(west_lon, 2) || ',' || round(south_lat, 2) || ',' ||
    round(east_lon, 2) || ',' || round(north_lat, 2) area from usage
    join extent x on x.auth_name = extent_auth_name and x.code = extent_code
    where object_table_name in ('${tables.join("', '")}') order by north_lat - south_lat`);

/** In metres, degrees or as a plain ratio. */
export function measure(value: number, row: Row, link = "uom_"): number {
  if (Number(row[`${link}code`]) === 9110) {
    const [degrees, rest] = Math.abs(value).toFixed(12).split(".");
    const seconds = Number(`${rest.slice(2, 4)}.${rest.slice(4)}`);
    return Math.sign(value) * (Number(degrees) + Number(rest.slice(0, 2)) / 60 + seconds / 3600);
  }
  const { conv_factor: factor, type } = units.get(idOf(row, link)) as Row;
  return factor ? value * factor * (type === "angle" ? 180 / Math.PI : 1) : value;
}
