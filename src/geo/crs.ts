import { LRUCache } from "lru-cache";
import proj4 from "proj4";
import { quote, SkyquiltError } from "../base/errors.js";
import { findCrsEntry } from "./crs-table.js";
import type { Point } from "./rect.js";

export const WGS84 = "EPSG:4326";
export const WEB_MERCATOR = "EPSG:3857";
export const EARTH_RADIUS = 6378137;
export const HALF_WORLD = Math.PI * EARTH_RADIUS;

/** Undefined where the point has no place in the other system. */
export type Projector = (x: number, y: number) => Point | undefined;

/** Coordinates are always easting or longitude first, whatever the official order. */
export interface Crs {
  /** A code such as `EPSG:32618`, or for a system that has none its PROJ string. */
  readonly id: string;
  readonly name: string;
  /** All that decides where points land, for cache keys. */
  readonly definition: string;
  readonly geographic: boolean;
  /** Whether the official axis order has northing or latitude first. */
  readonly northFirst: boolean;
  /** For degrees, along the equator. */
  readonly metresPerUnit: number;
  /** The width of the world, where x repeats. */
  readonly period?: number;
  readonly toWgs84: Projector;
  readonly fromWgs84: Projector;
}

const RADIANS = Math.PI / 180;
const ALIASES: Readonly<Record<string, string>> = {
  "EPSG:900913": WEB_MERCATOR,
  "EPSG:102100": WEB_MERCATOR,
  "EPSG:102113": WEB_MERCATOR,
  "EPSG:3785": WEB_MERCATOR,
};

const known = new LRUCache<string, Crs>({ max: 256 });

/** Takes a code in any of its usual spellings, or a PROJ string. Throws for a system that we cannot place. */
export function getCrs(id: string): Crs {
  let crs = known.get(id);
  if (!crs) {
    crs = id.startsWith("+") ? build(id, "custom", false, id) : fromCode(id);
    known.set(id, crs);
  }
  return crs;
}

/** For requests, which may name a system by its code only. */
export function findCrsByCode(code: string): Crs | undefined {
  try {
    return code.startsWith("+") ? undefined : getCrs(code);
  } catch {
    return undefined;
  }
}

function fromCode(spelling: string): Crs {
  if (/^(CRS:84|OGC:CRS84|urn:ogc:def:crs:OGC:[\d.]*:CRS84)$/i.test(spelling))
    return { ...getCrs(WGS84), northFirst: false };
  const [, authority, number] = /^(?:urn:ogc:def:crs:)?(EPSG|ESRI):(?:[\d.]*:)?(\d+)$/i.exec(spelling) ?? [];
  const written = `${authority?.toUpperCase()}:${Number(number)}`;
  const code = ALIASES[written] ?? written;
  const entry = findCrsEntry(code);
  if (!entry) throw new SkyquiltError("unsupported", `the coordinate system ${quote(spelling)} is not known`);
  return build(code, entry.name, entry.northFirst, entry.definition);
}

function build(id: string, name: string, northFirst: boolean, definition: string): Crs {
  const geographic = definition.includes("+proj=longlat");
  const metresPerUnit = geographic ? HALF_WORLD / 180 : Number(/\+to_meter=(\S+)/.exec(definition)?.[1] ?? 1);
  const period = geographic ? 360 : id === WEB_MERCATOR ? 2 * HALF_WORLD : undefined;
  const described = { id, name, definition, geographic, northFirst, metresPerUnit, period };
  if (id === WGS84) return { ...described, toWgs84: onEarth, fromWgs84: onEarth };
  if (id === WEB_MERCATOR) return { ...described, toWgs84: fromWebMercator, fromWgs84: toWebMercator };

  const converter = proj4(WGS84, definition);
  const forward = guarded((point) => converter.forward(point));
  const inverse = guarded((point) => converter.inverse(point));
  return {
    ...described,
    toWgs84: thereAndBack(inverse, forward, 100 / metresPerUnit, period),
    fromWgs84: thereAndBack(forward, inverse, 1e-3, 360),
  };
}

const onEarth: Projector = (longitude, latitude) =>
  Math.abs(latitude) <= 90 + 1e-9 ? [longitude, latitude] : undefined;

const fromWebMercator: Projector = (x, y) => [
  x / EARTH_RADIUS / RADIANS,
  Math.atan(Math.sinh(y / EARTH_RADIUS)) / RADIANS,
];

const toWebMercator: Projector = (longitude, latitude) =>
  Math.abs(latitude) < 90
    ? [longitude * RADIANS * EARTH_RADIUS, Math.asinh(Math.tan(latitude * RADIANS)) * EARTH_RADIUS]
    : undefined;

function guarded(convert: (point: number[]) => number[]): Projector {
  return (x, y) => {
    try {
      const [u, v] = convert([x, y]);
      return Number.isFinite(u) && Number.isFinite(v) ? [u, v] : undefined;
    } catch {
      return undefined;
    }
  };
}

/** Outside their domain, projections return plausible numbers. Only a point that comes back is real. */
function thereAndBack(there: Projector, back: Projector, tolerance: number, period?: number): Projector {
  return (x, y) => {
    const result = there(x, y);
    const again = result && back(result[0], result[1]);
    if (!again || Math.abs(again[1] - y) > tolerance) return undefined;
    const drift = period ? again[0] - x - Math.round((again[0] - x) / period) * period : again[0] - x;
    const atPole = period === 360 && Math.abs(y) > 89.99;
    return Math.abs(drift) <= tolerance || atPole ? result : undefined;
  };
}
