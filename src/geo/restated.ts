import { termsOf } from "./definition.js";

const ANGLES = /^(lat_\w+|lon_\w+|lonc|alpha|gamma|pm|o_lat_p|o_lon_p)$/;
const SEXAGESIMAL = /^(-?)([\d.]+)(?:d(?:([\d.]+)(?:'(?:([\d.]+)"?)?)?)?)?([NSEW]?)$/i;
/** In degrees: a tenth of a millimetre. */
const NEARLY_ZERO = 1e-9;

/** A PROJ string, followed by the terms that proj4 would misread, in a form that it reads. Most have none. */
export function restated(definition: string): string {
  const terms = termsOf(definition);
  const again: Record<string, number | string> = {};
  for (const [name, text = ""] of Object.entries(terms)) {
    const parts = ANGLES.test(name) && Number.isNaN(Number(text)) && SEXAGESIMAL.exec(text);
    if (!parts) continue;
    const [, minus, degrees, minutes = 0, seconds = 0, side] = parts;
    const sign = minus || /[SW]/i.test(side) ? -1 : 1;
    again[name] = sign * (Number(degrees) + Number(minutes) / 60 + Number(seconds) / 3600);
  }
  const angle = (name: string): number => Number(again[name] ?? terms[name] ?? 0);
  // proj4 takes a cone's standard parallel on the equator for one that was left out.
  if (/^(aea|eqdc)$/.test(terms.proj ?? "") || (terms.proj === "lcc" && "lat_2" in terms)) {
    const [origin, first, second] = ["lat_0", "lat_1", "lat_2"].map(angle);
    if (!("lat_2" in terms)) again.lat_2 = 0;
    if (!first && origin) again.lat_1 = NEARLY_ZERO;
    if (!second && first && terms.proj !== "aea") again.lat_2 = NEARLY_ZERO;
  }
  if (isTwoPoint(terms)) for (const name of ["lat_1", "lon_1", "lat_2", "lon_2"]) again[name] = angle(name);
  if (terms.proj === "lcca" && terms.k && !terms.k_0) again.k_0 = terms.k;
  // Files have the easting first, whatever the official order.
  if (terms.axis === "neu") again.axis = "enu";
  return [definition, ...Object.entries(again).map(([name, value]) => `+${name}=${value}`)].join(" ");
}

/** An oblique Mercator whose central line is given by two points, and no azimuth. */
export function isTwoPoint(terms: Record<string, string | undefined>): boolean {
  return terms.proj === "omerc" && "lat_1" in terms && !("alpha" in terms || "gamma" in terms);
}

/** To GDAL, a Lambert cone with one parallel and no origin has its second on the equator. In our strings it has none. */
export function withSecondParallel(written: string): string {
  const { proj, lat_0, lat_1, lat_2 } = termsOf(written);
  return proj === "lcc" && lat_1 && !lat_0 && !lat_2 ? `${written} +lat_2=0` : written;
}
