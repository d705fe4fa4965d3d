import { GEO_KEY, MODEL, UNIT, USER_DEFINED } from "../../formats/tiff/tags.js";
import { type Crs, getCrs } from "../../geo/crs.js";
import { termsOf } from "../../geo/definition.js";
import { type Projection, projectionOf } from "../../geo/projection.js";

/** A code, some numbers, or text. */
export type Key = readonly [key: number, value: number | readonly number[] | string];
type Terms = ReturnType<typeof termsOf>;

/** In degrees. */
const GRAD = 0.9;
const PARIS = { code: 8903, longitude: 2.33722917 };

const FROM_ORIGIN = { lon_0: 3080, lat_0: 3081 };
const FROM_CENTRE = { lon_0: 3088, lat_0: 3089 };
const PARALLELS = { lat_1: 3078, lat_2: 3079 };
const SCALE = { k_0: 3092 };

/** GeoTIFF's number for each of PROJ's methods, and its key for each parameter. */
const METHODS: Readonly<Record<string, readonly [method: number, keys: Readonly<Record<string, number>>]>> = {
  tmerc: [1, { ...FROM_ORIGIN, ...SCALE }],
  merc: [7, { ...FROM_ORIGIN, ...SCALE, lat_ts: 3078 }],
  lcc: [8, { ...PARALLELS, lon_0: 3084, lat_0: 3085 }],
  "lcc with one parallel": [9, { ...FROM_ORIGIN, ...SCALE }],
  laea: [10, FROM_CENTRE],
  aea: [11, { ...PARALLELS, ...FROM_ORIGIN }],
  aeqd: [12, FROM_CENTRE],
  eqdc: [13, { ...PARALLELS, ...FROM_ORIGIN }],
  stere: [14, { ...FROM_CENTRE, ...SCALE }],
  "polar stere": [15, { lon_0: 3095, lat_ts: 3081, ...SCALE }],
  sterea: [16, { ...FROM_ORIGIN, ...SCALE }],
  eqc: [17, { ...FROM_CENTRE, lat_ts: 3078 }],
  cass: [18, FROM_ORIGIN],
  "mill of equal area": [20, FROM_CENTRE],
  ortho: [21, FROM_CENTRE],
  poly: [22, FROM_ORIGIN],
  robin: [23, { lon_0: 3088 }],
  sinu: [24, { lon_0: 3088 }],
  cea: [28, { lon_0: 3080, lat_ts: 3078 }],
};

/** Terms that the projection's resolved ellipsoid, shift and unit stand for, and those that say nothing. */
const RESOLVED = /^(a|b|rf|R|ellps|datum|datum_id|towgs84|nadgrids|grid|units|to_meter|no_defs|wktext|type)$/;

/** By its code if that fits in a key; else spelled out; else as text, which only GDAL's kin read. */
export function keysOf(id: string): Key[] {
  let crs: Crs;
  try {
    crs = getCrs(id);
  } catch {
    // A file may name a system that we cannot place, and still be shown in its own pixels.
    return [[GEO_KEY.citation, id]];
  }
  const code = Number(/^EPSG:(\d+)$/.exec(crs.id)?.[1]);
  const kind: Key = [GEO_KEY.modelType, crs.geographic ? MODEL.geographic : MODEL.projected];
  if (code < USER_DEFINED) return [kind, [crs.geographic ? GEO_KEY.geographicCrs : GEO_KEY.projectedCrs, code]];
  const [terms, projection] = [termsOf(crs.definition), projectionOf(crs.definition)];
  const citation: Key = [GEO_KEY.citation, crs.id];
  if (crs.geographic)
    return [1, GRAD].includes(projection.unit)
      ? [citation, kind, ...earthKeys(terms, projection, projection.unit)]
      : [citation];
  const projected = projectionKeys(terms, projection.unit);
  if (projected) return [citation, kind, ...earthKeys(terms, projection, 1), ...projected];
  const text = `ESRI PE String = ${wktOf(terms, projection)}`;
  return [citation, [GEO_KEY.modelType, USER_DEFINED], [GEO_KEY.projectedCitation, text]];
}

/** `angle` is the unit: 1, or `GRAD`. */
function earthKeys(terms: Terms, { shape: { a, es }, shift, meridian }: Projection, angle: number): Key[] {
  const keys: Key[] = [[GEO_KEY.angleUnit, angle === 1 ? UNIT.degree : UNIT.grad]];
  const isWgs84 = terms.datum_id === "6326" || terms.datum?.toUpperCase() === "WGS84";
  if (isWgs84 && angle === 1 && !meridian) return [...keys, [GEO_KEY.geographicCrs, 4326]];
  keys.push(
    [GEO_KEY.geographicCrs, USER_DEFINED],
    [GEO_KEY.datum, USER_DEFINED],
    [GEO_KEY.ellipsoid, USER_DEFINED],
    [GEO_KEY.semiMajor, [a]],
    [GEO_KEY.semiMinor, [a * Math.sqrt(1 - es)]],
  );
  // GDAL takes a meridian's longitude for degrees whatever the unit, and grads go with Paris.
  if (Math.abs(meridian - PARIS.longitude) < 1e-7) keys.push([GEO_KEY.meridian, PARIS.code]);
  else if (meridian) keys.push([GEO_KEY.meridian, USER_DEFINED], [GEO_KEY.meridianLongitude, [meridian / angle]]);
  if (shift) keys.push([GEO_KEY.toWgs84, shift]);
  return keys;
}

/** Undefined unless the keys can state every term, since one that is left out would move the image. */
function projectionKeys(given: Terms, unit: number): Key[] | undefined {
  const { proj = "", x_0 = 0, y_0 = 0, pm: _, ...terms } = inGeoTiffsTerms(given);
  if (!Object.hasOwn(METHODS, proj)) return undefined;
  const [method, parameters] = METHODS[proj];
  const keys: Key[] = [
    [GEO_KEY.projectedCrs, USER_DEFINED],
    [GEO_KEY.conversion, USER_DEFINED],
    [GEO_KEY.method, method],
    [GEO_KEY.falseEasting, [Number(x_0) / unit]],
    [GEO_KEY.falseNorthing, [Number(y_0) / unit]],
    [GEO_KEY.unit, unit === 1 ? UNIT.metre : USER_DEFINED],
  ];
  if (unit !== 1) keys.push([GEO_KEY.unitSize, [unit]]);
  for (const [name, value] of Object.entries(terms)) {
    if (value === undefined || RESOLVED.test(name)) continue;
    if (Object.hasOwn(parameters, name)) keys.push([parameters[name], [Number(value)]]);
    else if (!["k_0=1", "lat_0=0", "lat_ts=0"].includes(`${name}=${Number(value)}`)) return undefined;
  }
  return keys;
}

/** GeoTIFF has no zones, and counts some of PROJ's methods as two. */
function inGeoTiffsTerms({ k, ...given }: Terms): Terms {
  const terms: Terms = { k_0: k, ...given };
  const { proj, zone, south, lat_0, lat_1, lat_2, R_A } = terms;
  if (proj === "utm") {
    const origin = { lon_0: `${6 * Number(zone) - 183}`, x_0: "500000", y_0: south === undefined ? "0" : "10000000" };
    return { ...terms, ...origin, proj: "tmerc", k_0: "0.9996", zone: undefined, south: undefined };
  }
  if (proj === "lcc" && !lat_2)
    return Number(lat_0) === Number(lat_1)
      ? { ...terms, proj: "lcc with one parallel", lat_1: undefined }
      : { ...terms, lat_2: lat_1 };
  if (proj === "stere" && Math.abs(Number(lat_0)) === 90)
    return { lat_ts: lat_0, ...terms, proj: "polar stere", lat_0: undefined };
  return proj === "mill" && R_A !== undefined ? { ...terms, proj: "mill of equal area", R_A: undefined } : terms;
}

/** As GDAL writes a projection that WKT 1 has no name for. */
function wktOf(terms: Terms, { shape: { a, es }, unit }: Projection): string {
  const text = Object.entries(terms)
    .filter(([name]) => name !== "datum_id" && name !== "grid" && !(name === "rf" && terms.f))
    .map(([name, value]) => (value ? `+${name}=${value}` : `+${name}`));
  const ellipsoid = `SPHEROID["unknown",${a},${es && 1 / (1 - Math.sqrt(1 - es))}]`;
  const base = `GEOGCS["unknown",DATUM["unknown",${ellipsoid}],PRIMEM["Greenwich",0],UNIT["degree",${Math.PI / 180}]]`;
  return `PROJCS["unknown",${base},PROJECTION["custom_proj4"],UNIT["unknown",${unit}],EXTENSION["PROJ4","${text.join(" ")}"]]`;
}
