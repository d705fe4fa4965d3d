import { hashOf } from "../../base/hash.js";
import type { FileStore } from "../../io/file-store.js";
import { type Measurement, measure } from "../../stages/automatic-range.js";
import { type DisplayOptions, needsStretch } from "../../stages/display.js";
import { type Header, type Stretch, sampleKind, scalingOf } from "../index/header.js";
import type { Item } from "../index/item.js";
import { openItem } from "../index/item.js";
import { type MeasuredKind, stretchOf } from "./stretch-kinds.js";

const SAMPLED_FILES = 16;
/** For a kind of samples that the first files miss. */
const FURTHER_FILES = 4;
const MOST_FILES = 64;

/**
 * One stretch for all of a catalog, so that there is no patchwork. The files are chosen by a hash of their paths and
 * the result is rounded coarsely, so that most changes to the catalog leave it, and the caches, as they are.
 */
export class AutomaticStretch {
  private readonly store: FileStore;
  private readonly options: DisplayOptions;
  private known: Map<string, Measurement | undefined> = new Map();

  constructor(store: FileStore, options: DisplayOptions) {
    this.store = store;
    this.options = options;
  }

  /** `onStep` is called before each file. */
  async of(items: readonly Item[], onStep: () => void): Promise<Stretch | undefined> {
    const { range, bands } = this.options;
    if (range) return undefined;
    const shown = items.filter(({ header }) => !bands?.some((band) => band >= header.bands));
    const drawn = shown
      .filter(({ header }) => needsStretch(header))
      .map((item) => ({ item, lot: hashOf(item.path) }))
      .sort((a, b) => (a.lot < b.lot ? -1 : 1));
    const known = new Map<string, Measurement | undefined>();
    const kinds = new Map<string, MeasuredKind>();
    const names = new Map<Header, string>();
    for (const [i, { item }] of drawn.entries()) {
      const { header, digest } = item;
      const name = names.get(header) ?? sampleKind(header, bands);
      names.set(header, name);
      const scaling = scalingOf(header, (bands ?? header.defaultBands)?.[0] ?? 0);
      const kind = kinds.get(name) ?? { name, type: header.type, scaling, first: [], further: [] };
      kinds.set(name, kind);
      const isFirst = i < SAMPLED_FILES;
      if (!isFirst && (kind.first.length > 0 || kind.further.length === FURTHER_FILES || known.size === MOST_FILES))
        continue;
      onStep();
      known.set(digest, this.known.get(digest) ?? (await this.measure(item)));
      (isFirst ? kind.first : kind.further).push(known.get(digest));
    }
    this.known = known;
    const hasBytes = shown.some(({ header }) => header.type === "uint8" && header.colorModel !== "palette");
    return stretchOf([...kinds.values()], hasBytes);
  }

  private async measure(item: Item): Promise<Measurement | undefined> {
    try {
      const { reader, close } = await openItem(this.store, item);
      return await measure(reader, this.options).finally(close);
    } catch {
      // It is reported when it is drawn.
      return undefined;
    }
  }
}
