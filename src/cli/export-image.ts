import { isWithin } from "../catalog/dates.js";
import type { Edition } from "../catalog/indexer.js";
import type { Crs } from "../geo/crs.js";
import type { Grid } from "../library/grid.js";
import { layerValues } from "../library/layer-image.js";
import { override } from "../library/overrides.js";
import type { Image } from "../library/types.js";
import { bytesPerSample, isFloat } from "../raster/sample-types.js";
import type { CatalogPipeline } from "../render/catalog-pipeline.js";
import type { Layer } from "../render/layers.js";

/** Without the files of other times, which then shape neither the export's extent nor its pixels' size. */
export function atLayersTime(edition: Edition, { choices }: Layer): Edition {
  const snapshots = new Map(edition.snapshots);
  for (const { catalog, time } of choices) {
    const all = snapshots.get(catalog);
    if (all) snapshots.set(catalog, { ...all, mosaics: all.mosaics.filter(({ date }) => isWithin(date, time)) });
  }
  return { ...edition, snapshots };
}

/**
 * The files' own values. A catalog's `NoData` replaces the value that they declare. GDAL judges each band by itself,
 * and would lose the red of pure red to a white no-data, so with several bands only the mask tells.
 */
export async function valuesImage(
  members: readonly CatalogPipeline[],
  crs: Crs,
  grid: Grid,
  bands: readonly number[] | undefined,
): Promise<Image> {
  const image = await layerValues(members, crs, grid, bands);
  const [{ catalog, snapshot }] = members;
  if (!catalog.noData) return image;
  const isOneValue = catalog.noData.length === 1 && snapshot.items.headers.every((header) => header.bands === 1);
  return override(image, { noData: isOneValue && holds(image, catalog.noData[0]) ? catalog.noData : undefined });
}

/** One `NoData` in `Globals` may meet types that have no such value. */
function holds({ type }: Image, value: number): boolean {
  if (isFloat(type)) return true;
  const count = 2 ** (8 * bytesPerSample(type));
  const least = type.startsWith("int") ? -count / 2 : 0;
  return Number.isInteger(value) && value >= least && value < least + count;
}
