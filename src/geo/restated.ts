import { termsOf } from "./definition.js";

const ANGLES = /^(lat_\w+|lon_\w+|lonc|alpha|gamma|pm|o_lat_p|o_lon_p)$/;
const SEXAGESIMAL = /^(-?)([\d.]+)(?:d(?:([\d.]+)(?:'(?:([\d.]+)"?)?)?)?)?([NSEW]?)$/i;
/** In degrees: a tenth of a millimetre. */
const NEARLY_ZERO = 1e-9;

/** A PROJ string, followed by the terms that proj4 would misread, in a form that it reads. Most have none. */
export function restated(definition: string): string {
  const terms = termsOf(definition);
  const again: Record<string, number> = {};
  for (const [name, text = ""] of Object.entries(terms)) {
    const parts = ANGLES.test(name) && Number.isNaN(Number(text)) && SEXAGESIMAL.exec(text);
    if (!parts) continue;
    const [, minus, degrees, minutes = 0, seconds = 0, side] = parts;
    const sign = minus || /[SW]/i.test(side) ? -1 : 1;
    again[name] = sign * (Number(degrees) + Number(minutes) / 60 + Number(seconds) / 3600);
  }
  // proj4 takes a cone's standard parallel on the equator for one that was left out.
  if (/^(lcc|aea|eqdc)$/.test(terms.proj ?? "") && "lat_2" in terms) {
    const [origin, first, second] = ["lat_0", "lat_1", "lat_2"].map((name) => again[name] ?? Number(terms[name] ?? 0));
    if (!first && origin) again.lat_1 = NEARLY_ZERO;
    if (!second && first && terms.proj !== "aea") again.lat_2 = NEARLY_ZERO;
  }
  return [definition, ...Object.entries(again).map(([name, value]) => `+${name}=${value}`)].join(" ");
}
