import { badFile } from "../../base/errors.js";
import { isInvertible } from "../../geo/affine.js";
import type { Crs } from "../../geo/crs.js";
import { groundOf, tangentAt } from "../../geo/fit/inverse.js";
import type { Point } from "../../geo/rect.js";
import { type Rpcs, rpcGround, rpcProjector } from "../../geo/rpc.js";
import type { Placement } from "../placement.js";
import { footprintAround, outlineOf, warpedPlacement } from "./warped-placement.js";

/** In metres. The footprint is found before the terrain is read, so it allows for at least this much relief either way. */
const LEAST_RELIEF = 500;

export interface RpcHeights {
  /** Where there is no terrain. */
  readonly constant: number | undefined;
  readonly followsTerrain: boolean;
}

/** In `crs`. Throws with the cause. */
export function rpcPlacement(rpcs: Rpcs, [width, height]: Point, crs: Crs, heights: RpcHeights): Placement {
  const { followsTerrain } = heights;
  const project = rpcProjector(rpcs);
  const ground = rpcGround(rpcs);
  // gdalwarp takes 0. Beside mountains that would draw part of the scene twice, so there its own mean height serves.
  const constant = heights.constant ?? (followsTerrain ? ground.height : 0);
  const toPixel = (x: number, y: number, metres: number = constant): Point | undefined => {
    const place = crs.toWgs84(x, y);
    return place && project(place[0], place[1], metres);
  };
  const start = crs.fromWgs84(...ground.centre);
  const step = (ground.degrees * 100) / crs.metresPerUnit;
  const groundAt = (pixel: Point, metres: number): Point | undefined =>
    start && groundOf((x, y) => toPixel(x, y, metres), pixel, start, step);

  const relief = Math.max(LEAST_RELIEF, 2 * ground.heightScale);
  const levels = followsTerrain ? [constant, ground.height - relief, ground.height + relief] : [constant];
  const edge = levels.flatMap((metres) => outlineOf(width, height, 8).map((pixel) => groundAt(pixel, metres)));
  const middle = groundAt([width / 2, height / 2], ground.height);
  const tangent = middle && tangentAt((x, y) => toPixel(x, y, ground.height), middle, step);
  if (!tangent || !isInvertible(tangent) || !edge.every((point) => point !== undefined))
    throw badFile("its RPCs give part of it no place on the ground");
  return warpedPlacement({
    stamp: `rpcs ${constant} ${followsTerrain}`,
    footprint: footprintAround(edge),
    tangent,
    squares: 4,
    sensor: followsTerrain
      ? { toWgs84: crs.toWgs84, toPixel: (x, y, metres = constant) => project(x, y, metres) }
      : undefined,
    toPixel,
    locate: (column, row) => groundAt([column, row], followsTerrain ? ground.height : constant),
  });
}
