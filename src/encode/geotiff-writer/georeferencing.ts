import { GEO_KEY, TAG } from "../../formats/tiff/tags.js";
import { type Affine, isAxisAligned } from "../../geo/affine.js";
import type { Georeference } from "../../stages/georeference.js";
import { type Key, keysOf } from "./crs-keys.js";
import { asciiEntry, type Entry } from "./directory.js";

const PIXEL_IS_AREA = 1;

export function georeferencing({ transform, crs }: Georeference): Entry[] {
  return transform ? [...placement(transform), ...(crs ? packKeys(keysOf(crs)) : [])] : [];
}

function placement(t: Affine): Entry[] {
  if (!isAxisAligned(t) || t[1] < 0 || t[5] > 0)
    return [[TAG.modelTransformation, "double", [t[1], t[2], 0, t[0], t[4], t[5], 0, t[3], 0, 0, 0, 0, 0, 0, 0, 1]]];
  return [
    [TAG.modelPixelScale, "double", [t[1], -t[5], 0]],
    [TAG.modelTiepoint, "double", [0, 0, 0, t[0], t[3], 0]],
  ];
}

function packKeys(given: readonly Key[]): Entry[] {
  const keys = [[GEO_KEY.rasterType, PIXEL_IS_AREA] as Key, ...given].sort(([a], [b]) => a - b);
  const table = [1, 1, 0, keys.length];
  const doubles: number[] = [];
  let text = "";
  for (const [key, value] of keys) {
    if (typeof value === "number") table.push(key, 0, 1, value);
    else if (typeof value === "string") {
      table.push(key, TAG.geoText, value.length + 1, text.length);
      text += `${value}|`;
    } else {
      table.push(key, TAG.geoDoubles, value.length, doubles.length);
      doubles.push(...value);
    }
  }
  const entries: Entry[] = [[TAG.geoKeyDirectory, "short", table]];
  if (doubles.length > 0) entries.push([TAG.geoDoubles, "double", doubles]);
  if (text) entries.push(asciiEntry(TAG.geoText, text));
  return entries;
}
