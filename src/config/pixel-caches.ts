import type { Settings } from "./settings/tables.js";

/** The settings, with one change made to all three pixel caches. */
export function withPixelCaches(
  settings: Settings,
  change: Partial<Settings["diskCache"]["warpPixelCache"]>,
): Settings {
  const { imagePixelCache, indexPixelCache, warpPixelCache } = settings.diskCache;
  const changed = {
    imagePixelCache: { ...imagePixelCache, ...change },
    indexPixelCache: { ...indexPixelCache, ...change },
    warpPixelCache: { ...warpPixelCache, ...change },
  };
  return { ...settings, diskCache: { ...settings.diskCache, ...changed } };
}
