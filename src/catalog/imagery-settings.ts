import { placingFields } from "../config/settings/placing.js";
import type { StyleSettings } from "../config/settings/styles.js";
import { DEFAULT_STYLE } from "../config/settings/styles.js";
import type { CatalogSettings } from "../config/settings/tables.js";
import type { DisplayOptions, Range } from "../stages/display.js";

const IMAGERY_FIELDS = [
  "name",
  "path",
  "followLinks",
  "s3",
  "spatialIndex",
  "include",
  "exclude",
  "dateFromPath",
  "defaultCrs",
  "cutline",
  "noData",
  "useBlackNoData",
  "bufferMergeRule",
  "bands",
  "alpha",
  "dynamicRange",
  "resampling",
  "styles",
  ...(Object.keys(placingFields) as (keyof typeof placingFields)[]),
] as const;

/** What scans and stages may know of a catalog's settings. The others only publish it, and so apply at once. */
export type ImagerySettings = Pick<CatalogSettings, (typeof IMAGERY_FIELDS)[number]>;

export function imageryOf(catalog: CatalogSettings): ImagerySettings {
  return Object.fromEntries(IMAGERY_FIELDS.map((field) => [field, catalog[field]])) as unknown as ImagerySettings;
}

/** Differs whenever a scan could find something else. */
export function scanStamp(imagery: ImagerySettings): string {
  return JSON.stringify({
    ...imagery,
    bufferMergeRule: undefined,
    resampling: imagery.resampling === "nearest",
    styles: imagery.styles
      .filter(({ type }) => type === "bands")
      .map((style) => [style.name, displayOptions(imagery, undefined, style)]),
  });
}

/** With no-data taken exactly. What a style leaves out is the catalog's. */
export function displayOptions(
  { bands, alpha, dynamicRange, useBlackNoData, noData }: ImagerySettings,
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
    alpha,
  };
}

export function defaultStyleOf({ styles }: ImagerySettings): StyleSettings | undefined {
  return styles.find(({ name }) => name === DEFAULT_STYLE);
}
