import { type Affine, chain, translation } from "../../geo/affine.js";
import type { Georeference } from "../../stages/georeference.js";
import type { Directory } from "./directory.js";
import { crsOfGeoKeys } from "./geokeys.js";
import { GEO_KEY, TAG } from "./tags.js";

const PIXEL_IS_POINT = 2;
const MOST_KEYS = 256;

export async function readGeoTiff(directory: Directory): Promise<Georeference> {
  const table = await directory.numbers(TAG.geoKeyDirectory, 0, 4 + 4 * MOST_KEYS);
  const doubles = await directory.numbers(TAG.geoDoubles, 0, 4 * MOST_KEYS);
  const keys = new Map<number, number[]>();
  for (let at = 4; at + 3 < table.length; at += 4) {
    const [key, tag, count, value] = table.slice(at, at + 4);
    if (tag === 0) keys.set(key, [value]);
    else if (tag === TAG.geoDoubles) keys.set(key, doubles.slice(value, value + count));
  }
  const transform = await readTransform(directory);
  const fromCentres = keys.get(GEO_KEY.rasterType)?.[0] === PIXEL_IS_POINT;
  return {
    crs: crsOfGeoKeys(keys, await directory.text(TAG.geoText)),
    transform: transform && fromCentres ? chain(translation(-0.5, -0.5), transform) : transform,
  };
}

async function readTransform(directory: Directory): Promise<Affine | undefined> {
  const [sizeX, signedY] = await directory.numbers(TAG.modelPixelScale, 0, 2);
  const [column, row, , x, y] = await directory.numbers(TAG.modelTiepoint, 0, 6);
  // Like GDAL, we take a negative scale for a writer's slip, and the image for north-up.
  const sizeY = Math.abs(signedY);
  if (sizeX && sizeY && y !== undefined) return [x - column * sizeX, sizeX, 0, y + row * sizeY, 0, -sizeY];
  const matrix = await directory.numbers(TAG.modelTransformation, 0, 17);
  return matrix.length === 16 ? [matrix[3], matrix[0], matrix[1], matrix[7], matrix[4], matrix[5]] : undefined;
}
