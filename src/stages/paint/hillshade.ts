import { apply, stepSizes } from "../../geo/affine.js";
import { EARTH_RADIUS, getCrs, WEB_MERCATOR } from "../../geo/crs.js";
import type { Point } from "../../geo/rect.js";
import { sampleKernels } from "../../raster/sample-kernels.js";
import type { Georeference } from "../georeference.js";
import type { PaintStyle } from "./painter.js";
import { type Painter, rowOf } from "./painter.js";

const RADIANS = Math.PI / 180;

/** Lit from one side, as in gdaldem. */
export function hillshade({ azimuth, altitude, zFactor }: PaintStyle, place: Georeference): Painter {
  const lightUp = Math.sin(altitude * RADIANS);
  const lightEast = Math.sin(azimuth * RADIANS) * Math.cos(altitude * RADIANS);
  const lightNorth = Math.cos(azimuth * RADIANS) * Math.cos(altitude * RADIANS);
  const groundSizeOf = groundSizes(place);
  return {
    margin: 1,
    paint(values, picture) {
      const { hillshadeRow } = sampleKernels();
      for (let y = 0; y < picture.height; y++) {
        const [at, mask, to, width] = rowOf(values, picture, y);
        const [across, down] = groundSizeOf(picture.y + y);
        const [toEast, toNorth] = [zFactor / (8 * across), zFactor / (8 * down)];
        hillshadeRow(at, mask, to, width, values.width, toEast, toNorth, lightUp, lightEast, lightNorth);
      }
    },
  };
}

/** Metres across and down a pixel of a row. Other projections are taken to be true to scale. */
export function groundSizes({ transform, crs: id }: Georeference): (row: number) => Point {
  if (!transform) return () => [1, 1];
  const crs = id ? getCrs(id) : undefined;
  const [across, down] = stepSizes(transform).map((size) => size * (crs?.metresPerUnit ?? 1));
  return (row) => {
    const y = apply(transform, 0, row + 0.5)[1];
    if (crs?.geographic) return [across * Math.max(1e-6, Math.cos(y * RADIANS)), down];
    const scale = crs?.id === WEB_MERCATOR ? Math.cosh(y / EARTH_RADIUS) : 1;
    return [across / scale, down / scale];
  };
}
