import type { Coordinate } from "ol/coordinate.js";
import { boundingExtent, type Extent, getCenter } from "ol/extent.js";
import { addCoordinateTransforms, addProjection, fromLonLat, Projection, toLonLat, transform } from "ol/proj.js";
import proj4 from "proj4";
import type { SystemEntry } from "./service.js";

export const WGS84 = "EPSG:4326";
export const WEB_MERCATOR = "EPSG:3857";

const SIDE_STEPS = 8;

const defined = new Set([WGS84, WEB_MERCATOR]);

/** The server's definitions replace OpenLayers' own, which for UTM are only approximate. */
export function defineSystems(systems: readonly SystemEntry[]): void {
  for (const { code, definition, geographic, metresPerUnit } of systems) {
    if (defined.has(code)) continue;
    defined.add(code);
    addProjection(new Projection({ code, units: geographic ? "degrees" : "m", metersPerUnit: metresPerUnit }));
    const converter = proj4(WGS84, definition);
    // Unless told to, proj4 passes over axes that point west or south.
    const [forward, inverse] = [
      guarded((point) => converter.forward(point, true)),
      guarded((point) => converter.inverse(point, true)),
    ];
    addCoordinateTransforms(WGS84, code, forward, inverse);
    // For a basemap's tiles.
    addCoordinateTransforms(
      WEB_MERCATOR,
      code,
      (point) => forward(toLonLat(point)),
      (point) => fromLonLat(inverse(point)),
    );
  }
}

function guarded(convert: (point: Coordinate) => Coordinate): (point: Coordinate) => Coordinate {
  return (point) => {
    try {
      const [x, y] = convert(point);
      return [x, y];
    } catch {
      return [Number.NaN, Number.NaN];
    }
  };
}

/** Undefined where the point has no place in the other system. */
export function moved(point: Coordinate, from: Projection | string, to: Projection | string): Coordinate | undefined {
  const result = transform(transform(point, from, WGS84), WGS84, to);
  return result.every(Number.isFinite) ? result : undefined;
}

/** Without those that have no place there. */
export function movedAll(
  points: readonly Coordinate[],
  from: Projection | string,
  to: Projection | string,
): Coordinate[] {
  return points.map((point) => moved(point, from, to)).filter((point) => point !== undefined);
}

/** A closed ring on the map, in degrees. Its longitudes run on across the antimeridian, and it takes in a pole that it circles. */
export function ringInDegrees(points: readonly Coordinate[], projection: Projection): Coordinate[] {
  const ring = movedAll(densified(points, SIDE_STEPS), projection, WGS84);
  if (isWorldWide(projection) || ring.length === 0) return ring;
  for (let i = 1; i < ring.length; i++) ring[i][0] -= 360 * Math.round((ring[i][0] - ring[i - 1][0]) / 360);
  const [first, last] = [ring[0], ring[ring.length - 1]];
  const pole = first[1] < 0 ? -90 : 90;
  if (Math.abs(last[0] - first[0]) > 180) ring.push([last[0], pole], [first[0], pole], first);
  const shift = 360 * Math.round(getCenter(boundingExtent(ring))[0] / 360);
  return ring.map(([longitude, latitude]) => [longitude - shift, latitude]);
}

/** Others fold back on themselves far from their middle. */
export function isWorldWide(projection: Projection): boolean {
  return projection.getCode() === WEB_MERCATOR || projection.getUnits() === "degrees";
}

export function ringOf([left, bottom, right, top]: Extent): Coordinate[] {
  return [
    [left, bottom],
    [right, bottom],
    [right, top],
    [left, top],
    [left, bottom],
  ];
}

/** With so many points on each side, so that it keeps its course in another projection. */
export function densified(path: readonly Coordinate[], steps: number): Coordinate[] {
  return path.flatMap(([x, y], i) => {
    const [nextX, nextY] = path[i + 1] ?? [x, y];
    return Array.from({ length: i + 1 < path.length ? steps : 1 }, (_, n) => [
      x + ((nextX - x) * n) / steps,
      y + ((nextY - y) * n) / steps,
    ]);
  });
}
