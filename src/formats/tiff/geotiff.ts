import type { Affine } from "../../geo/affine.js";
import { chain, translation } from "../../geo/affine.js";
import type { ImageInfo } from "../../stages/image-info.js";
import type { Directory } from "./directory.js";
import { TAG } from "./tags.js";

const KEY = { modelType: 1024, rasterType: 1025, geographicCrs: 2048, projectedCrs: 3072 } as const;
const USER_DEFINED = 32767;
const PIXEL_IS_POINT = 2;
const GEOGRAPHIC_MODEL = 2;

export async function readGeoTiff(directory: Directory): Promise<Pick<ImageInfo, "transform" | "crs">> {
  const table = await directory.numbers(TAG.geoKeyDirectory);
  const keys = new Map<number, number>();
  for (let at = 4; at + 3 < table.length; at += 4) if (table[at + 1] === 0) keys.set(table[at], table[at + 3]);

  const code = keys.get(keys.get(KEY.modelType) === GEOGRAPHIC_MODEL ? KEY.geographicCrs : KEY.projectedCrs);
  const transform = await readTransform(directory);
  const fromCentres = keys.get(KEY.rasterType) === PIXEL_IS_POINT;
  return {
    crs: code && code !== USER_DEFINED ? `EPSG:${code}` : undefined,
    transform: transform && fromCentres ? chain(translation(-0.5, -0.5), transform) : transform,
  };
}

async function readTransform(directory: Directory): Promise<Affine | undefined> {
  const [sizeX, sizeY] = await directory.numbers(TAG.modelPixelScale);
  const [column, row, , x, y] = await directory.numbers(TAG.modelTiepoint, 0, 6);
  if (sizeX && sizeY && y !== undefined) return [x - column * sizeX, sizeX, 0, y + row * sizeY, 0, -sizeY];
  const matrix = await directory.numbers(TAG.modelTransformation);
  return matrix.length === 16 ? [matrix[3], matrix[0], matrix[1], matrix[7], matrix[4], matrix[5]] : undefined;
}
