import { LRUCache } from "lru-cache";
import { quote, unsupported } from "../base/errors.js";
import { type AreaOfUse, type CrsEntry, findCrsEntry } from "./crs-table.js";
import { type DatumShift, defaultTransformation, helmertShift, type Transformation } from "./datum-shift.js";
import { termsOf } from "./definition.js";
import { gridShift, type ShiftGrid } from "./ntv2.js";
import { type Projection, type Projector, projectionOf } from "./projection.js";
import { restated } from "./restated.js";
import { isRotatedPole } from "./rotated-pole.js";

export type { AreaOfUse, Projector };

export const WGS84 = "EPSG:4326";
export const WEB_MERCATOR = "EPSG:3857";
export const EARTH_RADIUS = 6378137;
export const HALF_WORLD = Math.PI * EARTH_RADIUS;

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
  /** Where the system is meant to be used. Only those in the table have one. */
  readonly area?: AreaOfUse;
  /** Names the datum transformation in use. Undefined for systems on WGS 84. */
  readonly transformation?: string;
  /** That transformation's Helmert terms and accuracy. Undefined if there is none, or the config gives a grid. */
  readonly helmert?: Transformation;
  readonly toWgs84: Projector;
  readonly fromWgs84: Projector;
}

/** The config's choice for one datum. */
export interface DatumChoice {
  readonly transformation?: Transformation;
  readonly grid?: { readonly name: string; readonly version: string; readonly shifts: ShiftGrid };
}

const RADIANS = Math.PI / 180;
const WGS84_DATUM = "6326";
const ALIASES: Readonly<Record<string, string>> = Object.fromEntries(
  ["EPSG:900913", "EPSG:102100", "EPSG:102113", "EPSG:3785", "ESRI:102100", "ESRI:102113"].map((code) => [
    code,
    WEB_MERCATOR,
  ]),
);

const known = new LRUCache<string, Crs>({ max: 256 });
let customEntries: ReadonlyMap<string, CrsEntry> = new Map();
let datumChoices: ReadonlyMap<string, DatumChoice> = new Map();

/** Sets this thread's own systems, by code, and its choices, by the id of their datum. */
export function configureCrs(entries: ReadonlyMap<string, CrsEntry>, choices: ReadonlyMap<string, DatumChoice>): void {
  [customEntries, datumChoices] = [entries, choices];
  known.clear();
}

/** Takes a code in any of its usual spellings, or a PROJ string. Throws for a system that we cannot place. */
export function getCrs(id: string): Crs {
  let crs = known.get(id);
  if (!crs) {
    crs = id.startsWith("+") ? build(id, { name: "custom", northFirst: false, definition: id }) : fromCode(id);
    known.set(id, crs);
  }
  return crs;
}

/** For requests, which may name a system by its code only. */
export function findCrsByCode(code: string): Crs | undefined {
  return code.startsWith("+") ? undefined : findCrs(code);
}

export function findCrs(id: string): Crs | undefined {
  try {
    return getCrs(id);
  } catch {
    return undefined;
  }
}

function fromCode(spelling: string): Crs {
  if (
    /^(CRS:84|OGC:CRS84|urn:ogc:def:crs:OGC:[\d.]*:CRS84|https?:\/\/www.opengis.net\/def\/crs\/OGC\/[\d.]+\/CRS84)$/i.test(
      spelling,
    )
  )
    return { ...getCrs(WGS84), northFirst: false };
  const [, authority, number] =
    /^(?:urn:(?:x-)?ogc:def:crs:|https?:\/\/www.opengis.net\/def\/crs\/)?([a-z]+)[:/](?:[\d.]*[:/]){0,2}(\d+)$/i.exec(
      spelling,
    ) ?? [];
  const written = `${authority?.toUpperCase()}:${Number(number)}`;
  const code = ALIASES[written] ?? written;
  // ArcGIS writes its own codes with EPSG's prefix.
  const entry =
    customEntries.get(code) ??
    findCrsEntry(code) ??
    findCrsEntry(code.replace(/^EPSG(?=:(\d{6}|5[34]\d{3})$)/, "ESRI"));
  if (!entry)
    throw unsupported(`the coordinate system ${quote(spelling)} is not known, or its projection is not supported`);
  return build(code, entry);
}

function build(id: string, { name, northFirst, area, definition: given }: CrsEntry): Crs {
  const definition = restated(given);
  const named = { id, name, northFirst, area, definition };
  if (id === WGS84)
    return {
      ...named,
      geographic: true,
      metresPerUnit: HALF_WORLD / 180,
      period: 360,
      toWgs84: onEarth,
      fromWgs84: onEarth,
    };
  if (id === WEB_MERCATOR)
    return {
      ...named,
      geographic: false,
      metresPerUnit: 1,
      period: 2 * HALF_WORLD,
      toWgs84: fromWebMercator,
      fromWgs84: toWebMercator,
    };

  const projection = projectionOf(definition);
  const { toDegrees, fromDegrees, unit } = projection;
  const geographic = /\+proj=(longlat|latlong|lonlat)/.test(definition);
  const { shift, transformation, helmert, stamp = "" } = shiftOf(definition, projection, area);
  return {
    ...named,
    definition: definition + stamp,
    geographic,
    transformation,
    helmert,
    metresPerUnit: geographic ? (unit * HALF_WORLD) / 180 : unit,
    period: geographic ? 360 / unit : isRotatedPole(termsOf(definition)) ? 360 : undefined,
    toWgs84: shift ? composed(toDegrees, shift.toWgs84) : toDegrees,
    fromWgs84: shift ? composed(composed(onEarth, shift.fromWgs84), fromDegrees) : fromDegrees,
  };
}

/** EPSG's id of the datum that a PROJ string names, if any. */
export function datumOf(definition: string): string | undefined {
  const terms = termsOf(definition);
  return terms.datum_id ?? { WGS84: WGS84_DATUM, NAD83: "6269", NAD27: "6267" }[terms.datum?.toUpperCase() ?? ""];
}

function shiftOf(
  definition: string,
  { shape, shift: ownTerms }: Projection,
  area: AreaOfUse | undefined,
): { shift?: DatumShift; transformation?: string; helmert?: Transformation; stamp?: string } {
  const terms = termsOf(definition);
  const datum = datumOf(definition);
  if (datum === WGS84_DATUM || terms.nadgrids) return {};
  const { grid, transformation: chosen } = datumChoices.get(datum ?? "") ?? {};
  const own =
    ownTerms && (terms.towgs84 || !datum)
      ? { name: `the system's own terms, ${ownTerms}`, terms: ownTerms }
      : undefined;
  const helmert: Transformation | undefined =
    chosen ?? own ?? (datum ? defaultTransformation(datum, area ?? areaAround(terms)) : undefined);
  const shift = helmert && helmertShift(helmert.terms, shape);
  const name = helmert
    ? `${helmert.name}${helmert.code ? ` [${helmert.code}]` : ""}`
    : "none known: coordinates are taken as WGS 84";
  const stamp = helmert && helmert !== own ? ` +towgs84=${helmert.terms}` : "";
  return grid
    ? {
        shift: gridShift(grid.shifts, shift),
        transformation: `the grid ${grid.name}, and outside it ${name}`,
        stamp: `${stamp} +grid=${grid.version}`,
      }
    : { shift, transformation: name, helmert, stamp };
}

/** A guess at where a system with no area of use is used, from its origin. */
function areaAround(terms: Record<string, string | undefined>): AreaOfUse {
  const longitude = Number(terms.lon_0 ?? terms.lonc ?? Number(terms.zone) * 6 - 183) + (Number(terms.pm) || 0);
  const latitude = Number(terms.lat_1 ?? terms.lat_0);
  const [west, east] = Number.isNaN(longitude) ? [-180, 180] : [longitude - 2, longitude + 2];
  return latitude ? { west, east, south: latitude - 2, north: latitude + 2 } : { west, east, south: -90, north: 90 };
}

function composed(first: Projector, second: Projector): Projector {
  return (x, y) => {
    const point = first(x, y);
    return point && second(point[0], point[1]);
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
