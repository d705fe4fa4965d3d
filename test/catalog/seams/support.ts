import { join } from "node:path";
import { writeGeoTiff } from "../../support/geotiff.js";
import { cropped, painted, pixelAt, waves } from "../../support/pictures.js";
import { NORTH, UTM, WEST } from "../../support/places.js";
import { eventually } from "../../support/server.js";

export const ALL = "<Collars>auto</Collars><ColorBalance>true</ColorBalance><Feather/>";
const GAINS = [1, 0.8, 1.15, 1.2, 0.9, 1.05, 0.85, 1.1, 0.95];
const CASTS = [
  [1.05, 1, 0.95],
  [1, 1, 1],
  [0.95, 1, 1.05],
  [1, 1.04, 0.96],
];

/** Far from black and white, so that any trace of a collar shows. */
export const ground = (x, y) => waves(x / 3, y / 3).map((value) => 70 + 0.45 * value);
export const graded = (picture, gains) =>
  painted(picture.width, picture.height, (x, y) =>
    gains.map((gain, i) => Math.min(255, Math.round(gain * pixelAt(picture, x, y)[i]))),
  );

/** Cuts a square picture into nine sheets of that size, each with its own gain and cast. */
export function writeSheets(folder, photo, size, nameOf = (i) => `${i}.tif`) {
  const step = (photo.width - size) / 2;
  return GAINS.map((gain, i) => {
    const [x, y] = [(i % 3) * step, Math.floor(i / 3) * step];
    const sheet = graded(
      cropped(photo, x, y, size, size),
      CASTS[i % 4].map((cast) => cast * gain),
    );
    return writeGeoTiff(join(folder, nameOf(i)), sheet, { west: WEST + x, north: NORTH - y });
  });
}

/** The spread, over blocks, of a map's brightness as a share of the photograph's. */
export function patchwork(map, photo) {
  const side = photo.width / 12;
  const mean = (picture, block, channel) => {
    const { data } = cropped(picture, (block % 12) * side, Math.floor(block / 12) * side, side, side);
    return data.reduce((sum, value, at) => sum + (at % 4 === channel ? value : 0), 0);
  };
  const variances = [0, 1, 2].map((channel) => {
    const logs = Array.from({ length: 144 }, (_, block) =>
      Math.log(mean(map, block, channel) / mean(photo, block, channel)),
    );
    const middle = logs.reduce((a, b) => a + b) / 144;
    return logs.reduce((sum, log) => sum + (log - middle) ** 2, 0) / 144;
  });
  return Math.sqrt(variances.reduce((a, b) => a + b) / 3);
}

/** In metres from the usual corner. */
export const square = (x, y, side) => [WEST + x, NORTH - y - side, WEST + x + side, NORTH - y];

/** Waits until a layer's answers are final. */
export const settled = (server, layer) =>
  eventually(`${layer} is measured`, async () => {
    const { status, headers } = await server.getMap(layer, UTM, square(0, 0, 8), 8, 8);
    return status === 200 && !/no-store/.test(headers.get("cache-control"));
  });
