import Flatbush from "flatbush";
import { LRUCache } from "lru-cache";
import { hasCode } from "../../base/errors.js";
import { hashOf } from "../../base/hash.js";
import { getCrs } from "../../geo/crs.js";
import { boxAround, cornersOf, widen } from "../../geo/rect.js";
import type { FileStore } from "../../io/file-store.js";
import { type DisplayOptions, needsStretch } from "../../stages/display.js";
import type { Placement } from "../../stages/placement.js";
import { displayOptions, type ImagerySettings, type SeamSettings } from "../imagery-settings.js";
import { isOneRange, mayBeClear, type Stretch, sampleKind } from "../index/header.js";
import { type Item, placementOf } from "../index/item.js";
import type { Mending } from "../index/mending.js";
import { usesModel } from "../index/placing.js";
import type { Neighbours } from "./balance.js";
import { hasNoisyCollar } from "./noise.js";
import { type FoundOutline, findOutline } from "./outline.js";
import { type Comparison, compare, type Sheet } from "./overlaps.js";
import { cutlineFor, placedOutline } from "./placed-outline.js";
import { type Thumbnail, thumbnailOf, withPicture } from "./thumbnail.js";

const THUMBNAIL_BYTES = 2 ** 27;
/** A file that lies on more than this many is compared with the nearest of them. */
const MOST_NEIGHBOURS = 24;
const SHADES = { auto: [0, 255], black: [0], white: [255], none: [] };

/** What has been measured, by a key that names the files and the settings. `null` is a comparison that gave nothing. */
export type Records = Map<string, FoundOutline | Comparison | null>;

interface Entry {
  readonly item: Item;
  readonly placement: Placement;
  readonly key: string;
  mending?: Mending;
}

/** Finds the outlines of some items, and compares the neighbours among them. It reads only what is not in its records. */
export class Measurements {
  /** The keys of the records that these items need. */
  readonly used: Set<string> = new Set();
  /** How many files their store failed to give. */
  unread = 0;
  readonly entries: readonly Entry[];
  private readonly store: FileStore;
  private readonly catalog: ImagerySettings;
  private readonly seams: SeamSettings;
  private readonly stretch: Stretch | undefined;
  private readonly records: Records;
  private readonly pairs: (readonly [first: number, second: number, key: string])[] = [];
  private readonly thumbnails: LRUCache<string, { thumbnail?: Thumbnail }> = new LRUCache({
    maxSize: THUMBNAIL_BYTES,
    sizeCalculation: ({ thumbnail }) => 1 + (thumbnail?.pixels.length ?? 0),
  });
  private readonly order: number[];
  private readonly pairsAt: number[][];

  /** `items` are in order of their paths, so that every node takes the same steps. */
  constructor(
    store: FileStore,
    catalog: ImagerySettings,
    items: readonly Item[],
    stretch: Stretch | undefined,
    records: Records,
  ) {
    this.store = store;
    this.catalog = catalog;
    this.seams = catalog.seams ?? {};
    this.stretch = stretch;
    this.records = records;
    const stamp = JSON.stringify([displayOptions(catalog), this.seams.collars]);
    this.entries = items.flatMap((item) => {
      const placement = placementOf(item, catalog);
      return placement
        ? { item, placement, key: `${item.digest}${item.header.correction ?? ""}${hashOf(stamp).slice(0, 8)}` }
        : [];
    });
    for (const { key } of this.entries) this.used.add(key);
    this.order = this.seams.balance ? this.findNeighbours() : [...this.entries.keys()];
    const ranks = new Map(this.order.map((file, rank) => [file, rank]));
    this.pairsAt = this.entries.map(() => []);
    for (const [i, [first, second]] of this.pairs.entries())
      this.pairsAt[(ranks.get(first) as number) > (ranks.get(second) as number) ? first : second].push(i);
  }

  /** It yields after each file that it has read. */
  async *measure(onStep: () => void): AsyncGenerator<void> {
    for (const file of this.order) {
      const due = this.pairsAt[file].map((i) => this.pairs[i]).filter(([, , key]) => !this.records.has(key));
      if (due.length === 0 && this.outlineOf(this.entries[file])) continue;
      try {
        await this.findOutlineOf(this.entries[file], onStep);
        for (const [first, second, key] of due) {
          const [a, b] = [
            await this.sheetOf(this.entries[first], onStep),
            await this.sheetOf(this.entries[second], onStep),
          ];
          this.records.set(key, (a && b && compare(a, b)) ?? null);
        }
      } catch (error) {
        if (!hasCode(error, "io", "overloaded", "changed", "not-found")) throw error;
        this.unread++;
      }
      yield;
    }
    this.thumbnails.clear();
  }

  /** As far as it is known. */
  mendingOf(entry: Entry): Mending {
    const found = this.outlineOf(entry);
    const mending =
      entry.mending ??
      placedOutline(entry.item, entry.placement, found ?? {}, cutlineFor(entry.item, this.seams.cutlines));
    if (found) entry.mending = mending;
    return mending;
  }

  get neighbours(): Neighbours[] {
    return this.pairs.flatMap(([first, second, key]) => {
      const comparison = this.records.get(key) as Comparison | null | undefined;
      return comparison?.weight ? { ...comparison, first, second } : [];
    });
  }

  /** Most files need no reading for it. */
  private outlineOf({ item: { header, scene }, key }: Entry): FoundOutline | undefined {
    const { collars = "none", feather, balance } = this.seams;
    const isRead = !scene && (collars !== "none" || (mayBeClear(header, this.catalog) && (feather || balance)));
    return isRead ? (this.records.get(key) as FoundOutline | undefined) : {};
  }

  private async findOutlineOf(entry: Entry, onStep: () => void): Promise<void> {
    if (this.outlineOf(entry)) return;
    const { header } = entry.item;
    // Under a stretch, all dark ground would be black. Of wide samples, only black is a collar.
    const isWide = needsStretch(header) || !!this.catalog.dynamicRange;
    const shades = SHADES[this.seams.collars ?? "none"].filter((shade) => shade === 0 || !needsStretch(header));
    const range: DisplayOptions = isWide ? { range: [0, 255] } : {};
    const thumbnail = await this.thumbnailOf(entry, range, onStep);
    const find = (isNoisy: boolean): FoundOutline =>
      thumbnail ? findOutline(thumbnail, header, /^uint/.test(header.type) ? shades : [], isNoisy) : {};
    const found = find(!!header.lossy);
    const wasLossy =
      found.shades &&
      !found.isNoisy &&
      !needsStretch(header) &&
      (await withPicture(this.store, entry.item, { ...displayOptions(this.catalog), ...range }, (picture) =>
        hasNoisyCollar(picture, found),
      ));
    this.records.set(entry.key, wasLossy ? find(true) : found);
  }

  private async sheetOf(entry: Entry, onStep: () => void): Promise<Sheet | undefined> {
    const { header, transform } = entry.item;
    await this.findOutlineOf(entry, onStep);
    const thumbnail = await this.thumbnailOf(entry, { automaticRange: this.rangeOf(entry.item) }, onStep);
    const { outline, cutline } = this.mendingOf(entry);
    return (
      thumbnail &&
      transform && { thumbnail, transform, crs: header.crs as string, bounds: cutline ? [outline, cutline] : [outline] }
    );
  }

  private rangeOf({ header }: Item): DisplayOptions["automaticRange"] {
    const { stretch } = this;
    return !needsStretch(header)
      ? undefined
      : isOneRange(stretch)
        ? stretch
        : stretch[sampleKind(header, displayOptions(this.catalog).bands)];
  }

  private async thumbnailOf(
    { item, key }: Entry,
    more: DisplayOptions,
    onStep: () => void,
  ): Promise<Thumbnail | undefined> {
    const name = key + JSON.stringify(more);
    const found = this.thumbnails.get(name) ?? {
      thumbnail: await withPicture(this.store, item, { ...displayOptions(this.catalog), ...more }, (picture) =>
        thumbnailOf(picture, onStep),
      ),
    };
    this.thumbnails.set(name, found);
    return found.thumbnail;
  }

  /** Of one date. Returns an order of the files in which neighbours come close together, so that each is read once. */
  private findNeighbours(): number[] {
    const { entries, catalog } = this;
    const boxes = entries.map(({ item, placement: { footprint } }) => {
      const crs = getCrs(item.header.crs as string);
      const near = widen(footprint, (footprint.maxX - footprint.minX) / 200);
      return boxAround(
        cornersOf(near)
          .map((corner) => crs.toWgs84(...corner))
          .filter((point) => point !== undefined),
      );
    });
    const stamps = entries.map(
      ({ item, key }) =>
        `${key}${this.rangeOf(item)}${cutlineFor(item, this.seams.cutlines)?.digest}${item.header.crs}`,
    );
    const byDate = new Map<string | undefined, number[]>();
    for (const [file, { item }] of entries.entries())
      byDate.get(item.date)?.push(file) ?? byDate.set(item.date, [file]);
    const isCompared = ({ item }: Entry): boolean =>
      !item.scene && !usesModel(item, catalog) && item.header.colorModel !== "palette";
    return [...byDate.values()].flatMap((files) => {
      const tree = new Flatbush(files.length);
      for (const file of files) tree.add(boxes[file].minX, boxes[file].minY, boxes[file].maxX, boxes[file].maxY);
      tree.finish();
      for (const first of files.filter((file) => isCompared(entries[file]))) {
        const { minX, minY, maxX, maxY } = boxes[first];
        const apart = (file: number): number => Math.hypot(boxes[file].minX - minX, boxes[file].minY - minY);
        const others = tree
          .search(minX, minY, maxX, maxY)
          .map((i) => files[i])
          .filter((file) => file > first && isCompared(entries[file]));
        for (const second of others.sort((a, b) => apart(a) - apart(b) || a - b).slice(0, MOST_NEIGHBOURS)) {
          const key = hashOf(`${stamps[first]} ${stamps[second]}`);
          this.pairs.push([first, second, key]);
          this.used.add(key);
        }
      }
      const order: number[] = [];
      tree.search(-Infinity, -Infinity, Infinity, Infinity, (i) => !order.push(files[i]));
      return order.length === files.length ? order : files;
    });
  }
}
