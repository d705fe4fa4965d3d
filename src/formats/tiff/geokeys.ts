import { LRUCache } from "lru-cache";
import { unsupported } from "../../base/errors.js";
import { findCrs } from "../../geo/crs.js";
import { findCrsEntry, findPart, identify, plainName } from "../../geo/crs-table.js";
import {
  definitionText,
  ellipsoidText,
  meridianText,
  type Parameters,
  projectionText,
  termsOf,
} from "../../geo/definition.js";
import { isSameGround } from "../../geo/same-ground.js";
import { crsOrName, type FoundCrs, findCrsInText, heedingName } from "../named-crs.js";
import { inUnit } from "../placing/state-plane.js";
import { citedStatePlane, citedUnit } from "./erdas-citation.js";
import { GEO_KEY, MODEL, UNIT, USER_DEFINED } from "./tags.js";

type Keys = ReadonlyMap<number, readonly number[]>;

const METHODS: Readonly<Record<number, string>> = {
  1: "Transverse Mercator",
  3: "Hotine Oblique Mercator",
  4: "Laborde Oblique Mercator",
  7: "Mercator",
  8: "Lambert Conformal Conic",
  9: "Lambert Conformal Conic",
  10: "Lambert Azimuthal Equal Area",
  11: "Albers",
  12: "Azimuthal Equidistant",
  13: "Equidistant Conic",
  14: "Stereographic",
  15: "Polar Stereographic",
  16: "Oblique Stereographic",
  17: "Equirectangular",
  18: "Cassini",
  19: "Gnomonic",
  20: "Miller Cylindrical",
  21: "Orthographic",
  22: "Polyconic",
  23: "Robinson",
  24: "Sinusoidal",
  25: "Van der Grinten",
  26: "New Zealand Map Grid",
  27: "Transverse Mercator South Orientated",
  28: "Cylindrical Equal Area",
  9815: "Oblique Mercator",
};

/** Writers disagree on which key holds an origin, so the first that is present counts. */
const PARAMETER_KEYS: Readonly<Record<string, readonly number[]>> = {
  lat_1: [3078],
  lat_2: [3079],
  lon_0: [3095, 3080, 3084, 3088],
  lat_0: [3081, 3085, 3089],
  x_0: [3082, 3090, 3086],
  y_0: [3083, 3091, 3087],
  k_0: [3092, 3093],
  alpha: [3094],
  gamma: [3096],
};

/** A delivery's files all say the same, and there may be a hundred thousand of them. */
const known = new LRUCache<string, FoundCrs>({ max: 256, maxSize: 2 ** 22, sizeCalculation: (_, key) => key.length });

/** `citations` is all the text of the keys, and `citation` that of the main one. */
export function crsOfGeoKeys(keys: Keys, citations: string, citation: string): FoundCrs {
  const key = `${[...keys].join(" ")} ${citation} ${citations}`;
  const found = known.get(key) ?? readKeys(keys, citations, citation);
  known.set(key, found);
  return found;
}

function readKeys(keys: Keys, citations: string, citation: string): FoundCrs {
  const isGeographic = keys.get(GEO_KEY.modelType)?.[0] === MODEL.geographic;
  const code = codeIn(keys, isGeographic ? GEO_KEY.geographicCrs : GEO_KEY.projectedCrs);
  if (code && isGeographic) return { crs: `EPSG:${code}` };
  if (code) return inCitedUnit(projectedByCode(code, keys, citations), citation);
  const esri = /ESRI PE String = ([^|]*)/.exec(citations)?.[1];
  if (esri) return findCrsInText(esri);
  const name = citations.split("|", 1)[0] || "user-defined";
  if (!isGeographic && !keys.has(GEO_KEY.method) && !codeIn(keys, GEO_KEY.conversion)) {
    const crs = crsOrName("State Plane", () => citedStatePlane(citations));
    return crs ? { crs: inUnit(crs, citedUnit(citation) ?? unitOf(keys)), placeCorrection: "cited-zone" } : {};
  }
  const crs = crsOrName(name, () => {
    const datum = datumOf(keys, citations, angleOf(keys));
    return identify(isGeographic ? definitionText(undefined, datum, angleOf(keys)) : spelledOut(keys, datum, 1));
  });
  return isGeographic ? { crs } : inCitedUnit(heedingName(crs, name), citation);
}

function inCitedUnit(found: FoundCrs, citation: string): FoundCrs {
  const crs = found.crs && inUnit(found.crs, citedUnit(citation));
  return crs === found.crs ? found : { crs, placeCorrection: "cited-unit" };
}

function codeIn(keys: Keys, key: number): number | undefined {
  const code = keys.get(key)?.[0];
  return code && code !== USER_DEFINED ? code : undefined;
}

function unitOf(keys: Keys): number | undefined {
  return Number(findPart("unit", codeIn(keys, GEO_KEY.unit))) || keys.get(GEO_KEY.unitSize)?.[0];
}

/** In degrees. */
function angleOf(keys: Keys): number {
  return keys.get(GEO_KEY.angleUnit)?.[0] === UNIT.grad ? 0.9 : 1;
}

function projectedByCode(code: number, keys: Keys, citations: string): FoundCrs {
  // Like GDAL, we take a withdrawn code for the one that corrected it.
  const listed = `EPSG:${findPart("successor", code) ?? code}`;
  // State Plane files often name the system in metres, and then say that they are in feet.
  const crs = inUnit(listed, unitOf(keys));
  const definition = findCrsEntry(crs)?.definition ?? (crs.startsWith("+") ? crs : undefined);
  const stated = definition && crsOrName("keys", () => overruled(definition, keys, citations));
  // Many writers spell out what the code already says, and some of them badly.
  if (stated && stated !== definition && findCrs(stated) && !isSameGround(crs, stated))
    return { crs: identify(stated), placeCorrection: "keys-over-code" };
  return findPart("former-successor", code) ? { crs, placeCorrection: "restored-code" } : { crs };
}

/** As in GDAL, a datum, ellipsoid or projection that the keys give replaces that of their code. */
function overruled(definition: string, keys: Keys, citations: string): string {
  const terms = termsOf(definition);
  if (terms.proj === "webmerc") return definition;
  const [own] = /\+a=.*?(?= \+to_meter| \+axis|$)/.exec(definition) as RegExpExecArray;
  const hasDatum = codeIn(keys, GEO_KEY.geographicCrs) ?? codeIn(keys, GEO_KEY.datum);
  const shape = findPart("ellipsoid", codeIn(keys, GEO_KEY.ellipsoid));
  const isOtherShape = shape && Math.abs(Number(termsOf(shape).a) - Number(terms.a)) > 1;
  const withoutShift = new Map([...keys].filter(([key]) => key !== GEO_KEY.toWgs84));
  const given = hasDatum ? datumOf(withoutShift, citations, angleOf(keys)) : isOtherShape ? shape : own;
  const datum = termsOf(given).datum_id === terms.datum_id && terms.datum_id ? own : given;
  const hasParameters = Object.values(PARAMETER_KEYS).some((names) => names.some((key) => keys.has(key)));
  return codeIn(keys, GEO_KEY.method) && hasParameters
    ? spelledOut(keys, datum, Number(terms.to_meter ?? 1))
    : definition.replace(own, datum);
}

function spelledOut(keys: Keys, datum: string, defaultUnit: number): string {
  const unit = unitOf(keys) ?? defaultUnit;
  const axes = keys.get(GEO_KEY.method)?.[0] === 27 ? "ws" : "en";
  return definitionText(projectionOf(keys, unit, angleOf(keys)), datum, unit, axes);
}

function projectionOf(keys: Keys, unit: number, angle: number): string {
  const listed = findPart("conversion", codeIn(keys, GEO_KEY.conversion));
  if (listed) return listed;
  const parameters: Parameters = {};
  for (const [name, candidates] of Object.entries(PARAMETER_KEYS)) {
    const value = candidates.map((key) => keys.get(key)?.[0]).find((found) => found !== undefined);
    if (value !== undefined) parameters[name] = value * (name === "k_0" ? 1 : /^[xy]/.test(name) ? unit : angle);
  }
  const method = keys.get(GEO_KEY.method)?.[0] ?? 0;
  return projectionText(METHODS[method] ?? `GeoTIFF method ${method}`, parameters);
}

function datumOf(keys: Keys, citations: string, angle: number): string {
  const number = (key: number): number | undefined => keys.get(key)?.[0];
  const [a, b] = [number(GEO_KEY.semiMajor), number(GEO_KEY.semiMinor)];
  const base = findCrsEntry(`EPSG:${codeIn(keys, GEO_KEY.geographicCrs)}`)?.definition;
  const named = findPart("datum", plainName(/Datum = ([^|]{1,100})/.exec(citations)?.[1] ?? "-"));
  const known = findPart("datum", base ? termsOf(base).datum_id : codeIn(keys, GEO_KEY.datum)) ?? named;
  const shift = keys.get(GEO_KEY.toWgs84)?.some(Boolean) ? ` +towgs84=${keys.get(GEO_KEY.toWgs84)}` : "";
  if (known && (!a || Math.abs(Number(termsOf(known).a) - a) < 1)) return known + shift;
  const shape =
    findPart("ellipsoid", codeIn(keys, GEO_KEY.ellipsoid)) ??
    (a && ellipsoidText(a, number(GEO_KEY.inverseFlattening) ?? (b ? a / (a - b) : 0)));
  if (!shape) throw unsupported("its GeoKeys name no datum or ellipsoid");
  const meridian =
    findPart("meridian", codeIn(keys, GEO_KEY.meridian)) ?? (number(GEO_KEY.meridianLongitude) ?? 0) * angle;
  return shape + meridianText(Number(meridian)) + shift;
}
