import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packageFile } from "../../src/base/package-files.js";
import type { Box } from "../../src/geo/rect.js";
import { run, scratchFolder } from "./processes.js";

// Catalogs of any number of abutting files, each 256 pixels of 1 m square. GDAL writes one; the rest are copies, moved.

export const QUILT_CRS = "EPSG:32610";
export const SIDE = 256;
export const [WEST, NORTH] = [450_000, 4_050_000];

const doubles = (...values: number[]): Buffer => Buffer.from(Float64Array.from(values).buffer);

/** A JPEG-compressed piece of the sample, or with `grey` an uncompressed square of that value. */
export function makePatch(grey?: number): Buffer {
  const file = join(scratchFolder(), "patch.tif");
  const place = ["-q", "-a_srs", QUILT_CRS, "-a_ullr", WEST, NORTH, WEST + SIDE, NORTH - SIDE];
  const content =
    grey === undefined
      ? ["-co", "TILED=YES", "-co", "COMPRESS=JPEG", "-co", "PHOTOMETRIC=YCBCR"]
      : ["-scale", 0, 255, grey, grey];
  run(
    "gdal_translate",
    ...place,
    ...content,
    "-srcwin",
    0,
    128,
    SIDE,
    SIDE,
    packageFile("sample/earth/north-east.tif"),
    file,
  );
  return readFileSync(file);
}

export function boxOfPatches(column: number, row: number, across = 1, down = across): Box {
  return {
    minX: WEST + column * SIDE,
    minY: NORTH - (row + down) * SIDE,
    maxX: WEST + (column + across) * SIDE,
    maxY: NORTH - row * SIDE,
  };
}

export const patchName = (column: number, row: number): string => `${row}/${column}.tif`;

/** A GeoTIFF or a GeoJP2 whose corner is at `WEST` and `NORTH`, with its corner elsewhere. */
export function movedTo(file: Buffer, west: number, north: number): Buffer {
  const copy = Buffer.from(file);
  doubles(west, north).copy(copy, file.indexOf(doubles(WEST, NORTH)));
  return copy;
}

export function movedPatch(patch: Buffer, column: number, row: number): Buffer {
  const { minX, maxY } = boxOfPatches(column, row);
  return movedTo(patch, minX, maxY);
}

/** A square of at least `count` files, with a folder for each row unless `isFlat`. Returns the folder, and how many are in a row. */
export function writeQuilt(patch: Buffer, count: number, isFlat = false): { folder: string; across: number } {
  const [folder, across] = [scratchFolder(), Math.ceil(Math.sqrt(count))];
  for (let row = 0; row < across; row++) {
    if (!isFlat) mkdirSync(join(folder, String(row)));
    for (let column = 0; column < across; column++)
      writeFileSync(
        join(folder, isFlat ? `${row}-${column}.tif` : patchName(column, row)),
        movedPatch(patch, column, row),
      );
  }
  return { folder, across };
}
