import { setTimeout as sleep } from "node:timers/promises";
import { CatalogIndex } from "../index/catalog-index.js";
import { locate, storeAt } from "../index/location.js";
import { pathFilter } from "../index/patterns.js";
import type { Location } from "../index/snapshot.js";
import { Findings } from "./findings.js";
import { FolderTree, folderOf, nameOf } from "./folder-tree.js";
import { HeaderReader } from "./header-reader.js";
import { HeaderRecheck } from "./header-recheck.js";
import { ScanQueue } from "./scan-queue.js";
import { Stretches } from "./stretch.js";
import { PATIENCE_MS, TICK_MS, Watcher } from "./watcher.js";

const RETRY_MS = 2000;
/** How long scans, or the check of stored headers, go on before their findings are published. */
const SLICE_MS = 300;
/** The pauses before files whose store has failed are tried again. The last one repeats. */
const PAUSES_MS = [1000, 2000, 4000, 8000];
/** A command, which draws only from its first snapshot, waits this long for them. */
const BATCH_PATIENCE_MS = 3500;
const [SWEEP, RETRY] = ["sweep", "retry"];

/** Keeps one catalog's snapshot up to date with its files, from change events and from a periodic sweep. */
export class CatalogWatcher extends Watcher {
  private readonly queue: ScanQueue = new ScanQueue();
  private findings: Findings | undefined;
  private tree: FolderTree | undefined;
  private stretches: Stretches | undefined;
  private sweepAt = 0;
  private retry: { readonly round: number; readonly at?: number } | undefined;

  async follow(): Promise<void> {
    const location = await this.awaitLocation();
    if (!location) return;
    const store = storeAt(location);
    const patientUntil = performance.now() + PATIENCE_MS;
    this.heartbeat.beat(true);
    const { index, isServable, doubtful } = await this.stored.load();
    if (this.isClosed) return;
    const findings = new Findings(index, new HeaderReader(store, this.catalog, doubtful));
    const report = this.progressReporter();
    const tree = new FolderTree(store, findings, pathFilter(this.catalog), {
      onStale: (folder, name) => this.queue.markStale(folder, name),
      onFailure: (folder) => this.queue.retryLater(folder),
      onStep: () => report(findings.waitsForWriters ? 0 : findings.filesRead),
    });
    [this.findings, this.tree, this.stretches] = [findings, tree, new Stretches(store, this.catalog)];

    await this.checkFiles(location, isServable && !this.isBatch && index.order.size > 0 ? patientUntil : Infinity);
    tree.withholdUnknown();
    const recheck = new HeaderRecheck(findings, store.readsAtOnce);
    // A command draws once, from the first snapshot, so it cannot leave these for later.
    if (this.isBatch) {
      for (const until = performance.now() + BATCH_PATIENCE_MS; findings.awaited.size > 0; await sleep(TICK_MS)) {
        await this.scan();
        if (this.isClosed || (!this.queue.isBusy && performance.now() > until)) break;
      }
      await recheck.advance(Infinity);
    }
    if (recheck.left > 0)
      this.events.log("info", `${this.catalog.name}: checking ${recheck.left} headers that an earlier release stored`);

    for (findings.isChanged = true; !this.isClosed; ) {
      if (findings.isChanged) await this.publishFindings(location, false);
      await sleep((await this.mend()) || this.queue.isBusy ? 0 : TICK_MS);
      await this.scan();
      await recheck.advance(SLICE_MS);
    }
  }

  recheck(path: string): void {
    this.queue.markStale(folderOf(path), nameOf(path));
  }

  override setAside(path: string, digest: string, problem: string): void {
    this.findings?.setAside(path, digest, problem, () => this.recheck(path));
  }

  override close(): Promise<void> {
    this.tree?.close();
    return super.close();
  }

  private get awaited(): number {
    return (this.findings?.awaited.size ?? 0) + (this.stretches?.unread ?? 0);
  }

  /** The first sweep. From `serveAt` on, what is known so far is published. */
  private async checkFiles(location: Location, serveAt: number): Promise<void> {
    const findings = this.findings as Findings;
    const stored = findings.index.order.size;
    let isServing = false;
    do {
      if (performance.now() >= serveAt && (!isServing || findings.isChanged)) {
        if (!isServing)
          this.events.log(
            "info",
            `${this.catalog.name}: serving the stored index while its ${stored} files are checked`,
          );
        isServing = true;
        await this.publishFindings(location, true);
      }
      await this.scan();
    } while (this.queue.has(SWEEP) && !this.isClosed);
  }

  /** Starts the scans that are due, and gives all a slice of time. */
  private async scan(): Promise<void> {
    const { queue } = this;
    const [tree, findings, now] = [this.tree as FolderTree, this.findings as Findings, performance.now()];
    this.heartbeat.beat();
    if ((now >= this.sweepAt || queue.isFlooded) && queue.start(SWEEP, tree.scan("", true))) {
      this.sweepAt = now + this.catalog.spatialIndex.sweep * 1000;
      queue.isFlooded = false;
    }
    if (this.awaited === 0) this.retry = undefined;
    else if (!queue.has(RETRY)) {
      const { round, at } = this.retry ?? { round: 0, at: undefined };
      this.retry = { round, at: at ?? now + PAUSES_MS[Math.min(round, PAUSES_MS.length - 1)] };
      if (at !== undefined && now >= at) {
        this.retry = { round: round + 1 };
        queue.start(RETRY, tree.retry());
        if (this.stretches?.unread) findings.isChanged = true;
      }
    }
    await queue.advance(tree, SLICE_MS);
  }

  private async publishFindings(location: Location, isUnchecked: boolean): Promise<void> {
    const findings = this.findings as Findings;
    this.heartbeat.beat(true);
    findings.isChanged = false;
    findings.waitsForWriters = true;
    findings.index = findings.index.compacted();
    const { index, skipped } = findings;
    const indexed = findings.snapshot();
    const ranges = await (this.stretches as Stretches).of(indexed, index.stretchSample, {
      scenes: findings.scenes?.stretchSample ?? [],
      fileOf: async ({ scene }, place) => index.find(scene?.files[place] ?? ""),
      onStep: () => this.heartbeat.beat(),
    });
    if (this.isClosed) return;
    // The stored index knows what a folder that has failed holds, and must outlive the failure.
    if (findings.withheld.size > 0 && !this.tree?.awaitsFolder) findings.withheld.clear();
    if (findings.withheld.size === 0) this.stored.save(index.log, indexed.files ?? indexed.items);
    // A command ends soon after, and must know by then whether the disk took it.
    this.heartbeat.beat(true);
    if (this.isBatch) await this.stored.saved;
    await this.publishMended({ ...indexed, ...ranges, location, skipped, awaited: this.awaited, isUnchecked });
  }

  /** A catalog whose path is missing is served empty until it appears. */
  private async awaitLocation(): Promise<Location | undefined> {
    for (let attempt = 0; !this.isClosed; attempt++) {
      this.heartbeat.beat();
      const location = locate(this.catalog);
      if (location) return location;
      if (attempt === 0) {
        const missing = { path: this.catalog.path, isOneFile: false, followsLinks: false };
        this.publish({
          location: missing,
          skipped: [{ path: "./", reason: "there is no such file or folder", unread: "denied" }],
          ...new CatalogIndex(this.catalog).snapshot(),
        });
      }
      await sleep(RETRY_MS);
    }
    return undefined;
  }
}
