import { deflateSync, inflateSync } from "node:zlib";
import { hashOf } from "../../base/hash.js";
import type { BlockStore } from "../../cache/block-store.js";
import { type EntryName, layerFolder } from "../../cache/layout.js";
import type { ImagerySettings } from "../imagery-settings.js";
import { CatalogIndex } from "../index/catalog-index.js";
import type { Item } from "../index/item.js";
import { ItemTable } from "../index/item-table.js";
import { storeAt } from "../index/location.js";
import { patternTest } from "../index/patterns.js";
import type { Snapshot } from "../index/snapshot.js";
import { balance } from "./balance.js";
import { Measurements, type Records } from "./measurements.js";

const VERSION = 1;
/** What a long first measuring has found is stored this often. */
const SAVE_MS = 30_000;
/** The pause before files whose store has failed are tried again. */
const RETRY_MS = 8000;

type Found = Omit<Snapshot, "baseline">;

/**
 * Gives each item on the map its `mending`. The map is then made from a second index, which holds those items. It is
 * derived from the first and from the measurements, and only those are stored.
 */
export class SeamIndex {
  private readonly catalog: ImagerySettings;
  private readonly cache: BlockStore;
  private readonly entry: EntryName;
  private readonly records: Records;
  private readonly onStep: () => void;
  /** By path: what each item of the map was made from. */
  private readonly stamps: Map<string, string> = new Map();
  private map: CatalogIndex;
  private work: { found: Found; items: Item[]; measurements: Measurements; steps?: AsyncGenerator<void> } | undefined;
  private hasNews = false;
  private savedAt: number = performance.now();

  constructor(catalog: ImagerySettings, cache: BlockStore, onStep: () => void) {
    this.catalog = catalog;
    this.cache = cache;
    this.onStep = onStep;
    this.map = new CatalogIndex(catalog);
    this.entry = { layer: layerFolder(catalog.name), kind: "headers", key: hashOf("seams") };
    const bytes = cache.readBytes(this.entry);
    const stored = bytes && JSON.parse(inflateSync(bytes).toString());
    this.records = new Map(stored?.version === VERSION ? stored.records : []);
  }

  /** Whether `advance` has anything to do. */
  get isBusy(): boolean {
    const { steps, measurements } = this.work ?? {};
    return !!steps || (!!measurements?.unread && performance.now() > this.savedAt + RETRY_MS);
  }

  /** Starts on what a scan has found. */
  take(found: Found): void {
    const table = new ItemTable(found.items, this.catalog.dateFromPath);
    const unplaced = new Set(found.unplaced.map(({ path }) => path));
    const items = Array.from({ length: table.length }, (_, i) => table.at(i));
    const placed = items.filter(({ path, header }) => header.crs && !unplaced.has(path));
    const store = storeAt(found.location);
    const measurements = new Measurements(store, this.catalog, placed, found.automaticRange, this.records);
    this.work = { found, items, measurements, steps: measurements.measure(this.onStep) };
  }

  /** Measures for so long, or until `isStopped`. Returns whether it has ended. */
  async advance(ms: number, isStopped: () => boolean): Promise<boolean> {
    if (this.work && !this.work.steps) this.take(this.work.found);
    const { work } = this;
    for (const until = performance.now() + ms; work?.steps && performance.now() < until && !isStopped(); ) {
      if ((await work.steps.next()).done) work.steps = undefined;
      else this.hasNews = true;
    }
    const isDone = !work?.steps;
    if (work && isDone && !work.found.isUnchecked && !work.found.awaited)
      for (const key of this.records.keys()) if (!work.measurements.used.has(key)) this.records.delete(key);
    if (this.hasNews && (isDone || performance.now() > this.savedAt + SAVE_MS)) this.save();
    return isDone;
  }

  /** What was last taken, mended as far as is known. */
  snapshot(): Found {
    const { found, items, measurements, steps } = this.work as NonNullable<SeamIndex["work"]>;
    const { entries } = measurements;
    const { reference } = this.catalog.seams?.balance ?? {};
    const isReference = patternTest(reference ? [reference] : []);
    const tones = balance(
      entries.map(({ item }) => isReference(item.path)),
      measurements.neighbours,
    );
    const mendings = new Map(
      entries.map((entry, i) => [entry.item.path, { ...measurements.mendingOf(entry), tone: tones[i] }]),
    );
    this.map = this.map.compacted();
    const gone = new Set(this.stamps.keys());
    for (const item of items) {
      const mending = mendings.get(item.path);
      const stamp = hashOf(JSON.stringify([item.digest, item.header, item.scene, mending]));
      gone.delete(item.path);
      if (this.stamps.get(item.path) !== stamp) this.map.set(item.path, { ...item, mending });
      this.stamps.set(item.path, stamp);
    }
    for (const path of gone) {
      this.map.set(path, undefined);
      this.stamps.delete(path);
    }
    const { items: mended, mosaics } = this.map.snapshot();
    return { ...found, mosaics, items: mended, isUnmended: !!steps || measurements.unread > 0 };
  }

  private save(): void {
    [this.hasNews, this.savedAt] = [false, performance.now()];
    this.cache.writeBytes(
      this.entry,
      deflateSync(JSON.stringify({ version: VERSION, records: [...this.records] }), { level: 1 }),
    );
  }
}
