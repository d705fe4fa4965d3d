import { EARTH_RADIUS } from "./crs.js";
import type { Point } from "./rect.js";
import { nearest } from "./reproject.js";

const RADIANS = Math.PI / 180;
/** WGS 84's first eccentricity, squared. */
const E2 = 0.00669437999014;
/** A piece this many degrees long is as good as straight. */
const SHORT = 0.05;
const MOST_PIECES = 100_000;

/** Evenly spaced along a line that is straight in degrees between its points, with the metres from its start. */
export function pointsAlong(line: readonly Point[], count: number): { point: Point; distance: number }[] {
  const course = [{ point: line[0], distance: 0 }];
  for (const [longitude, latitude] of line.slice(1)) {
    const [x, y] = course[course.length - 1].point;
    // Across the antimeridian, it takes the short way.
    const [across, up] = [nearest(longitude, x, 360) - x, latitude - y];
    const pieces = Math.ceil(Math.min(Math.hypot(across, up) / SHORT, MOST_PIECES / line.length));
    for (let i = 1; i <= pieces; i++) {
      const length = metresOf(across / pieces, up / pieces, y + (up * (i - 0.5)) / pieces);
      course.push({
        point: [x + (across * i) / pieces, y + (up * i) / pieces],
        distance: course[course.length - 1].distance + length,
      });
    }
  }
  const total = course[course.length - 1].distance;
  let piece = 0;
  return Array.from({ length: count }, (_, i) => {
    const distance = (total * i) / (count - 1);
    while (piece + 2 < course.length && course[piece + 1].distance < distance) piece++;
    const [from, to = from] = course.slice(piece, piece + 2);
    const share = (distance - from.distance) / (to.distance - from.distance) || 0;
    const [x, y] = [0, 1].map((axis) => from.point[axis] + (to.point[axis] - from.point[axis]) * share);
    return { point: [Math.abs(x) > 180 ? nearest(x, 0, 360) : x, y], distance };
  });
}

/** On the ellipsoid, for a short step of so many degrees at that latitude. */
function metresOf(across: number, up: number, latitude: number): number {
  const squeeze = 1 - E2 * Math.sin(latitude * RADIANS) ** 2;
  const east = (across * Math.cos(latitude * RADIANS)) / Math.sqrt(squeeze);
  return EARTH_RADIUS * RADIANS * Math.hypot(east, (up * (1 - E2)) / squeeze ** 1.5);
}
