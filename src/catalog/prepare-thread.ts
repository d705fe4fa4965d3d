import { statSync } from "node:fs";
import { basename } from "node:path";
import { hashOf } from "../base/hash.js";
import { chosenTransformation, customEntry } from "../config/settings/reading.js";
import type { Settings } from "../config/settings/tables.js";
import { configureGdal } from "../formats/gdal/processes.js";
import { configureCrs, type DatumChoice } from "../geo/crs.js";
import { readNtv2 } from "../geo/ntv2.js";

/** The settings that hold for a whole thread. */
export type ThreadSettings = Pick<Settings, "customCrs" | "datumTransformations" | "gdal" | "imageManager">;

/** Those of them that can change what a header says or where a file lands, each as a digest. It is stored. */
export interface ReaderSettings {
  /** By code. */
  readonly customCrs: Readonly<Record<string, string>>;
  /** By the id of the datum. */
  readonly datums: Readonly<Record<string, string>>;
  readonly gdal: string;
}

let applied: string | undefined;

export function threadSettingsOf({ customCrs, datumTransformations, gdal, imageManager }: Settings): ThreadSettings {
  return { customCrs, datumTransformations, gdal, imageManager };
}

/** Every thread calls it with each new config. */
export function prepareThread(settings: ThreadSettings): ReaderSettings {
  const { customCrs, datumTransformations, gdal } = settings;
  const versions = gridVersions(settings);
  const chosen = datumTransformations.map(chosenTransformation);
  const readers: ReaderSettings = {
    customCrs: Object.fromEntries(customCrs.map((one) => [one.code, hashOf(`${one.northFirst} ${one.definition}`)])),
    datums: Object.fromEntries(
      chosen.map(({ datum, transformation }, i) => [datum, hashOf(`${transformation?.terms} ${versions[i]}`)]),
    ),
    gdal: hashOf(`${gdal.enabled} ${gdal.library} ${gdal.drivers}`),
  };
  const stamp = JSON.stringify([readers, datumTransformations, gdal.processes]);
  if (stamp === applied) return readers;
  const choices = chosen.map(({ datum, transformation }, i): [string, DatumChoice] => {
    const [{ grid }, version] = [datumTransformations[i], versions[i]];
    return [
      datum,
      { transformation, grid: grid && version ? { name: basename(grid), version, shifts: readNtv2(grid) } : undefined },
    ];
  });
  configureCrs(new Map(customCrs.map((values) => [values.code, customEntry(values)])), new Map(choices));
  configureGdal(gdal);
  applied = stamp;
  return readers;
}

export function gridVersions({ datumTransformations }: ThreadSettings): (string | undefined)[] {
  return datumTransformations.map(({ grid }) => {
    const stats = grid ? statSync(grid, { throwIfNoEntry: false }) : undefined;
    return stats && `${stats.size}:${stats.mtimeMs}`;
  });
}
