import { findCrs } from "./crs.js";
import { termsOf } from "./definition.js";
import type { Point } from "./rect.js";

/** Parameters that were rounded when they were written move a point by less. */
const TOLERANCE_METRES = 0.25;

/** Whether two systems put the same coordinates on the same ground. False if either cannot be placed. */
export function isSameGround(firstId: string, secondId: string): boolean {
  if (firstId === secondId) return true;
  const [first, second] = [findCrs(firstId), findCrs(secondId)];
  if (!first || !second) return false;
  const { area, definition, metresPerUnit } = first;
  const { x_0 = 0, y_0 = 0 } = termsOf(definition);
  // Away from the origin, where scales and ellipsoids tell.
  const point: Point | undefined = area
    ? first.fromWgs84(area.west, (area.south + 3 * area.north) / 4)
    : [(Number(x_0) + 1e5) / metresPerUnit, (Number(y_0) + 3e5) / metresPerUnit];
  const place = point && first.toWgs84(...point);
  const again = place && second.fromWgs84(...place);
  return !!point && !!again && Math.hypot(again[0] - point[0], again[1] - point[1]) * metresPerUnit < TOLERANCE_METRES;
}
