import { LRUCache } from "lru-cache";
import { hasCode } from "../base/errors.js";
import { crsFromText } from "../geo/wkt.js";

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

const byText = new LRUCache<string, string>({ max: 64, maxSize: 2 ** 20, sizeCalculation: (_, text) => text.length });

/** From WKT, a code or a PROJ string. */
export function crsOfText(text: string): string | undefined {
  if (!text.trim() || /^\s*(LOCAL_CS|ENGCRS)/i.test(text)) return undefined;
  const crs = byText.get(text) ?? crsOrName(/"([^"]+)"/.exec(text)?.[1] ?? "unnamed", () => crsFromText(text));
  byText.set(text, crs);
  return crs;
}
