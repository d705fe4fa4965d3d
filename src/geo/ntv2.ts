import { readFileSync } from "node:fs";
import { badFile, ioError } from "../base/errors.js";
import type { DatumShift } from "./datum-shift.js";
import type { Point } from "./rect.js";

const RECORD = 16;
const HEADER = 11 * RECORD;

/** In arc seconds, with longitudes counted westwards. */
interface Subgrid {
  readonly south: number;
  readonly east: number;
  readonly rowStep: number;
  readonly columnStep: number;
  readonly rows: number;
  readonly columns: number;
  readonly start: number;
}

/** The shift at a point, in degrees east and north. Undefined outside the grid. */
export type ShiftGrid = (longitude: number, latitude: number) => Point | undefined;

export function readNtv2(path: string): ShiftGrid {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw ioError("read the grid", error);
  }
  const invalid = badFile("the grid is not a whole NTv2 file in arc seconds");
  if (bytes.toString("latin1", 0, 8) !== "NUM_OREC" || bytes.toString("latin1", 56, 63) !== "SECONDS") throw invalid;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const little = bytes[8] === 11;
  const grids: Subgrid[] = [];
  for (let at = HEADER; grids.length < view.getInt32(40, little); ) {
    if (at + HEADER > bytes.length) throw invalid;
    const [south, north, east, west, rowStep, columnStep] = [4, 5, 6, 7, 8, 9].map((record) =>
      view.getFloat64(at + record * RECORD + 8, little),
    );
    const [rows, columns] = [Math.round((north - south) / rowStep) + 1, Math.round((west - east) / columnStep) + 1];
    grids.push({ south, east, rowStep, columnStep, rows, columns, start: at + HEADER });
    at += HEADER + rows * columns * RECORD;
    if (!(rows > 1 && columns > 1 && at <= bytes.length)) throw invalid;
  }
  // A subgrid is finer than its parent, and takes its place.
  grids.sort((a, b) => a.rowStep - b.rowStep);

  return (longitude, latitude) => {
    for (const { south, east, rowStep, columnStep, rows, columns, start } of grids) {
      const [x, y] = [(-longitude * 3600 - east) / columnStep, (latitude * 3600 - south) / rowStep];
      if (!(x >= 0 && y >= 0 && x <= columns - 1 && y <= rows - 1)) continue;
      const [column, row] = [Math.min(Math.floor(x), columns - 2), Math.min(Math.floor(y), rows - 2)];
      const along = (at: number): number =>
        view.getFloat32(at, little) * (column + 1 - x) + view.getFloat32(at + RECORD, little) * (x - column);
      const blend = (at: number): number => along(at) * (row + 1 - y) + along(at + columns * RECORD) * (y - row);
      const corner = start + (row * columns + column) * RECORD;
      return [-blend(corner + 4) / 3600, blend(corner) / 3600];
    }
    return undefined;
  };
}

/** `outside` serves where the grid ends. */
export function gridShift(grid: ShiftGrid, outside: DatumShift | undefined): DatumShift {
  return {
    toWgs84(longitude, latitude) {
      const step = grid(longitude, latitude);
      return step
        ? [longitude + step[0], latitude + step[1]]
        : (outside?.toWgs84(longitude, latitude) ?? [longitude, latitude]);
    },
    fromWgs84(longitude, latitude) {
      const rough: Point = outside?.fromWgs84(longitude, latitude) ?? [longitude, latitude];
      let point = rough;
      for (let round = 0; round < 3; round++) {
        const step = grid(point[0], point[1]);
        if (!step) return rough;
        point = [longitude - step[0], latitude - step[1]];
      }
      return point;
    },
  };
}
