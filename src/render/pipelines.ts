import { quote, SkyquiltError } from "../base/errors.js";
import { BlockStore } from "../cache/block-store.js";
import type { Edition } from "../catalog/indexer.js";
import type { Item } from "../catalog/item.js";
import { prepareThread } from "../catalog/prepare-thread.js";
import type { Settings } from "../config/settings/tables.js";
import { CatalogPipeline, type PipelineHost } from "./catalog-pipeline.js";

export interface ThreadHooks extends Pick<PipelineHost, "count" | "onRead"> {
  readonly warn: (message: string) => void;
}

/** An edition's catalogs, as one thread sees them. The main thread has them too, to name answers without drawing. */
export class Pipelines {
  readonly edition: Edition;
  readonly settings: Settings;
  readonly store: BlockStore;
  private readonly host: PipelineHost;
  private readonly assembled: Map<string, CatalogPipeline> = new Map();

  constructor(edition: Edition, { count, onRead, warn }: ThreadHooks) {
    const { settings } = edition;
    this.edition = edition;
    this.settings = settings;
    this.store = new BlockStore(edition.store, warn);
    this.host = { settings, store: this.store, readers: prepareThread(settings), count, onRead };
  }

  get isComplete(): boolean {
    return this.edition.snapshots.size === this.settings.catalogs.length;
  }

  has(name: string): boolean {
    return this.settings.catalogs.some((catalog) => catalog.name === name);
  }

  catalog(name: string): CatalogPipeline {
    let pipeline = this.assembled.get(name);
    if (!pipeline) {
      const settings = this.settings.catalogs.find((catalog) => catalog.name === name);
      const snapshot = this.edition.snapshots.get(name);
      if (!settings) throw new SkyquiltError("not-found", `No catalog is named ${quote(name)}.`);
      if (!snapshot) throw new SkyquiltError("overloaded", `The catalog ${quote(name)} is still being scanned.`);
      pipeline = new CatalogPipeline(settings, snapshot, this.host);
      this.assembled.set(name, pipeline);
    }
    return pipeline;
  }

  /** Looks the path up in the index. It is never joined to a folder, so it cannot lead out of one. */
  item(catalog: string, path: string): Item {
    const { items, snapshot } = this.catalog(catalog);
    const item = items.find(path);
    if (item) return item;
    const skipped = snapshot.skipped.find((file) => file.path === path);
    if (skipped?.isImage)
      throw new SkyquiltError("bad-file", `The item ${quote(path)} cannot be read: ${skipped.reason}.`);
    throw new SkyquiltError("not-found", `The catalog ${quote(catalog)} has no item ${quote(path)}.`);
  }
}
