import type { CatalogSettings } from "../config/settings/tables.js";
import type { DisplayOptions, Range } from "../stages/display.js";

/** With no-data taken exactly. */
export function displayOptions(
  { bands, dynamicRange, useBlackNoData }: CatalogSettings,
  automaticRange?: Range,
): DisplayOptions {
  return {
    bands: bands?.map((band) => band - 1),
    range: dynamicRange && [dynamicRange.minimum, dynamicRange.maximum],
    automaticRange,
    blackIsNoData: useBlackNoData,
  };
}
