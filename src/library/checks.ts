import { badArgument } from "../base/errors.js";
import { RESAMPLINGS } from "../raster/resampling.js";
import { SAMPLE_TYPES } from "../raster/sample-types.js";
import type { Layout, Range, Resampling } from "./types.js";

export const LONGEST_SIDE = 2 ** 31 - 1;

export function integer(name: string, value: number, least: number, most: number = LONGEST_SIDE): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw badArgument(name, value, `an integer from ${least} to ${most}`);
}

export function positive(name: string, value: number): number {
  if (Number.isFinite(value) && value > 0) return value;
  throw badArgument(name, value, "a number above 0");
}

export function oneOf<T extends string>(name: string, value: T, choices: readonly T[]): T {
  if (choices.includes(value)) return value;
  throw badArgument(name, value, `one of ${choices.join(", ")}`);
}

export function checkResampling(resampling: Resampling = "bilinear"): Resampling {
  return oneOf("resampling", resampling, RESAMPLINGS);
}

export function checkRange(name: string, range: Range | undefined): void {
  if (range !== undefined && !(range?.length === 2 && range.every(Number.isFinite) && range[0] < range[1]))
    throw badArgument(name, range, "a minimum and a greater maximum");
}

export function checkLayout({ width, height, bands, type }: Layout): Layout {
  return {
    width: integer("width", width, 1),
    height: integer("height", height, 1),
    bands: integer("bands", bands, 1, 4096),
    type: oneOf("type", type, SAMPLE_TYPES),
  };
}

export function checkBands(chosen: readonly number[], { bands }: Layout): number[] {
  if (!Array.isArray(chosen) || chosen.length === 0) throw badArgument("bands", chosen, "a list of at least one band");
  return chosen.map((band) => integer("A band", band, 0, bands - 1));
}
