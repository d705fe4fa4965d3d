import type { Budget } from "../cache/budget.js";
import { ENTRY_KINDS } from "../cache/layout.js";
import type { Catalog } from "../catalog/catalog.js";
import type { ServerState } from "../catalog/server-state.js";
import type { Answers } from "./answers.js";
import type { OverviewBuilder } from "./batch/overview-builder.js";
import type { FaultHandler } from "./fault-handler.js";
import type { Metrics } from "./metrics.js";

export interface Gauged {
  readonly metrics: Metrics;
  readonly queued: number;
  readonly answers: Answers;
  readonly faults: FaultHandler;
  readonly overviews: OverviewBuilder;
  readonly budget: Budget;
  readonly state: ServerState;
}

/** The series that are read from the engine's state when they are asked for. */
export function addGauges(engine: Gauged): void {
  const { metrics } = engine;
  metrics.gauge("queued_jobs", "Jobs that wait for a render thread.", () => engine.queued);
  metrics.gauge("answer_memory_bytes", "Held or reserved for large answers.", () => engine.answers.memory.bytes);
  metrics.gauge(
    "disk_cache_bytes",
    "Bytes under the disk cache's root.",
    () => ENTRY_KINDS.map((kind) => [kind, engine.budget.usedBy(kind)]),
    "cache",
  );
  metrics.gauge("disk_cache_limit_bytes", "The disk cache's size.", () => engine.budget.size);
  metrics.gauge("resident_memory_bytes", "The memory of the whole process.", () => process.memoryUsage.rss());
  const byCatalog = (name: string, help: string, read: (catalog: Catalog) => number): void =>
    metrics.gauge(
      name,
      help,
      () => Array.from(engine.state.scanned, ([label, catalog]) => [label, read(catalog)]),
      "catalog",
    );
  byCatalog("source_files", "Files that are served.", ({ files }) => files.items.length);
  byCatalog(
    "source_skipped_files",
    "Files and folders that cannot be read.",
    ({ snapshot }) => snapshot.skipped.length,
  );
  byCatalog(
    "source_damaged_files",
    "Files in which damaged pixels were met.",
    (catalog) => engine.faults.damagedIn(catalog).length,
  );
  byCatalog("source_overview_blocks_left", "Overview blocks that are still to be checked or built.", ({ settings }) => {
    const { done, total } = engine.overviews.progress(settings.name);
    return total - done;
  });
}
