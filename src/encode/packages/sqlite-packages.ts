// MBTiles 1.3 and GeoPackage 1.2, which are both SQLite databases.
import type { Database } from "node-sqlite3-wasm";
import { requireLibrary } from "../../base/require-library.js";
import { HALF_WORLD } from "../../geo/crs.js";
import type { PackageInfo, PackageWriter } from "./package-writer.js";

const TILE_COLUMNS =
  "zoom_level INTEGER NOT NULL, tile_column INTEGER NOT NULL, tile_row INTEGER NOT NULL, tile_data BLOB NOT NULL, UNIQUE (zoom_level, tile_column, tile_row)";
const TILE = 256;

const WGS84_WKT =
  'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]';
const MERCATOR_WKT = `PROJCS["WGS 84 / Pseudo-Mercator",${WGS84_WKT},PROJECTION["Mercator_1SP"],PARAMETER["central_meridian",0],PARAMETER["scale_factor",1],PARAMETER["false_easting",0],PARAMETER["false_northing",0],UNIT["metre",1],EXTENSION["PROJ4","+proj=merc +a=6378137 +b=6378137 +nadgrids=@null"],AUTHORITY["EPSG","3857"]]`;

const GEOPACKAGE_TABLES = `
PRAGMA application_id = 0x47504B47;
PRAGMA user_version = 10200;
CREATE TABLE gpkg_spatial_ref_sys (srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, organization TEXT NOT NULL,
  organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
CREATE TABLE gpkg_contents (table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE,
  description TEXT DEFAULT '', last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
  min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE, srs_id INTEGER REFERENCES gpkg_spatial_ref_sys (srs_id));
CREATE TABLE gpkg_tile_matrix_set (table_name TEXT NOT NULL PRIMARY KEY REFERENCES gpkg_contents (table_name),
  srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys (srs_id),
  min_x DOUBLE NOT NULL, min_y DOUBLE NOT NULL, max_x DOUBLE NOT NULL, max_y DOUBLE NOT NULL);
CREATE TABLE gpkg_tile_matrix (table_name TEXT NOT NULL REFERENCES gpkg_contents (table_name), zoom_level INTEGER NOT NULL,
  matrix_width INTEGER NOT NULL, matrix_height INTEGER NOT NULL, tile_width INTEGER NOT NULL, tile_height INTEGER NOT NULL,
  pixel_x_size DOUBLE NOT NULL, pixel_y_size DOUBLE NOT NULL, PRIMARY KEY (table_name, zoom_level));
CREATE TABLE gpkg_extensions (table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, definition TEXT NOT NULL,
  scope TEXT NOT NULL, UNIQUE (table_name, column_name, extension_name));`;

export function mbTilesWriter(
  path: string,
  { title, description, attribution, format, zooms, lonLat }: PackageInfo,
): PackageWriter {
  const database = opened(path);
  database.exec(
    `PRAGMA application_id = 0x4D504258; CREATE TABLE metadata (name TEXT, value TEXT); CREATE TABLE tiles (${TILE_COLUMNS})`,
  );
  const metadata = {
    ...{ name: title, description, attribution, type: "overlay", format: format === "jpeg" ? "jpg" : format },
    ...{ minzoom: zooms[0], maxzoom: zooms.at(-1), bounds: [lonLat.minX, lonLat.minY, lonLat.maxX, lonLat.maxY] },
  };
  for (const [name, value] of Object.entries(metadata))
    if (value !== undefined) insert(database, "metadata", name, String(value));
  return tileWriter(database, "tiles", (zoom, row) => 2 ** zoom - 1 - row);
}

export function geoPackageWriter(
  path: string,
  { name, title, description = "", format, zooms, box }: PackageInfo,
): PackageWriter {
  const database = opened(path);
  const table = name
    .toLowerCase()
    .replace(/\W/g, "_")
    .replace(/^(?=[\d_]|gpkg|sqlite_)/, "tiles_");
  database.exec(`${GEOPACKAGE_TABLES} CREATE TABLE "${table}" (id INTEGER PRIMARY KEY AUTOINCREMENT, ${TILE_COLUMNS})`);
  for (const [title, code, definition] of [
    ["Undefined Cartesian", -1, "undefined"],
    ["Undefined geographic", 0, "undefined"],
    ["WGS 84", 4326, WGS84_WKT],
    ["WGS 84 / Pseudo-Mercator", 3857, MERCATOR_WKT],
  ] as const)
    insert(database, "gpkg_spatial_ref_sys", title, code, code > 0 ? "EPSG" : "NONE", code, definition, "");
  insert(
    database,
    "gpkg_contents",
    table,
    "tiles",
    title,
    description,
    new Date().toISOString(),
    box.minX,
    box.minY,
    box.maxX,
    box.maxY,
    3857,
  );
  insert(database, "gpkg_tile_matrix_set", table, 3857, -HALF_WORLD, -HALF_WORLD, HALF_WORLD, HALF_WORLD);
  for (const zoom of zooms) {
    const pixel = (2 * HALF_WORLD) / TILE / 2 ** zoom;
    insert(database, "gpkg_tile_matrix", table, zoom, 2 ** zoom, 2 ** zoom, TILE, TILE, pixel, pixel);
  }
  if (format === "webp")
    insert(
      database,
      "gpkg_extensions",
      table,
      "tile_data",
      "gpkg_webp",
      "http://www.geopackage.org/spec120/#extension_tiles_webp",
      "read-write",
    );
  return tileWriter(database, table, (_, row) => row);
}

/** It needs no journal, since the file is thrown away unless it is finished. */
function opened(path: string): Database {
  const sqlite: typeof import("node-sqlite3-wasm") = requireLibrary("node-sqlite3-wasm");
  const database = new sqlite.Database(path);
  database.exec("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN");
  return database;
}

function insert(database: Database, table: string, ...values: (string | number)[]): void {
  database.run(`INSERT INTO ${table} VALUES (${values.map(() => "?")})`, values);
}

function tileWriter(database: Database, table: string, rowOf: (zoom: number, row: number) => number): PackageWriter {
  const statement = database.prepare(
    `INSERT INTO "${table}" (zoom_level, tile_column, tile_row, tile_data) VALUES (?, ?, ?, ?)`,
  );
  return {
    add: (zoom, column, row, bytes) => void statement.run([zoom, column, rowOf(zoom, row), bytes]),
    finish: () => database.exec("COMMIT"),
    [Symbol.dispose]() {
      try {
        statement.finalize();
      } finally {
        database.close();
      }
    },
  };
}
