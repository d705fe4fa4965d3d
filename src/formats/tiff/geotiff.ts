import { type Affine, chain, translation } from "../../geo/affine.js";
import { RPC_LENGTH } from "../../geo/rpc.js";
import type { ControlPoint, Georeference } from "../../stages/georeference.js";
import { byControlPoints, checkedRpcs, MOST_CONTROL_POINTS, orProblem, withRpcs } from "../placing/models.js";
import type { Directory } from "./directory.js";
import { crsOfGeoKeys } from "./geokeys.js";
import { GEO_KEY, TAG } from "./tags.js";

const PIXEL_IS_POINT = 2;
const MOST_KEYS = 256;
/** Column, row and depth, and then x, y and z. */
const TIE_POINT = 6;

export async function readGeoTiff(directory: Directory): Promise<Georeference> {
  const table = await directory.numbers(TAG.geoKeyDirectory, 0, 4 + 4 * MOST_KEYS);
  const doubles = await directory.numbers(TAG.geoDoubles, 0, 4 * MOST_KEYS);
  const keys = new Map<number, number[]>();
  const citations = await directory.text(TAG.geoText);
  let citation = "";
  for (let at = 4; at + 3 < table.length; at += 4) {
    const [key, tag, count, value] = table.slice(at, at + 4);
    if (tag === 0) keys.set(key, [value]);
    else if (tag === TAG.geoDoubles) keys.set(key, doubles.slice(value, value + count));
    else if (key === GEO_KEY.citation) citation = citations.slice(value, value + count);
  }
  const transform = await readTransform(directory);
  const fromCentres = keys.get(GEO_KEY.rasterType)?.[0] === PIXEL_IS_POINT;
  const place: Georeference = {
    ...crsOfGeoKeys(keys, citations, citation),
    transform: transform && fromCentres ? chain(translation(-0.5, -0.5), transform) : transform,
  };
  if (directory.count(TAG.rpcs) > 0) {
    // Two estimates of error come first.
    const read = (): Promise<number[]> => directory.numbers(TAG.rpcs, 0, RPC_LENGTH + 3);
    return orProblem(place, async () => withRpcs(place, checkedRpcs((await read()).slice(2), "its TIFF tag")));
  }
  if (transform || directory.count(TAG.modelTiepoint) < 2 * TIE_POINT) return place;
  return orProblem(place, async () =>
    byControlPoints(await readTiePoints(directory, fromCentres ? 0.5 : 0), place.crs, "its TIFF tag"),
  );
}

async function readTiePoints(directory: Directory, inset: number): Promise<ControlPoint[]> {
  const numbers = await directory.numbers(TAG.modelTiepoint, 0, TIE_POINT * (MOST_CONTROL_POINTS + 1));
  return Array.from({ length: Math.floor(numbers.length / TIE_POINT) }, (_, i) => {
    const [column, row, , x, y] = numbers.slice(TIE_POINT * i, TIE_POINT * (i + 1));
    return [column + inset, row + inset, x, y];
  });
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
