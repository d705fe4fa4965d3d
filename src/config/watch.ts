import { statSync } from "node:fs";
import { messageOf, quote } from "../base/errors.js";
import type { Log } from "../base/log.js";
import { versionOf } from "../io/file-source.js";
import { ConfigError } from "./config-error.js";
import type { LoadedConfig } from "./load.js";
import type { Settings } from "./settings/tables.js";

const POLL_MS = 400;

export interface ConfigWatcher {
  reload(): void;
  close(): void;
}

/**
 * Calls `apply` when a config file has been saved. It returns the files to watch from then on, or throws, which
 * leaves the old settings serving. Polling sees every way of saving: in place, by rename, through a link, on a share.
 */
export function watchConfig(files: readonly string[], log: Log, apply: () => readonly string[]): ConfigWatcher {
  let watched = files;
  let applied = stateOf(watched);
  let lastSeen = applied;
  const reload = (): void => {
    // Taken first, so that a save while the files are being read counts as another change.
    const before = new Map(watched.map((file) => [file, stateOf([file])]));
    try {
      watched = apply();
      log("info", "the configuration was read again");
    } catch (error) {
      if (error instanceof ConfigError) watched = [...new Set([...watched, ...error.files])];
      for (const line of messageOf(error).split("\n")) log("error", line);
      log("error", "the configuration was not applied; the old settings keep serving");
    }
    applied = watched.map((file) => before.get(file) ?? stateOf([file])).join();
  };
  const timer = setInterval(() => {
    const state = stateOf(watched);
    // A file that is the same twice running is no longer being written.
    if (state !== applied && state === lastSeen) reload();
    lastSeen = state;
  }, POLL_MS).unref();
  return { reload, close: () => clearInterval(timer) };
}

function stateOf(files: readonly string[]): string {
  return files
    .map((file) => {
      try {
        return versionOf(statSync(file));
      } catch {
        return "missing";
      }
    })
    .join();
}

/** Refuses an edit in which a layer that is being served has become an unknown element. */
export function refuseLostLayers(serving: Settings, { settings, ignoredLayers, files }: LoadedConfig): void {
  const namesIn = ({ catalogs, groups }: Settings): string[] => [...catalogs, ...groups].map(({ name }) => name);
  const kept = new Set(namesIn(settings));
  const lost = namesIn(serving).filter((name) => !kept.has(name) && ignoredLayers.has(name));
  const lines = lost.map((name) => `${ignoredLayers.get(name)}, which would remove the layer ${quote(name)}`);
  if (lines.length > 0) throw new ConfigError(lines.join("\n"), files);
}
