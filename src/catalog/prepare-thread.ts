import { statSync } from "node:fs";
import { basename } from "node:path";
import { hashOf } from "../base/hash.js";
import { chosenTransformation, customEntry } from "../config/settings/reading.js";
import type { Settings } from "../config/settings/tables.js";
import { configureGdal } from "../formats/gdal/processes.js";
import { configureCrs, type DatumChoice } from "../geo/crs.js";
import { readNtv2 } from "../geo/ntv2.js";

/** Raising it has every header read again, and retires every seeded cache that users have. */
const READERS_VERSION = 2;

let applied: string | undefined;

/**
 * Applies the settings that hold for a whole thread. Every thread calls it with each new config. Returns a stamp of
 * those among them that change what a header says or where a file lands.
 */
export function prepareThread({ customCrs, datumTransformations, gdal }: Settings): string {
  const versions = datumTransformations.map(({ grid }) => {
    const stats = grid ? statSync(grid, { throwIfNoEntry: false }) : undefined;
    return stats && `${stats.size}:${stats.mtimeMs}`;
  });
  const stamp = hashOf(JSON.stringify([READERS_VERSION, customCrs, datumTransformations, versions, gdal]));
  if (stamp === applied) return stamp;
  const choices = datumTransformations.map((values, i): [string, DatumChoice] => {
    const { datum, transformation } = chosenTransformation(values);
    const [{ grid }, version] = [values, versions[i]];
    return [
      datum,
      { transformation, grid: grid && version ? { name: basename(grid), version, shifts: readNtv2(grid) } : undefined },
    ];
  });
  configureCrs(new Map(customCrs.map((values) => [values.code, customEntry(values)])), new Map(choices));
  configureGdal(gdal);
  applied = stamp;
  return stamp;
}
