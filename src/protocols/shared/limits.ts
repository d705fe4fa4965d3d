import { badArgument } from "../../base/errors.js";
import type { Box } from "../../geo/rect.js";

export const MOST_LAYERS = 32;
const FARTHEST_COORDINATE = 1e12;
/** A pixel narrower than this share of its coordinates is lost in a double's rounding. */
const FINEST_PIXEL = 1e-13;

/** Refuses a box that is empty, inverted, or beyond what arithmetic can place. */
export function checkBox(name: string, written: string | undefined, box: Box, width: number, height: number): Box {
  const { minX, minY, maxX, maxY } = box;
  if (!(minX < maxX && minY < maxY)) throw badArgument(name, written, "a box with each minimum below its maximum");
  const farthest = Math.max(-minX, maxX, -minY, maxY);
  if (farthest > FARTHEST_COORDINATE)
    throw badArgument(name, written, `coordinates within ±${FARTHEST_COORDINATE.toExponential()}`);
  const finest = Math.max(1, farthest) * FINEST_PIXEL;
  if (Math.min(maxX - minX, maxY - minY) < finest)
    throw badArgument(name, written, "a box large enough to tell its pixels apart");
  if (Math.min((maxX - minX) / width, (maxY - minY) / height) >= finest) return box;
  // GDAL gives any layer a billion pixels a side, and asks for a few of them. A little more ground looks the same.
  return { minX, minY, maxX: Math.max(maxX, minX + finest * width), maxY: Math.max(maxY, minY + finest * height) };
}
