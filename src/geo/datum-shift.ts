import { type AreaOfUse, parseArea, rowsOf } from "./crs-table.js";
import type { Point } from "./rect.js";

/** From longitude and latitude to the same, in degrees. */
export type Move = (longitude: number, latitude: number) => Point;

export interface DatumShift {
  readonly toWgs84: Move;
  readonly fromWgs84: Move;
}

/** A Helmert transformation from one datum to WGS 84. */
export interface Transformation {
  readonly code?: string;
  readonly name: string;
  /** As PROJ's `towgs84` has them: metres, arc seconds (position vector) and parts per million. */
  readonly terms: readonly number[];
  /** In metres, where EPSG gives it. */
  readonly accuracy?: number;
}

interface Listed extends Transformation {
  readonly area: AreaOfUse;
  /** In metres. NaN for one that is used only when the config names it. */
  readonly accuracy: number;
}

export interface Ellipsoid {
  readonly a: number;
  /** The square of the eccentricity. */
  readonly es: number;
}

const RADIANS = Math.PI / 180;
const WGS84_SHAPE: Ellipsoid = { a: 6378137, es: 0.0066943799901413165 };

export function transformationsOf(datum: string): Listed[] {
  return Array.from(rowsOf("shifts", datum), ([code, name, accuracy, area, terms]) => ({
    code,
    name,
    accuracy: Number.parseFloat(accuracy),
    area: parseArea(area) as AreaOfUse,
    terms: terms.split(",").map(Number),
  }));
}

/** Of those that cover about as much of the area as any does, the most accurate. One serves a whole system, so there is no seam. */
export function defaultTransformation(datum: string, area: AreaOfUse): Transformation | undefined {
  const rated = transformationsOf(datum)
    .filter(({ accuracy }) => accuracy >= 0)
    .map((listed) => ({ listed, cover: overlap(listed.area, area) }));
  const most = Math.max(...rated.map(({ cover }) => cover));
  return rated
    .filter(({ cover }) => cover > 0 && cover >= 0.8 * most)
    .sort((a, b) => a.listed.accuracy - b.listed.accuracy || b.cover - a.cover)[0]?.listed;
}

export function overlap(a: AreaOfUse, b: AreaOfUse): number {
  const east = (area: AreaOfUse): number => area.east + (area.east < area.west ? 360 : 0);
  const widths = [-360, 0, 360].map((turn) =>
    Math.max(0, Math.min(east(a) + turn, east(b)) - Math.max(a.west + turn, b.west)),
  );
  return (widths[0] + widths[1] + widths[2]) * Math.max(0, Math.min(a.north, b.north) - Math.max(a.south, b.south));
}

/** Undefined where it would move nothing. */
export function helmertShift(terms: readonly number[], shape: Ellipsoid): DatumShift | undefined {
  if (!terms.some(Boolean) && shape.a === WGS84_SHAPE.a && Math.abs(shape.es - WGS84_SHAPE.es) < 1e-10)
    return undefined;
  const [tx, ty, tz] = terms;
  const [rx, ry, rz] = [3, 4, 5].map((i) => ((terms[i] ?? 0) / 3600) * RADIANS);
  const scale = 1 + (terms[6] ?? 0) / 1e6;
  return {
    toWgs84(longitude, latitude) {
      const [x, y, z] = toGeocentric(longitude, latitude, shape);
      const [u, v, w] = [x - rz * y + ry * z, rz * x + y - rx * z, rx * y - ry * x + z];
      return toGeodetic(tx + scale * u, ty + scale * v, tz + scale * w, WGS84_SHAPE, longitude);
    },
    fromWgs84(longitude, latitude) {
      const [u, v, w] = toGeocentric(longitude, latitude, WGS84_SHAPE);
      const [x, y, z] = [(u - tx) / scale, (v - ty) / scale, (w - tz) / scale];
      return toGeodetic(x + rz * y - ry * z, y - rz * x + rx * z, ry * x - rx * y + z, shape, longitude);
    },
  };
}

export function toGeocentric(longitude: number, latitude: number, { a, es }: Ellipsoid): [number, number, number] {
  const sine = Math.sin(latitude * RADIANS);
  const normal = a / Math.sqrt(1 - es * sine * sine);
  const radius = normal * Math.cos(latitude * RADIANS);
  return [radius * Math.cos(longitude * RADIANS), radius * Math.sin(longitude * RADIANS), normal * (1 - es) * sine];
}

/** Bowring's formula. The longitude stays in the same turn of the globe as `near`. */
function toGeodetic(x: number, y: number, z: number, { a, es }: Ellipsoid, near: number): Point {
  const b = a * Math.sqrt(1 - es);
  const radius = Math.sqrt(x * x + y * y);
  const angle = Math.atan2(z * a, radius * b);
  const latitude = Math.atan2(z + (es / (1 - es)) * b * Math.sin(angle) ** 3, radius - es * a * Math.cos(angle) ** 3);
  const longitude = Math.atan2(y, x) / RADIANS;
  return [longitude + 360 * Math.round((near - longitude) / 360), latitude / RADIANS];
}
