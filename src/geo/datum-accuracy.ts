import { type Crs, datumOf } from "./crs.js";
import { type AreaOfUse, parseArea, rowsOf } from "./crs-table.js";
import { overlap } from "./datum-shift.js";
import type { Point } from "./rect.js";

/** EPSG's transformations to WGS 84 claim no better, even by a grid. */
const BEST_METRES = 1;
/** What the table has for a transformation that states none. */
const UNSTATED = 999;

/** In metres. Undefined on WGS 84, and where it is not known. */
export function datumAccuracy({ helmert }: Crs): number | undefined {
  return helmert?.accuracy !== undefined && helmert.accuracy < UNSTATED ? helmert.accuracy : undefined;
}

/** Says how far out imagery at this longitude and latitude may lie, if its datum has a grid there that we lack. */
export function missingGridWarning(crs: Crs, [longitude, latitude]: Point): string | undefined {
  const { helmert, definition, transformation } = crs;
  const accuracy = datumAccuracy(crs);
  // A datum that is taken as WGS 84, as NAD83 is, has grids only to its own later realizations.
  const isSettled = helmert && (!helmert.code || !helmert.terms.some(Boolean));
  if (!transformation || definition.includes("+grid=") || isSettled || (accuracy ?? Infinity) <= BEST_METRES)
    return undefined;
  const here = { west: longitude, south: latitude, east: longitude + 1e-6, north: latitude + 1e-6 };
  const grid = [...rowsOf("grids", datumOf(definition) ?? "-")].find(
    ([, , area]) => overlap(parseArea(area) as AreaOfUse, here) > 0,
  );
  if (!grid) return undefined;
  const now = !helmert
    ? "it is taken as WGS 84, and may lie hundreds of metres out"
    : `${helmert.name} places it ${accuracy === undefined ? "with no stated accuracy" : `to about ${accuracy} m`}`;
  return `its datum needs a grid, such as that of ${grid[0]}, good to ${grid[1]} m; without one, ${now}. Give a DatumTransformation an NTv2 grid`;
}
