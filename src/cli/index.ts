import type { Command } from "commander";
import { Engine } from "../render/engine.js";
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
      const engine = await Engine.start(settings, { log, isBatch: true });
      try {
        await engine.scanned();
        const progress = (): Progress =>
          settings.catalogs
            .map(({ name }) => engine.overviews.progress(name))
            .reduce((a, b) => ({ done: a.done + b.done, total: a.total + b.total }), { done: 0, total: 0 });
        await withProgress("overviews", progress, engine.overviews.finished());
        for (const { name } of settings.catalogs) {
          const { items, snapshot } = engine.pipelines.catalog(name);
          console.log(`${name}: ${items.length} files indexed, ${snapshot.skipped.length} skipped`);
        }
      } finally {
        await engine.close();
      }
    });
}
