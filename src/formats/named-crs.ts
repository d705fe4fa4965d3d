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

/** From WKT, a code or a PROJ string. */
export function crsOfText(text: string): string | undefined {
  if (!text.trim() || /^\s*(LOCAL_CS|ENGCRS)/i.test(text)) return undefined;
  return crsOrName(/"([^"]+)"/.exec(text)?.[1] ?? "unnamed", () => crsFromText(text));
}
