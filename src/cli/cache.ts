import { Argument, type Command } from "commander";
import { badArgument } from "../base/errors.js";
import { printable } from "../base/log.js";
import { formatBytes } from "../base/text.js";
import { layerFolder } from "../cache/layout.js";
import { removeEntry, type StoredEntry, sweep, walkStore } from "../cache/sweep.js";
import type { Settings } from "../config/settings/tables.js";
import { CACHE_OPTION, integerOption, openTarget, TARGET_HELP } from "./options.js";

const ACTIONS = ["stats", "prune", "clear"] as const;
const DAY_MS = 86_400_000;

interface CacheOptions {
  readonly layer?: string;
  readonly olderThan?: number;
  readonly json?: boolean;
  readonly cache?: string;
}

interface Usage {
  readonly layer: string;
  readonly kind: string;
  files: number;
  bytes: number;
}

export function addCache(program: Command): void {
  program
    .command("cache")
    .description("look after the disk cache; safe beside a running server")
    .argument("<TARGET>", TARGET_HELP)
    .addArgument(
      new Argument("<ACTION>", "stats lists it, prune brings it within its size, and clear empties it").choices(
        ACTIONS,
      ),
    )
    .option("--layer <NAME>", "only this catalog's entries, or this group's")
    .option(
      "--older-than <DAYS>",
      "only what has not been used for this long; prune removes all of that",
      integerOption(0, 36_500),
    )
    .option("--json", "with stats, print JSON")
    .option(...CACHE_OPTION)
    .action(lookAfter);
}

function lookAfter(target: string, action: (typeof ACTIONS)[number], options: CacheOptions): void {
  const { settings } = openTarget(target, options.cache);
  const { root } = settings.diskCache;
  const size = settings.diskCache.size * 2 ** 20;
  const folders = options.layer === undefined ? undefined : catalogsOf(options.layer, settings).map(layerFolder);
  const isChosen = (entry: StoredEntry): boolean => folders?.includes(entry.layer) ?? true;
  const cutoff = options.olderThan === undefined ? undefined : Date.now() - options.olderThan * DAY_MS;
  const isOld = (entry: StoredEntry): boolean =>
    cutoff === undefined ? action !== "prune" : entry.usedAtMs < cutoff && !entry.isBaseline;
  const before = usageOf(settings, (entry) => isChosen(entry) && (action !== "stats" || isOld(entry)));
  if (action === "stats") {
    if (options.json) console.log(JSON.stringify({ root, size, bytes: total(before), entries: before }, undefined, 2));
    else {
      for (const { layer, kind, files, bytes } of before)
        console.log(
          `${printable(layer).padEnd(24)} ${kind.padEnd(9)} ${String(files).padStart(9)} files ${formatBytes(bytes).padStart(11)}`,
        );
      console.log(`${formatBytes(total(before))} of ${formatBytes(size)} in ${root}`);
    }
    return;
  }
  // A temporary file may be a running server's, and the sweep removes those that are not.
  walkStore(root, (entry) => isChosen(entry) && !entry.isTemporary && isOld(entry) && removeEntry(entry));
  sweep(root, size, isChosen);
  const left = total(usageOf(settings, isChosen));
  console.log(`${formatBytes(Math.max(0, total(before) - left))} removed, ${formatBytes(left)} left`);
}

function catalogsOf(name: string, settings: Settings): string[] {
  const group = settings.groups.find((candidate) => candidate.name === name);
  if (group) return group.members.flatMap((member) => catalogsOf(member, settings));
  if (settings.catalogs.some((catalog) => catalog.name === name)) return [name];
  throw badArgument(
    "--layer",
    name,
    `one of ${[...settings.catalogs, ...settings.groups].map((layer) => layer.name).join(", ")}`,
  );
}

function usageOf({ catalogs, diskCache }: Settings, isChosen: (entry: StoredEntry) => boolean): Usage[] {
  const names = new Map(catalogs.map(({ name }) => [layerFolder(name), name]));
  const usage = new Map<string, Usage>();
  walkStore(diskCache.root, (entry) => {
    if (!isChosen(entry)) return;
    const layer = names.get(entry.layer) ?? "(not in this config)";
    const row = usage.get(`${layer}/${entry.kind}`) ?? { layer, kind: entry.kind, files: 0, bytes: 0 };
    usage.set(`${layer}/${entry.kind}`, row);
    row.files++;
    row.bytes += entry.bytes;
  });
  return [...usage.values()].sort((a, b) => a.layer.localeCompare(b.layer) || a.kind.localeCompare(b.kind));
}

function total(usage: readonly Usage[]): number {
  return usage.reduce((sum, { bytes }) => sum + bytes, 0);
}
