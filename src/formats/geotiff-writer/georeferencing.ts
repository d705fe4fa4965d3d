import { type Affine, isUpright } from "../../geo/affine.js";
import { type Crs, getCrs } from "../../geo/crs.js";
import type { Place } from "../reader.js";
import { TAG } from "../tiff/tags.js";
import { asciiEntry, type Entry } from "./directory.js";

const [DOUBLE_PARAMETERS, ASCII_PARAMETERS] = [34736, 34737];
const USER_DEFINED = 32767;
const [PROJECTED, GEOGRAPHIC] = [1, 2];
const [PIXEL_IS_AREA, METRE, DEGREE] = [1, 9001, 9102];

const KEY = {
  modelType: 1024,
  rasterType: 1025,
  citation: 1026,
  geographicCrs: 2048,
  datum: 2050,
  angularUnits: 2054,
  ellipsoid: 2056,
  semiMajorAxis: 2057,
  semiMinorAxis: 2058,
  toWgs84: 2062,
  projectedCrs: 3072,
  projection: 3074,
  method: 3075,
  linearUnits: 3076,
  linearUnitSize: 3077,
  falseEasting: 3082,
  falseNorthing: 3083,
} as const;

/** A code, some numbers, or text. */
type Key = readonly [key: number, value: number | readonly number[] | string];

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
  mill: [20, FROM_CENTRE],
  ortho: [21, FROM_CENTRE],
  poly: [22, FROM_ORIGIN],
  robin: [23, { lon_0: 3088 }],
  sinu: [24, { lon_0: 3088 }],
  cea: [28, { lon_0: 3080, lat_ts: 3078 }],
};

export function georeferencing({ transform, crs }: Place): Entry[] {
  return transform ? [...placement(transform), ...(crs ? packKeys(keysOf(crs)) : [])] : [];
}

function placement(t: Affine): Entry[] {
  if (!isUpright(t) || t[1] < 0 || t[5] > 0)
    return [[TAG.modelTransformation, "double", [t[1], t[2], 0, t[0], t[4], t[5], 0, t[3], 0, 0, 0, 0, 0, 0, 0, 1]]];
  return [
    [TAG.modelPixelScale, "double", [t[1], -t[5], 0]],
    [TAG.modelTiepoint, "double", [0, 0, 0, t[0], t[3], 0]],
  ];
}

function keysOf(id: string): Key[] {
  let crs: Crs;
  try {
    crs = getCrs(id);
  } catch {
    // A file may name a system that we cannot place, and still be shown in its own pixels.
    return [[KEY.citation, id]];
  }
  const code = Number(/^EPSG:(\d+)$/.exec(crs.id)?.[1]);
  const kind: Key = [KEY.modelType, crs.geographic ? GEOGRAPHIC : PROJECTED];
  if (code < USER_DEFINED) return [kind, [crs.geographic ? KEY.geographicCrs : KEY.projectedCrs, code]];
  const spelledOut = spellOut(crs);
  return [[KEY.citation, crs.id], ...(spelledOut ? [kind, ...spelledOut] : [])];
}

/** Undefined for a system that GeoTIFF's keys cannot state. */
function spellOut({ definition, geographic, metresPerUnit }: Crs): Key[] | undefined {
  const terms = Object.fromEntries(
    Array.from(definition.matchAll(/\+(\w+)=(\S+)/g), ([, name, value]) => [name, value]),
  );
  if (!terms.a || terms.pm || terms.axis) return undefined;
  const major = Number(terms.a);
  const earth: Key[] = [
    [KEY.geographicCrs, USER_DEFINED],
    [KEY.datum, USER_DEFINED],
    [KEY.angularUnits, DEGREE],
    [KEY.ellipsoid, USER_DEFINED],
    [KEY.semiMajorAxis, [major]],
    [KEY.semiMinorAxis, [Number(terms.rf) ? major * (1 - 1 / Number(terms.rf)) : Number(terms.b ?? major)]],
  ];
  if (terms.towgs84) earth.push([KEY.toWgs84, terms.towgs84.split(",").map(Number)]);
  if (geographic) return earth;

  let name = terms.proj;
  terms.k_0 ??= terms.k;
  if (name === "lcc" && !terms.lat_2) name = "lcc with one parallel";
  if (name === "stere" && Math.abs(Number(terms.lat_0)) === 90) {
    name = "polar stere";
    terms.lat_ts ??= terms.lat_0;
  }
  if (!Object.hasOwn(METHODS, name)) return undefined;
  const [method, parameters] = METHODS[name];
  const units: Key[] =
    metresPerUnit === 1
      ? [[KEY.linearUnits, METRE]]
      : [
          [KEY.linearUnits, USER_DEFINED],
          [KEY.linearUnitSize, [metresPerUnit]],
        ];
  return [
    ...earth,
    ...units,
    [KEY.projectedCrs, USER_DEFINED],
    [KEY.projection, USER_DEFINED],
    [KEY.method, method],
    [KEY.falseEasting, [Number(terms.x_0 ?? 0) / metresPerUnit]],
    [KEY.falseNorthing, [Number(terms.y_0 ?? 0) / metresPerUnit]],
    ...Object.entries(parameters).flatMap(([term, key]): Key[] => (terms[term] ? [[key, [Number(terms[term])]]] : [])),
  ];
}

function packKeys(given: readonly Key[]): Entry[] {
  const keys = [[KEY.rasterType, PIXEL_IS_AREA] as Key, ...given].sort(([a], [b]) => a - b);
  const table = [1, 1, 0, keys.length];
  const doubles: number[] = [];
  let text = "";
  for (const [key, value] of keys) {
    if (typeof value === "number") table.push(key, 0, 1, value);
    else if (typeof value === "string") {
      table.push(key, ASCII_PARAMETERS, value.length + 1, text.length);
      text += `${value}|`;
    } else {
      table.push(key, DOUBLE_PARAMETERS, value.length, doubles.length);
      doubles.push(...value);
    }
  }
  const entries: Entry[] = [[TAG.geoKeyDirectory, "short", table]];
  if (doubles.length > 0) entries.push([DOUBLE_PARAMETERS, "double", doubles]);
  if (text) entries.push(asciiEntry(ASCII_PARAMETERS, text));
  return entries;
}
