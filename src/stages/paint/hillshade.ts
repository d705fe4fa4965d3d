import { apply, stepSizes } from "../../geo/affine.js";
import { EARTH_RADIUS, getCrs, WEB_MERCATOR } from "../../geo/crs.js";
import type { Point } from "../../geo/rect.js";
import type { Raster } from "../../raster/raster.js";
import type { Georeference } from "../georeference.js";
import type { PaintStyle } from "./painter.js";
import { opaque, type Painter, wordsOf } from "./painter.js";

const RADIANS = Math.PI / 180;

/** Horn's slope, lit from one side. As in gdaldem, full shadow is 1 and full light is 255. */
export function hillshade({ azimuth, altitude, zFactor }: PaintStyle, place: Georeference): Painter {
  const lightUp = Math.sin(altitude * RADIANS);
  const lightEast = Math.sin(azimuth * RADIANS) * Math.cos(altitude * RADIANS);
  const lightNorth = Math.cos(azimuth * RADIANS) * Math.cos(altitude * RADIANS);
  return {
    margin: 1,
    paint(values, picture) {
      const [heights, mask, words] = [
        values.samples() as Float32Array,
        (values.mask as Raster).bytes(),
        wordsOf(picture),
      ];
      const row = values.width;
      // At the edge of the data, the slope is taken to go on as it is on the other side.
      const beside = (at: number, step: number): number =>
        mask[at + step] ? heights[at + step] : mask[at - step] ? 2 * heights[at] - heights[at - step] : heights[at];
      for (let y = 0; y < picture.height; y++) {
        const [across, down] = groundSize(place, picture.y + y).map((metres) => zFactor / (8 * metres));
        for (let x = 0, at = (y + 1) * row + 1, to = (y * picture.stride) / 4; x < picture.width; x++, at++) {
          if (!mask[at]) continue;
          const rising = beside(at, 1 - row) - beside(at, row - 1);
          const falling = beside(at, row + 1) - beside(at, -row - 1);
          const east = across * (rising + falling + 2 * (beside(at, 1) - beside(at, -1)));
          const north = down * (rising - falling + 2 * (beside(at, -row) - beside(at, row)));
          const light = (lightUp - east * lightEast - north * lightNorth) / Math.sqrt(1 + east * east + north * north);
          const grey = light > 0 ? (1.5 + 254 * light) | 0 : 1;
          words[to + x] = opaque(grey, grey, grey);
        }
      }
    },
  };
}

/** Metres across and down a pixel of that row. Other projections are taken to be true to scale. */
function groundSize({ transform, crs: id }: Georeference, row: number): Point {
  if (!transform) return [1, 1];
  const crs = id ? getCrs(id) : undefined;
  const [across, down] = stepSizes(transform).map((size) => size * (crs?.metresPerUnit ?? 1));
  const y = apply(transform, 0, row + 0.5)[1];
  if (crs?.geographic) return [across * Math.max(1e-6, Math.cos(y * RADIANS)), down];
  const scale = crs?.id === WEB_MERCATOR ? Math.cosh(y / EARTH_RADIUS) : 1;
  return [across / scale, down / scale];
}
