import { quote, unsupported } from "../../base/errors.js";
import { parseDecimal } from "../../base/text.js";
import { WEB_MERCATOR } from "../../geo/crs.js";
import { findPart, identify, plainName, rowsOf } from "../../geo/crs-table.js";
import { definitionText, ellipsoidText, isLength, meridianText, projectionText } from "../../geo/definition.js";
import { US_FOOT } from "./state-plane.js";

const CONIC = "lon_0 lat_0 lat_1 lat_2 x_0 y_0";
const SCALED = "lon_0 lat_0 k_0 x_0 y_0";
const PLAIN = "lon_0 lat_0 x_0 y_0";

/** By MapInfo's number: the method, and its parameters in order. */
const PROJECTIONS: Readonly<Record<number, readonly [method: string, parameters: string]>> = {
  2: ["Cylindrical Equal Area", "lon_0 lat_1"],
  3: ["Lambert Conformal Conic", CONIC],
  4: ["Lambert Azimuthal Equal Area", "lon_0 lat_0"],
  5: ["Azimuthal Equidistant", "lon_0 lat_0"],
  6: ["Equidistant Conic", CONIC],
  7: ["Hotine Oblique Mercator", "lon_0 lat_0 alpha k_0 x_0 y_0"],
  8: ["Transverse Mercator", SCALED],
  9: ["Albers", CONIC],
  10: ["Mercator", "lon_0"],
  11: ["Miller Cylindrical", "lon_0"],
  12: ["Robinson", "lon_0"],
  13: ["Mollweide", "lon_0"],
  14: ["Eckert IV", "lon_0"],
  15: ["Eckert VI", "lon_0"],
  16: ["Sinusoidal", "lon_0"],
  17: ["Gall Stereographic", "lon_0"],
  18: ["New Zealand Map Grid", PLAIN],
  20: ["Stereographic", SCALED],
  24: ["Transverse Mercator", SCALED],
  25: ["Swiss Oblique Cylindrical", PLAIN],
  26: ["Mercator", "lon_0 lat_1"],
  27: ["Polyconic", PLAIN],
  28: ["Azimuthal Equidistant", "lon_0 lat_0"],
  29: ["Lambert Azimuthal Equal Area", "lon_0 lat_0"],
  30: ["Cassini", PLAIN],
  31: ["Double Stereographic", SCALED],
};
const [LONGITUDE_LATITUDE, MERCATOR] = [1, 10];
const [WEB_SPHERE, OWN_THREE_TERMS, OWN_SEVEN_TERMS] = [157, 999, 9999];

/** In metres, by name and by number. */
const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(m|7)$/, 1],
  [/^(km|1)$/, 1000],
  [/^(cm|6)$/, 0.01],
  [/^(ft|3)$/, 0.3048],
  [/^(survey ?ft|8)$/, US_FOOT],
  [/^(yd|4)$/, 0.9144],
  [/^(mi|0)$/, 1609.344],
  [/^(li|30)$/, 0.66 * US_FOOT],
  [/^(ch|31)$/, 66 * US_FOOT],
];

/** From what follows `CoordSys`. Undefined for a plan that is not on the Earth. */
export function crsOfCoordSys(clause: string): string | undefined {
  const text = clause.toLowerCase().trim();
  if (text.startsWith("nonearth")) return undefined;
  if (/\baffine\b/.test(text)) throw unsupported("a CoordSys with an Affine clause is not supported");
  const words = /^earth\s+projection\s(.*)/.exec(text.split("bounds")[0])?.[1].replaceAll('"', "").split(",");
  if (!words) throw unsupported(`the CoordSys ${quote(clause.trim())} names no projection`);
  const next = (): number => parseDecimal(words.shift() ?? "");
  // Thousands only say which clauses follow.
  const [type, datumNumber] = [next() % 1000, next()];
  const datum = datumOf(datumNumber, next);
  if (type === LONGITUDE_LATITUDE) return identify(definitionText(undefined, datum));
  const [method, order] = PROJECTIONS[type] ?? [];
  if (!method) throw unsupported(`MapInfo's projection ${type} is not supported`);
  const unitName = words.shift()?.trim() ?? "";
  const unit = UNITS.find(([pattern]) => pattern.test(unitName))?.[1];
  if (!unit) throw unsupported(`the unit ${quote(unitName)} is not supported`);
  const parameters = Object.fromEntries(order.split(" ").map((name) => [name, next() * (isLength(name) ? unit : 1)]));
  if (type === MERCATOR && datumNumber === WEB_SPHERE && unit === 1 && parameters.lon_0 === 0) return WEB_MERCATOR;
  return identify(definitionText(projectionText(method, parameters), datum, unit));
}

function datumOf(number: number, next: () => number): string {
  const listed = (key: string, what: string): string[] => {
    const row = rowsOf("legacy", `mapinfo-${what}:${key}`).next().value;
    if (!row) throw unsupported(`MapInfo's ${what} ${key} is not known`);
    return row;
  };
  if (number === OWN_THREE_TERMS || number === OWN_SEVEN_TERMS) {
    const [a, flattening] = listed(`${next()}`, "ellipsoid").map(Number);
    const shift = [next(), next(), next()];
    // MapInfo turns the frame, and PROJ the position.
    if (number === OWN_SEVEN_TERMS) shift.push(-next(), -next(), -next(), next());
    const meridian = number === OWN_SEVEN_TERMS ? next() : 0;
    if (![...shift, meridian].every(Number.isFinite)) throw unsupported("a term of its datum is not a number");
    return `${ellipsoidText(a, flattening)}${meridianText(meridian)} +towgs84=${shift}`;
  }
  const [name, a, flattening, meridian, shift] = listed(`${number}`, "datum");
  const known = findPart("datum", plainName(name));
  if (known && Math.abs(Number.parseFloat(known.slice(3)) - Number(a)) < 1 && !Number(meridian)) return known;
  return `${ellipsoidText(Number(a), Number(flattening))}${meridianText(Number(meridian))}${shift && ` +towgs84=${shift}`}`;
}
