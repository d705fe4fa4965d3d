import type { BlockRules, PixelCacheOptions } from "../cache/pixel-cache.js";
import type { Header } from "../catalog/index/header.js";
import { usableLevels } from "../catalog/index/header.js";
import { area } from "../geo/rect.js";
import type { Resampling } from "../raster/resampling.js";
import { completeLevels } from "../stages/pyramid.js";

export interface OverviewRules extends BlockRules, Pick<PixelCacheOptions, "planOf"> {
  readonly firstLevel: number;
}

export const ALWAYS_STORED = { tileWidth: 256, tileHeight: 256, utility: 0, maxMag: Infinity };
/** A file whose coarsest level is larger than this is given overviews. */
const LARGE_LEVEL = 2048 * 2048;
/** They start this many halvings further on, so they take a fiftieth of that level's raw size. */
const HALVINGS_NOT_KEPT = 3;

export function fileOverviewRules(header: Header, resampling: Resampling): OverviewRules | undefined {
  const { width, storage } = header;
  const levels = usableLevels(header, resampling);
  const coarsest = levels[levels.length - 1];
  if (area(coarsest.extent) <= LARGE_LEVEL) return undefined;
  const firstLevel = completeLevels(levels).indexOf(coarsest) + HALVINGS_NOT_KEPT;
  // A strip is decoded from side to side, so each is best used up by one wide block.
  const isInStrips = storage.blockSize[0] >= width;
  return { ...ALWAYS_STORED, firstLevel, ...(isInStrips && { tileWidth: 16384, tileHeight: 32 }) };
}

/** The least reduction at which one of these files has no level of its own to give. */
export function firstMadeScale(headers: readonly Header[], resampling: Resampling): number {
  return headers.reduce((least, header) => {
    const own = usableLevels(header, resampling);
    const made = completeLevels(own).find((level) => !own.includes(level));
    return Math.min(least, made?.scaleX ?? Infinity, made?.scaleY ?? Infinity);
  }, Infinity);
}
