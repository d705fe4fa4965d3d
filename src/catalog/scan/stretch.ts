import { hashOf } from "../../base/hash.js";
import type { FileStore } from "../../io/file-store.js";
import { automaticRange, measureRange } from "../../stages/automatic-range.js";
import { type DisplayOptions, needsStretch, type Range } from "../../stages/display.js";
import type { Item } from "../index/item.js";
import { openItem } from "../index/item.js";

const SAMPLED_FILES = 16;

/**
 * One range for all of a catalog, so that there is no patchwork. The files are chosen by a hash of their paths and
 * the result is rounded coarsely, so that most changes to the catalog leave it, and the caches, as they are.
 */
export class AutomaticStretch {
  private readonly store: FileStore;
  private readonly options: DisplayOptions;
  private known: Map<string, Range | undefined> = new Map();

  constructor(store: FileStore, options: DisplayOptions) {
    this.store = store;
    this.options = options;
  }

  /** `onStep` is called before each file. */
  async of(items: readonly Item[], onStep: () => void): Promise<Range | undefined> {
    if (this.options.range) return undefined;
    const sample = items
      .filter(({ header }) => needsStretch(header) && !this.options.bands?.some((band) => band >= header.bands))
      .map((item) => ({ item, lot: hashOf(item.path) }))
      .sort((a, b) => (a.lot < b.lot ? -1 : 1))
      .slice(0, SAMPLED_FILES);
    const known = new Map<string, Range | undefined>();
    for (const { item } of sample) {
      onStep();
      known.set(item.digest, this.known.get(item.digest) ?? (await this.measure(item)));
    }
    this.known = known;
    return automaticRange([...known.values()]);
  }

  private async measure(item: Item): Promise<Range | undefined> {
    try {
      const { reader, close } = await openItem(this.store, item);
      return await measureRange(reader, this.options).finally(close);
    } catch {
      // It is reported when it is drawn.
      return undefined;
    }
  }
}
