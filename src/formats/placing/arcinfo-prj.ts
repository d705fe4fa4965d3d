import { quote, unsupported } from "../../base/errors.js";
import { findPart, identify, plainName } from "../../geo/crs-table.js";
import { definitionText, ellipsoidText, type Parameters, projectionText } from "../../geo/definition.js";
import { decimalOf } from "./models.js";
import { inUnit, statePlane, US_FOOT } from "./state-plane.js";

const LONGEST = 65536;

/** Each projection's method, and its parameters in the order of their lines. */
const PROJECTIONS: ReadonlyMap<string, readonly [method: string, parameters: string]> = new Map([
  ["ALBERS", ["Albers", "lat_1 lat_2 lon_0 lat_0 x_0 y_0"]],
  ["LAMBERT", ["Lambert Conformal Conic", "lat_1 lat_2 lon_0 lat_0 x_0 y_0"]],
  ["TRANSVERSE", ["Transverse Mercator", "k_0 lon_0 lat_0 x_0 y_0"]],
  ["LAMBERT_AZIMUTHAL", ["Lambert Azimuthal Equal Area", "lon_0 lat_0 x_0 y_0"]],
  ["POLAR", ["Polar Stereographic", "lon_0 lat_1 x_0 y_0"]],
  ["MERCATOR", ["Mercator", "lon_0 lat_1 x_0 y_0"]],
  ["POLYCONIC", ["Polyconic", "lon_0 lat_0 x_0 y_0"]],
  ["EQUIDISTANT_CONIC", ["Equidistant Conic", "count lat_1 lat_2 lon_0 lat_0 x_0 y_0"]],
]);

/** EPSG's codes. */
const DATUMS: ReadonlyMap<string, number> = new Map(
  Object.entries({
    NAD27: 6267,
    NAD83: 6269,
    HPGN: 6152,
    WGS84: 6326,
    WGS72: 6322,
    EUR: 6230,
    ED50: 6230,
    GDA94: 6283,
  }),
);
const SPHEROIDS: ReadonlyMap<string, number> = new Map(
  Object.entries({
    INT1909: 7022,
    INTERNATIONAL1909: 7022,
    AIRY: 7001,
    CLARKE1866: 7008,
    GRS80: 7019,
    GRS1980: 7019,
    KRASOVSKY: 7024,
    KRASSOVSKY: 7024,
    KRASSOWSKY: 7024,
    BESSEL: 7004,
    WGS72: 7043,
    WGS84: 7030,
  }),
);

export const isArcInfo = (text: string): boolean => /^[ \t]*projection[ \t]+\w+/im.test(text.slice(0, 1024));

/** From the `.prj` of ArcInfo's grids: a keyword on each line, and then a parameter on each. */
export function crsOfArcInfo(text: string): string {
  if (text.length > LONGEST) throw unsupported("the coordinate system's text is too long");
  const lines = text
    .toUpperCase()
    .split("\n")
    .map((line) => line.split("/*")[0].trim().split(/\s+/))
    .filter(([first]) => /\w/.test(first));
  const word = (keyword: string): string | undefined => lines.find(([first]) => first === keyword)?.[1];
  const number = (keyword: string): number => decimalOf(word(keyword) ?? "0");
  const start = lines.findIndex(([first]) => first.startsWith("PARAMETER"));
  const values = start < 0 ? [] : lines.slice(start + 1).map(angleOf);
  const name = word("PROJECTION") ?? "";
  const units = word("UNITS");
  const datum = (): string => datumOf(word("DATUM"), word("SPHEROID"));

  if (name === "GEOGRAPHIC") {
    if (units && !/^(DD|DS|DM|DEGREES?)$/.test(units)) throw unsupported(`the unit ${quote(units)} is not supported`);
    return identify(definitionText(undefined, datum(), units === "DS" ? 1 / 3600 : units === "DM" ? 1 / 60 : 1));
  }
  const unit = metresIn(units);
  if (name === "STATEPLANE") {
    const nad = /^(HPGN|HARN)$/.test(word("DATUM") ?? "") ? "HARN" : word("DATUM") === "NAD83" ? "83" : "27";
    return inUnit(statePlane(number("FIPSZONE") || number("ZONE"), nad, !!number("FIPSZONE")), unit);
  }
  const projected = (method: string, parameters: Parameters, earth: string): string => {
    const x_0 = (parameters.x_0 ?? 0) + number("XSHIFT") * unit;
    const y_0 = (parameters.y_0 ?? 0) + number("YSHIFT") * unit;
    return identify(definitionText(projectionText(method, { ...parameters, x_0, y_0 }), earth, unit));
  };
  if (name === "UTM") {
    // With no zone, the parameters are a point inside it.
    const zone = number("ZONE") || (Math.floor(values[0] / 6) + 31) * (values[1] < 0 ? -1 : 1);
    if (!(Number.isInteger(zone) && Math.abs(zone) <= 60)) throw unsupported("it names no UTM zone");
    const y_0 = zone < 0 && !number("YSHIFT") ? 1e7 : 0;
    return projected("Transverse Mercator", { lon_0: 6 * Math.abs(zone) - 183, k_0: 0.9996, x_0: 5e5, y_0 }, datum());
  }
  const [method, order] = PROJECTIONS.get(name) ?? [];
  if (!method || !order) throw unsupported(`the projection ${quote(name)} is not supported`);
  const radius = name === "LAMBERT_AZIMUTHAL" && values.length === 5 ? values.shift() : undefined;
  if (name === "EQUIDISTANT_CONIC" && values[0] === 1) values.splice(1, 0, values[1]);
  const names = order.split(" ");
  if (values.length < names.length)
    throw unsupported(`${name} needs ${names.length} parameters, and has ${values.length}`);
  const { count: _, ...parameters } = Object.fromEntries(names.map((key, i) => [key, values[i]]));
  return projected(method, parameters, radius ? ellipsoidText(radius, 0) : datum());
}

/** A number, or degrees, minutes and seconds. */
function angleOf(words: readonly string[]): number {
  if (words.length !== 3) return decimalOf(words[0]);
  const [degrees, minutes, seconds] = words.map((word) => Math.abs(decimalOf(word)));
  return (degrees + minutes / 60 + seconds / 3600) * (words.some((word) => word.startsWith("-")) ? -1 : 1);
}

/** A number counts the units in a metre. */
function metresIn(units = "METERS"): number {
  const metres = /^MET(ER|RE)S?$/.test(units) ? 1 : units === "FEET" ? US_FOOT : 1 / decimalOf(units);
  if (!(metres > 0)) throw unsupported(`the unit ${quote(units)} is not supported`);
  return metres;
}

/** Like GDAL, we take a file that names neither for WGS 84. */
function datumOf(datum: string | undefined, spheroid: string | undefined): string {
  const named = datum && datum !== "NONE" ? datum : spheroid === "WGS84" || !spheroid ? "WGS84" : undefined;
  const found = named
    ? findPart("datum", DATUMS.get(named) ?? plainName(named))
    : findPart("ellipsoid", SPHEROIDS.get(spheroid as string));
  if (!found) throw unsupported(`the ${named ? "datum" : "spheroid"} ${quote(named ?? spheroid)} is not known`);
  return found;
}
