import { cutlineOf, shapeOf } from "../../config/geojson.js";
import { WGS84 } from "../../geo/crs.js";
import type { Cutline } from "../../geo/cutline.js";
import { boxAround } from "../../geo/rect.js";

/** A request's polygons. A cutline ends at 180°, so one that runs on past it is given again from the other side. */
export function zoneOf(document: unknown): Cutline {
  const zone = cutlineOf(document);
  if (zone.crs !== WGS84 || Math.max(-zone.box.minX, zone.box.maxX) <= 180) return zone;
  const coordinates = shapeOf(document).polygons.flatMap((rings) => {
    const { minX, maxX } = boxAround(rings.flat());
    const shifts = [0, ...(maxX > 180 ? [-360] : []), ...(minX < -180 ? [360] : [])];
    return shifts.map((by) => rings.map((ring) => ring.map(([x, y]) => [Math.max(-360, Math.min(360, x + by)), y])));
  });
  return cutlineOf({ type: "MultiPolygon", coordinates });
}
