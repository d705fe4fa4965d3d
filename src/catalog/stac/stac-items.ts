import { hasCode, quote, SkyquiltError } from "../../base/errors.js";
import { inLanes } from "../../base/lanes.js";
import type { LinkedStore } from "../../io/linked-store.js";
import type { ImagerySettings } from "../imagery-settings.js";
import type { CatalogIndex } from "../index/catalog-index.js";
import type { Item, Skipped } from "../index/item.js";
import type { AssetLayout } from "../index/scene.js";
import { unreadBy } from "../scan/unread.js";
import { assetFile } from "./asset-file.js";
import type { Crawl } from "./crawler.js";
import type { DeclaredItem } from "./declared-item.js";
import { declaredDigest, isLocalAsset, linksOf, stacScene } from "./stac-scene.js";

/** Keeps an index in step with a catalog's items. It opens an item's assets only if it must. */
export class StacItems {
  index: CatalogIndex;
  isChanged = false;
  /** The local files that the items name, which may not exist yet. */
  localAssets: ReadonlySet<string> = new Set();
  private readonly catalog: ImagerySettings;
  private readonly store: LinkedStore;
  /** Whether to open one item of each kind whose layout is a guess, for a command that cannot be corrected later. */
  private readonly settlesGuesses: boolean;
  private readonly layouts: Map<string, AssetLayout> = new Map();
  private readonly problems: Map<string, Skipped> = new Map();
  /** The text that each remote item was last taken from. */
  private readonly taken: Map<string, string> = new Map();
  private last: Crawl | undefined;

  constructor(index: CatalogIndex, store: LinkedStore, settlesGuesses: boolean) {
    this.index = index;
    this.catalog = index.catalog;
    this.store = store;
    this.settlesGuesses = settlesGuesses;
    for (const path of index.paths()) this.learnFrom(index.find(path) as Item);
  }

  get skipped(): Skipped[] {
    return [...(this.last?.problems ?? []), ...this.problems.values()];
  }

  async adopt(crawl: Crawl, onStep: () => void): Promise<void> {
    const before = JSON.stringify(this.skipped);
    const localAssets = new Set<string>();
    this.last = crawl;
    for (const known of [this.problems, this.taken])
      for (const path of known.keys()) if (!crawl.items.has(path)) known.delete(path);
    for (const path of crawl.isWhole ? [...this.index.paths()] : [])
      if (!crawl.items.has(path)) this.set(path, undefined);
    await inLanes(crawl.items, this.settlesGuesses ? 1 : this.store.readsAtOnce, async ([path, text]) => {
      if (this.taken.get(path) === text) return;
      onStep();
      const declared: DeclaredItem = JSON.parse(text);
      for (const { href } of declared.assets.filter(isLocalAsset)) localAssets.add(href);
      const isTaken = await this.take(declared, false);
      if (isTaken && !declared.assets.some(isLocalAsset)) this.taken.set(path, text);
    });
    this.localAssets = localAssets;
    this.isChanged ||= JSON.stringify(this.skipped) !== before;
  }

  /** For an item whose assets a read has found to be other than the index says. */
  async verify(path: string): Promise<void> {
    const text = this.last?.items.get(path);
    const known = this.layouts.size;
    if (text) await this.take(JSON.parse(text), true);
    if (this.layouts.size === known) return;
    // Items like it are most likely no different.
    this.taken.clear();
    await this.adopt(this.last as Crawl, () => {});
  }

  /** Returns whether it is in the index as it should be. */
  private async take(declared: DeclaredItem, opens: boolean): Promise<boolean> {
    const { path, assets } = declared;
    const { store, layouts } = this;
    const { bandRules, stac } = this.catalog;
    const rules = bandRules?.map((rule) => ({ ...rule, asset: rule.asset ?? stac?.asset }));
    try {
      const versions = await Promise.all(
        assets.map(async (asset) => {
          const file = isLocalAsset(asset) ? await store.stat(asset.href) : { version: undefined };
          if (!file) throw new SkyquiltError("unsupported", `its asset ${quote(asset.key)} does not exist`);
          return file.version;
        }),
      );
      const known = this.index.find(path);
      let item: Item | undefined;
      if (!opens && known?.scene?.stac?.found && known.scene.stac.declared === declaredDigest(declared, versions)) {
        const { base, files } = linksOf(declared);
        item = { ...known, scene: { ...known.scene, files, stac: { ...known.scene.stac, base } } };
      } else if (!opens && assets.every(({ grid }) => grid)) {
        item = stacScene(declared, rules, { layouts, versions });
      }
      if (!item || (this.settlesGuesses && item.header.scene?.isGuessed)) {
        const ground = assets.find(({ grid }) => grid)?.grid;
        const opened = await Promise.all(
          assets.map(({ href, grid }) => assetFile(store, { href, path, grid: grid ?? ground })),
        );
        item = stacScene(declared, rules, { layouts, versions, opened });
        this.learnFrom(item);
      }
      if (item.digest !== known?.digest || JSON.stringify(item.scene) !== JSON.stringify(known.scene))
        this.set(path, item);
      this.problems.delete(path);
      return true;
    } catch (error) {
      if (!hasCode(error, "bad-file", "unsupported", "io", "changed", "overloaded")) throw error;
      const unread = unreadBy(error);
      // One that cannot be reached just now stays in service.
      if (unread && opens) return false;
      this.set(path, undefined);
      this.problems.set(path, { path, reason: error.message, isImage: true, unread });
      // Until the item changes, its remote assets would be found as wrong as they were.
      return !unread;
    }
  }

  private set(path: string, item: Item | undefined): void {
    if (this.index.set(path, item)) this.isChanged = true;
    if (!item) this.taken.delete(path);
  }

  private learnFrom({ scene }: Item): void {
    for (const [key, layout] of Object.entries(scene?.stac?.found ?? {}))
      if (!this.layouts.has(key)) this.layouts.set(key, layout);
  }
}
