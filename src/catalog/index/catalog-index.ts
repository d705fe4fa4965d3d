import { randomUUID } from "node:crypto";
import { messageOf } from "../../base/errors.js";
import { isAxisAligned } from "../../geo/affine.js";
import { getCrs } from "../../geo/crs.js";
import type { Box } from "../../geo/rect.js";
import type { ImagerySettings } from "../imagery-settings.js";
import { withRoom } from "./columns.js";
import { Companions } from "./companions.js";
import { type Header, mayBeClear } from "./header.js";
import { type Item, placementOf, type Skipped, versionOfItem } from "./item.js";
import { ItemLog } from "./item-log.js";
import { readPath } from "./item-table.js";
import { Mosaics } from "./mosaics.js";
import { PathOrder } from "./path-order.js";
import { dateFinder } from "./patterns.js";
import { findPlacement, NO_CRS, usesModel } from "./placing.js";
import type { Snapshot } from "./snapshot.js";
import { StretchSample } from "./stretch-sample.js";

const [IS_PRESENT, HAS_FOOTPRINT] = [1, 2];
/** The rows of replaced files are dropped once they outnumber this, and the present ones. */
const FEW_OLD_ROWS = 1000;

/** A catalog's items and mosaics, as its scanner keeps them. A snapshot costs as much as the changes to its base. */
export class CatalogIndex {
  readonly log: ItemLog;
  readonly order: PathOrder;
  readonly catalog: ImagerySettings;
  private readonly series: string = randomUUID();
  private readonly dateOf: (path: string) => string | undefined;
  private readonly mosaics: Mosaics;
  private readonly companions: Companions;
  private readonly sample: StretchSample;
  private readonly unplaced: Map<number, Skipped> = new Map();
  /** Companions are found by the default placing, which differs only for a file that has a model. */
  private readonly defaultBoxes: Map<number, Box | undefined> = new Map();
  /** How many items have each of the served headers. */
  private readonly headerCounts: number[] = [];
  private flags: Uint8Array = new Uint8Array();
  /** The ids that came or went since the last snapshot. */
  private changed: number[] = [];
  private laidOut: Uint32Array | undefined;

  /** `storedHeaders` are those that the rows given to `restore` name. */
  constructor(catalog: ImagerySettings, storedHeaders?: readonly Header[]) {
    this.catalog = catalog;
    this.dateOf = dateFinder(catalog.dateFromPath);
    this.log = new ItemLog(storedHeaders);
    this.order = new PathOrder(this.log);
    this.mosaics = new Mosaics(catalog.cutline);
    this.sample = new StretchSample((id) => this.log.headerOf(id));
    this.companions = new Companions(catalog, {
      item: (id) => this.log.item(id),
      box: (id) =>
        this.flags[id] & HAS_FOOTPRINT && !this.defaultBoxes.has(id)
          ? this.mosaics.footprints.box(id)
          : this.defaultBoxes.get(id),
      isPresent: (id) => !!(this.flags[id] & IS_PRESENT),
    });
  }

  /** The files that any automatic stretch could be taken from, as of the last snapshot. */
  get stretchSample(): Item[] {
    return this.sample.ids.map((id) => this.log.item(id));
  }

  /** With the file's own header, and no `DefaultCrs`. */
  find(path: string): Item | undefined {
    const id = this.order.find(path);
    return id === undefined ? undefined : this.log.item(id);
  }

  /** In order. */
  *paths(isWanted: (header: Header) => boolean = () => true): Iterable<string> {
    for (const id of this.order.ids()) if (isWanted(this.log.headerOf(id))) yield readPath(this.log, id);
  }

  /** Without an item, it removes the path. Returns whether anything changed. */
  set(path: string, item: Item | undefined): boolean {
    const old = this.order.find(path);
    if (old === undefined && !item) return false;
    if (old !== undefined) {
      this.flags[old] &= ~IS_PRESENT;
      this.headerCounts[this.log.spans[4 * old + 3]]--;
      this.unplaced.delete(old);
      this.changed.push(old);
    }
    this.order.set(path, item && this.restore(item));
    return true;
  }

  /** Takes in an item, and returns its id. Give the ids to `order.rebase` in the end. `line` is its stored row. */
  restore(item: Item, line?: Buffer): number {
    const served = withDefaultCrs(item, this.catalog.defaultCrs);
    const id = this.log.append(item, served.header, line);
    const header = this.log.spans[4 * id + 3];
    this.headerCounts[header] = (this.headerCounts[header] ?? 0) + 1;
    this.flags = withRoom(this.flags, id + 1);
    this.flags[id] = IS_PRESENT;
    const reason = this.place(id, served);
    if (reason && this.catalog.spatialIndex.enabled) this.unplaced.set(id, { path: item.path, reason });
    if (item.model) this.defaultBoxes.set(id, placementOf(item)?.footprint);
    this.companions.add(id, item);
    this.sample.add(id, item);
    this.changed.push(id);
    return id;
  }

  snapshot(): Pick<Snapshot, "items" | "mosaics" | "unplaced"> {
    const { log, companions, mosaics } = this;
    const order = this.order.settle();
    const changed = this.changed.concat(companions.update(this.changed, order));
    this.changed = [];
    const isShown = (id: number): boolean => !!(this.flags[id] & IS_PRESENT) && !companions.reasons.has(id);
    this.sample.update(changed, log.length, isShown);
    const isNewBase = this.laidOut !== order.base;
    if (isNewBase) mosaics.rebase(order.base, isShown);
    for (const id of isNewBase ? order.added : changed) mosaics.show(id, isShown(id));
    this.laidOut = order.base;
    const { ranks } = this.order;
    const unplaced = this.catalog.spatialIndex.enabled ? new Map([...this.unplaced, ...companions.reasons]) : [];
    return {
      items: {
        ...order,
        pages: [...log.pages],
        spans: log.spans,
        headers: log.served.headers.filter((_, number) => this.headerCounts[number] > 0),
        headersByNumber: [...log.served.headers],
        series: this.series,
        nextId: log.length,
      },
      mosaics: mosaics.layouts(ranks),
      unplaced: [...unplaced].sort(([a], [b]) => ranks[a] - ranks[b]).map(([, file]) => file),
    };
  }

  /** This index, or once it is mostly the rows of replaced files, a new one without them. */
  compacted(): CatalogIndex {
    const { log, order } = this;
    if (log.length - order.size <= Math.max(FEW_OLD_ROWS, order.size)) return this;
    const next = new CatalogIndex(this.catalog);
    next.order.rebase(order.ids().map((id) => next.restore(log.item(id))));
    return next;
  }

  /** Returns the cause if the item has no place on the map. */
  private place(id: number, item: Item): string | undefined {
    const { catalog, mosaics } = this;
    // Most files that have no place are plain pictures, and an error for each would slow their scan.
    if (!item.transform && !item.model) return "it has no georeferencing";
    try {
      const placement = findPlacement(item, catalog);
      const resolution = mosaics.footprints.set(id, placement, versionOfItem(item, catalog), isSolid(item, catalog));
      this.flags[id] |= HAS_FOOTPRINT;
      if (!item.header.crs) return NO_CRS;
      if (catalog.spatialIndex.enabled)
        mosaics.add(id, this.dateOf(item.path) ?? item.scene?.date ?? "", getCrs(item.header.crs), resolution);
      return undefined;
    } catch (error) {
      return messageOf(error);
    }
  }
}

function isSolid(item: Item, catalog: ImagerySettings): boolean {
  const { header, transform, mending } = item;
  const isPlain = !!transform && isAxisAligned(transform) && !usesModel(item, catalog);
  return isPlain && !mayBeClear(header, catalog) && !mending?.collar && !mending?.cutline;
}

const withCrs = new WeakMap<Header, Header>();

function withDefaultCrs(item: Item, defaultCrs: string | undefined): Item {
  const crs = defaultCrs ?? item.model?.fallbackCrs;
  if (!crs || item.header.crs || !(item.transform || item.model?.points)) return item;
  if (withCrs.get(item.header)?.crs !== crs) withCrs.set(item.header, { ...item.header, crs, hasDefaultCrs: true });
  return { ...item, header: withCrs.get(item.header) as Header };
}
