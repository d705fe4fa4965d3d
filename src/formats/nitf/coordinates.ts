import type { Point } from "../../geo/rect.js";

/** A corner as IGEOLO writes it. `zone` is a UTM zone, negative in the south, or 0 for longitude and latitude. */
export interface Corner {
  readonly point: Point;
  readonly zone: number;
}

const LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ";
const SQUARE = 100_000;
const ROW_CYCLE = 20 * SQUARE;
const METRES_PER_DEGREE = 110_900;

/** Parts that make no sense come back as NaN. */
export function parseCorner(system: string, text: string): Corner {
  if (system === "U") return parseMgrs(text);
  if (system === "N" || system === "S") {
    const zone = Number(text.slice(0, 2)) * (system === "S" ? -1 : 1);
    return { zone: zone || Number.NaN, point: [Number(text.slice(2, 8)), Number(text.slice(8))] };
  }
  return { zone: 0, point: [parseAngle(text.slice(7)), parseAngle(text.slice(0, 7))] };
}

/** Decimal degrees, or degrees, minutes and seconds with the hemisphere before or after them. */
export function parseAngle(text: string): number {
  const [, before, degrees, minutes, seconds, after] =
    /^([NSEW]?)(\d{2,3})(\d\d)(\d\d(?:\.\d+)?)([NSEW]?)$/.exec(text.toUpperCase()) ?? [];
  if (!before && !after) return text.trim() ? Number(text) : Number.NaN;
  const angle = Number(degrees) + Number(minutes) / 60 + Number(seconds) / 3600;
  return "SW".includes(before || after) ? -angle : angle;
}

function parseMgrs(text: string): Corner {
  const zone = Number(text.slice(0, 2));
  const [band, column, row] = [...text.slice(2, 5).toUpperCase()].map((letter) => LETTERS.indexOf(letter));
  if (!(zone > 0 && Math.min(band, column, row) >= 0)) return { zone: Number.NaN, point: [0, 0] };
  const easting = ((column % 8) + 1) * SQUARE + Number(text.slice(5, 10));
  const withinCycle = (row - (zone % 2 ? 0 : 5)) * SQUARE + Number(text.slice(10));
  // Rows repeat every 2,000 km, and the band of latitude tells which repeat is meant.
  const latitude = (band - LETTERS.indexOf("N")) * 8 + 4;
  const rough = latitude * METRES_PER_DEGREE + (latitude < 0 ? 100 * SQUARE : 0);
  const northing = withinCycle + Math.round((rough - withinCycle) / ROW_CYCLE) * ROW_CYCLE;
  return { zone: latitude < 0 ? -zone : zone, point: [easting, northing] };
}
