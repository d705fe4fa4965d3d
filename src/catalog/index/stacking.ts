import { badFile } from "../../base/errors.js";
import { type Affine, stepSizes } from "../../geo/affine.js";
import { type Crs, getCrs } from "../../geo/crs.js";
import type { Box } from "../../geo/rect.js";
import { groundMetresPerUnit } from "../../geo/reproject.js";
import type { Item } from "./item.js";
import { findPlacement, NO_CRS, type PlacingRules } from "./placing.js";

/** An item that has a place on the map. */
export interface Placed {
  /** In the item table, which is in order of paths. */
  readonly index: number;
  readonly transform: Affine;
  readonly crs: Crs;
  readonly box: Box;
  /** In the CRS's units, to three digits, so that rounding noise does not decide which file is on top. */
  readonly resolution: number;
  readonly followsTerrain?: boolean;
}

/** Resolutions in different CRSs that are this close count as equal. */
const ALIKE = 1.02;

/** Throws with the cause if the item has no place. */
export function place(item: Item, index: number, rules: PlacingRules): Placed {
  const { grid: transform, footprint: box, followsTerrain } = findPlacement(item, rules);
  if (!item.header.crs) throw badFile(NO_CRS);
  const [across, down] = stepSizes(transform);
  const resolution = Number(Math.sqrt(across * down).toPrecision(3));
  return { index, transform, crs: getCrs(item.header.crs), box, resolution, followsTerrain };
}

/**
 * Sorts files into mosaics of one CRS each, the top one first and each with its top file first. Finer files are on
 * top, and among equals the later path. A CRS has a second mosaic only where another's resolution lies between.
 */
export function stack(placed: readonly Placed[]): Placed[][] {
  const metresPerUnit = new Map<string, number>();
  const tiers = new Map<string, { metres: number; files: Placed[] }>();
  for (const file of placed) {
    const { id } = file.crs;
    if (!metresPerUnit.has(id)) metresPerUnit.set(id, groundMetresPerUnit(file.box, file.crs));
    const key = `${file.resolution} ${id}`;
    if (!tiers.has(key)) tiers.set(key, { metres: file.resolution * (metresPerUnit.get(id) as number), files: [] });
    tiers.get(key)?.files.push(file);
  }

  let rankStart = 0;
  const ranked = [...tiers.values()]
    .sort((a, b) => a.metres - b.metres)
    .map(({ metres, files }, _, all) => {
      if (metres > rankStart * ALIKE) rankStart = metres;
      const hasRival = all.some(
        (other) =>
          other.files[0].crs.id !== files[0].crs.id && other.metres >= rankStart && other.metres <= rankStart * ALIKE,
      );
      return { rank: hasRival ? rankStart : metres, files: files.reverse() };
    })
    .sort((a, b) => a.rank - b.rank || b.files[0].index - a.files[0].index);

  const mosaics: Placed[][] = [];
  for (const { files } of ranked) {
    const last = mosaics.at(-1);
    if (last?.[0].crs.id === files[0].crs.id) mosaics[mosaics.length - 1] = last.concat(files);
    else mosaics.push(files);
  }
  return mosaics.map((files) => files.sort((a, b) => a.resolution - b.resolution || b.index - a.index));
}
