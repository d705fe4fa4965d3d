import { LRUCache } from "lru-cache";
import { hasCode } from "../base/errors.js";
import { EARTH_RADIUS, findCrs, WEB_MERCATOR } from "../geo/crs.js";
import { termsOf } from "../geo/definition.js";
import { isSameGround } from "../geo/same-ground.js";
import { crsFromText } from "../geo/wkt.js";
import type { Georeference } from "../stages/georeference.js";
import { crsOfArcInfo, isArcInfo } from "./placing/arcinfo-prj.js";

export type FoundCrs = Pick<Georeference, "crs" | "placeCorrection">;

const WEB_MERCATOR_NAME = /(pseudo|web|google(.maps.global)?).?mercator|popular.visuali[sz]ation/i;

/**
 * A system that we cannot place does not make its file unreadable. The file keeps the system's name, by which it is
 * refused a place on the map.
 */
export function crsOrName(name: string, identify: () => string | undefined): string | undefined {
  try {
    return identify();
  } catch (error) {
    if (hasCode(error, "unsupported")) return `${name.replace(/^\+/, "").slice(0, 40)}: ${error.message}`;
    throw error;
  }
}

/** Some programs write Web Mercator as Mercator on the ellipsoid, so that only its name tells. */
export function heedingName(crs: string | undefined, name: string): FoundCrs {
  const found = crs && WEB_MERCATOR_NAME.test(name) ? findCrs(crs) : undefined;
  if (found?.metresPerUnit !== 1) return { crs };
  const { proj, a, k_0 = 1, lon_0, lat_ts, x_0, y_0 } = termsOf(found.definition);
  const isPlain = proj === "merc" && Number(a) === EARTH_RADIUS && Number(k_0) === 1;
  return isPlain && ![lon_0, lat_ts, x_0, y_0].some(Number) && !isSameGround(WEB_MERCATOR, found.id)
    ? { crs: WEB_MERCATOR, placeCorrection: "web-mercator-by-name" }
    : { crs };
}

const byText = new LRUCache<string, FoundCrs>({ max: 64, maxSize: 2 ** 20, sizeCalculation: (_, text) => text.length });

/** From WKT, a code, a PROJ string or ArcInfo's keywords. */
export function findCrsInText(text: string): FoundCrs {
  if (!text.trim() || /^\s*(LOCAL_CS|ENGCRS)/i.test(text)) return {};
  const found = byText.get(text) ?? readText(text);
  byText.set(text, found);
  return found;
}

export function crsOfText(text: string): string | undefined {
  return findCrsInText(text).crs;
}

function readText(text: string): FoundCrs {
  if (isArcInfo(text)) return { crs: crsOrName("ArcInfo", () => crsOfArcInfo(text)), placeCorrection: "arcinfo-prj" };
  const name = /"([^"]+)"/.exec(text)?.[1] ?? "unnamed";
  const crs = crsOrName(name, () => crsFromText(text));
  // A code beside the name is the firmer word.
  const isCoded = /(AUTHORITY|ID)\["EPSG", *"?3395/i.test(text);
  return isCoded ? { crs } : heedingName(crs, name);
}
