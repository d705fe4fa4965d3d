import { badArgument } from "../base/errors.js";
import { type Affine, northUp } from "../geo/affine.js";
import type { Box } from "../geo/rect.js";
import { integer, positive } from "./checks.js";
import type { Bounds } from "./types.js";

export interface Grid {
  readonly transform: Affine;
  readonly width: number;
  readonly height: number;
}

export function boxOfBounds(name: string, bounds: Bounds): Box {
  const [minX, minY, maxX, maxY] = Array.isArray(bounds) && bounds.length === 4 ? bounds : [0, 0, 0, 0];
  if (!(minX < maxX && minY < maxY && bounds.every(Number.isFinite)))
    throw badArgument(name, bounds, "four numbers, west,south,east,north, with the lesser of each pair first");
  return { minX, minY, maxX, maxY };
}

/** A size spans the box exactly, and one side of it is enough. Else the box grows to hold whole square pixels. */
export function gridOver(box: Box, resolution: number, width?: number, height?: number): Grid {
  const [across, down] = [box.maxX - box.minX, box.maxY - box.minY];
  if (width !== undefined || height !== undefined) {
    const other = (side: number, ratio: number): number => Math.max(1, Math.round(side * ratio));
    const columns = integer("width", width ?? other(integer("height", height as number, 1), across / down), 1);
    const rows = integer("height", height ?? other(columns, down / across), 1);
    return { transform: northUp(box, columns, rows), width: columns, height: rows };
  }
  const count = (length: number): number => Math.max(1, Math.ceil(length / positive("resolution", resolution) - 1e-3));
  return {
    transform: [box.minX, resolution, 0, box.maxY, 0, -resolution],
    width: integer("The width at that resolution", count(across), 1),
    height: integer("The height at that resolution", count(down), 1),
  };
}
