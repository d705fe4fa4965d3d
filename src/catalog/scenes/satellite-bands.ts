// What is known of satellites' bands, by the common names that STAC gives them.
import type { Range } from "../../stages/display.js";
import type { Band } from "../index/scene.js";

const VISIBLE: Range = [0, 0.3];
/** Leaves reflect far more infrared than light. */
const INFRARED: Range = [0, 0.5];
const KELVIN: Range = [260, 330];

/** The gamma of bands that are shown in their fixed ranges. */
export const REFLECTANCE_GAMMA = 1.4;

/** Sentinel-2's scene classification. */
export const SCENE_CLASSES: Readonly<Record<number, string>> = {
  1: "Saturated or defective",
  2: "Dark area",
  3: "Cloud shadow",
  4: "Vegetation",
  5: "Not vegetated",
  6: "Water",
  7: "Unclassified",
  8: "Cloud, medium probability",
  9: "Cloud, high probability",
  10: "Thin cirrus",
  11: "Snow or ice",
};

/** By the band that tells. Landsat's bits 1 to 4 are the edge of a cloud, cirrus, cloud and its shadow. */
const CLOUDS: Readonly<Record<string, string>> = {
  scl: "scl in (3, 8, 9, 10)",
  qa_pixel: "(qa_pixel & 30) > 0",
  opaque_clouds: "opaque_clouds > 0 or cirrus_clouds > 0",
};

export function holdsClasses(name: string): boolean {
  return /^(scl|qa_\w+|\w+_clouds)$/.test(name);
}

/** For values that have been scaled to reflectance, or to kelvin. */
export function fixedRangeOf(name: string): Range | undefined {
  if (/^(coastal|blue|green|yellow|red|pan)$/.test(name)) return VISIBLE;
  if (/^(rededge\d*|nir\d*|swir\d*|cirrus)$/.test(name)) return INFRARED;
  return /^lwir\d*$/.test(name) ? KELVIN : undefined;
}

/** With the band `clouds`, which is 1 for cloud and its shadow, if one of these tells of them. */
export function withClouds(bands: readonly Band[]): readonly Band[] {
  const source = bands.find(({ name }) => Object.hasOwn(CLOUDS, name));
  if (!source || bands.some(({ name }) => name === "clouds")) return bands;
  const { name, step } = source;
  const clouds = { name: "clouds", number: 0, type: "uint8", range: [0, 1], step, expression: CLOUDS[name] } as const;
  return [...bands, { ...clouds, isCategorical: true, isExtra: true }];
}
