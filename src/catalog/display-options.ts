import type { StyleSettings } from "../config/settings/styles.js";
import type { CatalogSettings } from "../config/settings/tables.js";
import type { DisplayOptions, Range } from "../stages/display.js";

/** With no-data taken exactly. What a style leaves out is the catalog's. */
export function displayOptions(
  { bands, dynamicRange, useBlackNoData, noData }: CatalogSettings,
  automaticRange?: Range,
  style?: StyleSettings,
): DisplayOptions {
  const { minimum, maximum } = (style?.minimum === undefined ? dynamicRange : style) ?? {};
  return {
    bands: (style?.bands ?? bands)?.map((band) => band - 1),
    range: minimum === undefined || maximum === undefined ? undefined : [minimum, maximum],
    automaticRange,
    blackIsNoData: useBlackNoData,
    noData,
  };
}
