import { placingFields } from "../config/settings/placing.js";
import type { StyleSettings } from "../config/settings/styles.js";
import { DEFAULT_STYLE } from "../config/settings/styles.js";
import type { CatalogSettings } from "../config/settings/tables.js";
import type { DisplayOptions, Range } from "../stages/display.js";
import { rangeOf } from "../stages/paint/painter.js";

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
  "stac",
  "mask",
  ...(Object.keys(placingFields) as (keyof typeof placingFields)[]),
] as const;

/** What scans and stages may know of a catalog's settings. The others only publish it, and so apply at once. */
export type ImagerySettings = Pick<CatalogSettings, (typeof IMAGERY_FIELDS)[number]> &
  Partial<Pick<CatalogSettings, "bandRules" | "recognisesScenes" | "hasSceneDates">> & {
    readonly seams?: SeamSettings;
  };

/** Each is left out where it is off. */
export interface SeamSettings {
  readonly collars?: CatalogSettings["collars"];
  readonly balance?: { readonly reference?: string };
  readonly feather?: number;
  readonly cutlines?: CatalogSettings["cutlines"];
}

export function imageryOf(catalog: CatalogSettings): ImagerySettings {
  const { bandRules, recognisesScenes, collars, colorBalance, feather, cutlines } = catalog;
  const seams: SeamSettings = {
    collars: collars === "none" ? undefined : collars,
    balance: colorBalance?.isOn ? { reference: colorBalance.reference } : undefined,
    feather: feather?.pixels || undefined,
    cutlines,
  };
  return {
    ...(Object.fromEntries(IMAGERY_FIELDS.map((field) => [field, catalog[field]])) as unknown as ImagerySettings),
    // At their defaults these are left out, so that an index which was stored without them is served at once.
    ...(bandRules.length > 0 && { bandRules }),
    ...(!recognisesScenes && { recognisesScenes }),
    ...(Object.values(seams).some(Boolean) && { seams }),
  };
}

export function hasDates({ dateFromPath, hasSceneDates }: ImagerySettings): boolean {
  return !!dateFromPath || !!hasSceneDates;
}

/** Differs whenever a scan could find something else. */
export function scanStamp(imagery: ImagerySettings): string {
  return JSON.stringify({
    ...imagery,
    bufferMergeRule: undefined,
    mask: undefined,
    hasClasses: hasClasses(imagery) || undefined,
    resampling: imagery.resampling === "nearest",
    styles: imagery.styles
      .filter(showsBands)
      .map((style) => [style.name, displayOptions(imagery, undefined, style), ...(style.bands?.filter(isName) ?? [])]),
  });
}

const isName = (band: number | string): band is string => typeof band === "string";

/** Whether it may need an automatic stretch of its own. */
export function showsBands({ type, expression, colormap }: StyleSettings): boolean {
  return type === "bands" && !expression && !colormap;
}

/** Whether some style or band inside the files has classes, so that the files' overviews must be checked. */
export function hasClasses({ styles, bandRules }: ImagerySettings): boolean {
  return styles.some(({ type }) => type === "classes") || !!bandRules?.some((rule) => rule.isCategorical && !rule.file);
}

/** With no-data taken exactly. What a style leaves out is the catalog's. */
export function displayOptions(
  { bands, alpha, dynamicRange, useBlackNoData, noData, bandRules }: ImagerySettings,
  automaticRange?: Range,
  style?: StyleSettings,
): DisplayOptions {
  const numberOf = (band: number | string): number =>
    isName(band)
      ? (bandRules?.find(({ name }) => name === band)?.index ??
        (["red", "green", "blue"].indexOf(band) + 1 || Number(/^b(\d+)$/.exec(band)?.[1] ?? Infinity)))
      : band;
  return {
    bands: (style?.bands ?? bands)?.map((band) => numberOf(band) - 1),
    range: rangeOf((style?.type === "bands" && style.minimum !== undefined ? style : dynamicRange) ?? {}, 0),
    automaticRange,
    blackIsNoData: useBlackNoData,
    noData,
    alpha,
  };
}

export function defaultStyleOf({ styles }: ImagerySettings): StyleSettings | undefined {
  return styles.find(({ name }) => name === DEFAULT_STYLE);
}
