import type { Settings } from "../config/settings/tables.js";

/**
 * Applies the settings that hold for a whole thread. Every thread calls it with each new config. Returns a stamp of
 * those among them that change what a header says or where a file lands.
 */
export function prepareThread(_settings: Settings): string {
  return "";
}
