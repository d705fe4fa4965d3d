import { ENTRY_KINDS } from "../cache/layout.js";
import type { Snapshot } from "../catalog/snapshot.js";
import type { Engine } from "./engine.js";

/** The series that are read from the engine's state when they are asked for. */
export function addGauges(engine: Engine): void {
  const { metrics } = engine;
  metrics.gauge("queued_jobs", "Jobs that wait for a render thread.", () => engine.pool.queued);
  metrics.gauge(
    "disk_cache_bytes",
    "Bytes under the disk cache's root.",
    () => ENTRY_KINDS.map((kind) => [kind, engine.budget.usedBy(kind)]),
    "cache",
  );
  metrics.gauge("disk_cache_limit_bytes", "The disk cache's size.", () => engine.budget.size);
  metrics.gauge("resident_memory_bytes", "The memory of the whole process.", () => process.memoryUsage.rss());
  const byCatalog = (name: string, help: string, read: (snapshot: Snapshot, catalog: string) => number): void =>
    metrics.gauge(
      name,
      help,
      () => Array.from(engine.pipelines.edition.snapshots, ([catalog, snapshot]) => [catalog, read(snapshot, catalog)]),
      "catalog",
    );
  byCatalog("source_files", "Files that are served.", (_, catalog) => engine.pipelines.catalog(catalog).items.length);
  byCatalog("source_skipped_files", "Files and folders that cannot be read.", ({ skipped }) => skipped.length);
  byCatalog("source_overview_blocks_left", "Overview blocks that are still to be checked or built.", (_, catalog) => {
    const { done, total } = engine.overviews.progress(catalog);
    return total - done;
  });
}
