import { accessSync, constants, mkdirSync } from "node:fs";
import type { Command } from "commander";
import { SkyquiltError, systemCode } from "../base/errors.js";
import type { ServerState } from "../catalog/server-state.js";
import { refuseFailedWrites } from "../engine/batch/seeder.js";
import { Engine } from "../engine/engine.js";
import { CACHE_OPTION, openTarget, TARGET_HELP } from "./options.js";
import { type Progress, withProgress } from "./progress-bar.js";

export function addIndex(program: Command): void {
  program
    .command("index")
    .description("build or update the spatial indexes and overviews, then exit")
    .argument("<TARGET>", TARGET_HELP)
    .option(...CACHE_OPTION)
    .action(async (target: string, { cache }: { cache?: string }) => {
      const { settings, log } = openTarget(target, cache);
      requireWritable(settings.diskCache.root);
      const engine = await Engine.start(settings, {
        log,
        isBatch: true,
        only: settings.catalogs.map(({ name }) => name),
      });
      try {
        await engine.scanned();
        const progress = (): Progress =>
          settings.catalogs
            .map(({ name }) => engine.overviews.progress(name))
            .reduce((a, b) => ({ done: a.done + b.done, total: a.total + b.total }), { done: 0, total: 0 });
        await withProgress("overviews", progress, engine.overviews.finished());
        // The indexes are saved by then.
        await engine.stopScanning();
        refuseFailedWrites(engine);
        for (const { name } of settings.catalogs) {
          const { items, snapshot } = engine.state.catalog(name).files;
          console.log(`${name}: ${items.length} files indexed, ${snapshot.skipped.length} skipped`);
        }
        refuseUnread(engine.state);
      } finally {
        await engine.close();
      }
    });
}

/** A server can do without its cache, but an index that cannot be kept is work thrown away. */
function requireWritable(root: string): void {
  try {
    mkdirSync(root, { recursive: true });
    accessSync(root, constants.W_OK);
  } catch (error) {
    throw new SkyquiltError("io", `cannot write to the disk cache at ${root} (${systemCode(error)})`, { cause: error });
  }
}

/** A damaged file is only reported, since another run would find the same. */
function refuseUnread({ scanned }: ServerState): void {
  const unread = [...scanned].flatMap(([name, { snapshot }]) =>
    snapshot.skipped.filter((file) => file.unread).map(({ path, reason }) => `${name}: ${path}: ${reason}`),
  );
  if (unread.length > 0)
    throw new SkyquiltError("io", `${unread.length} files or folders could not be read; the first is ${unread[0]}`);
}
