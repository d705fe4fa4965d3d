import { InvalidArgumentError } from "commander";
import { createLog, type Log } from "../base/log.js";
import type { LoadedConfig } from "../config/load.js";
import { loadTarget } from "../config/target.js";

export const TARGET_HELP = "a config file, a folder of imagery, one image or a STAC catalog";
export const CACHE_OPTION = ["--cache <DIR>", "where to keep the caches, in place of the DiskCache root"] as const;

export function integerOption(least: number, most: number): (text: string) => number {
  return (text) => {
    if (!/^\d+$/.test(text) || Number(text) < least || Number(text) > most)
      throw new InvalidArgumentError(`Expected an integer from ${least} to ${most}.`);
    return Number(text);
  };
}

/** Loads a command's TARGET, and logs its warnings. */
export function openTarget(target: string | undefined, cacheRoot: string | undefined): LoadedConfig & { log: Log } {
  const loaded = loadTarget(target, cacheRoot);
  const log = createLog(() => loaded.settings.log);
  for (const warning of loaded.warnings) log("warning", warning);
  return { ...loaded, log };
}

export function parseZooms(text: string): number[] {
  const [first, last = first] = /^(\d{1,2})(?:-(\d{1,2}))?$/.exec(text)?.slice(1).filter(Boolean).map(Number) ?? [];
  if (!(first <= last)) throw new InvalidArgumentError("Expected a zoom, or a rising range such as 0-14.");
  return Array.from({ length: last - first + 1 }, (_, i) => first + i);
}
