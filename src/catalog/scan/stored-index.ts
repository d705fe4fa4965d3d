import { deflateSync, inflateSync } from "node:zlib";
import type { BlockStore } from "../../cache/block-store.js";
import type { EntryName } from "../../cache/layout.js";
import { RENDERER_VERSION } from "../../cache/renderer-version.js";
import { THROUGH_GDAL } from "../../formats/reader.js";
import { findCrsByCode } from "../../geo/crs.js";
import type { ImagerySettings } from "../imagery-settings.js";
import { correctedUnder, type Header } from "../index/header.js";
import type { Item } from "../index/item.js";
import type { ItemTableData } from "../index/item-table.js";
import { itemOf } from "../index/item-table.js";
import type { KeyBaseline } from "../keys/baseline.js";
import { indexEntry, saveBaseline } from "../keys/baseline.js";
import type { ReaderSettings } from "../prepare-thread.js";

const VERSION = 1;

/** What the headers of an index were read under. */
interface Circumstances extends Pick<ReaderSettings, "customCrs" | "gdal"> {
  /** Headers in this CRS may have it from a `DefaultCrs`, which was once stored as if it were the file's own. */
  readonly bakedCrs?: string;
}

export interface Remembered {
  /** By digest. */
  readonly items: Map<string, Item>;
  /** Those whose CRS may be from a `DefaultCrs` that has since been corrected. */
  readonly doubtful: ReadonlySet<Header>;
}

/**
 * A catalog's headers on disk, so that a restart reads only the files that changed. The payload is deflated lines of
 * JSON: the versions, the circumstances and the distinct headers, then a row for each item.
 */
export class StoredIndex {
  private readonly store: BlockStore;
  private readonly catalog: ImagerySettings;
  private readonly baseline: KeyBaseline;
  private readonly name: EntryName;
  private now: Circumstances;

  constructor(store: BlockStore, catalog: ImagerySettings, baseline: KeyBaseline, { customCrs, gdal }: ReaderSettings) {
    this.store = store;
    this.catalog = catalog;
    this.baseline = baseline;
    this.name = indexEntry(catalog.name, catalog.path, baseline.salt);
    this.now = { customCrs, gdal };
  }

  /** Empty if there is no index, or it is damaged. Files that today's settings may read differently are left out. */
  load(): Remembered {
    const none = { items: new Map<string, Item>(), doubtful: new Set<Header>() };
    const payload = this.store.readBytes(this.name);
    if (!payload) return none;
    const lines = inflateSync(payload);
    let end = lines.indexOf("\n");
    const { version, renderer, headers: stored, readUnder } = JSON.parse(lines.toString("utf8", 0, end));
    if (version !== VERSION || renderer !== RENDERER_VERSION) return none;
    const headers: Header[] = stored.map((header: Header) => correctedUnder(this.catalog, header));
    const then: Circumstances = readUnder ?? { ...this.baseline.readers, bakedCrs: this.baseline.defaultCrs };
    const valid = new Set<Header>(headers.filter((header: Header) => this.stillHolds(header, then)));
    const items = new Map<string, Item>();
    for (let start = end + 1; start < lines.length; start = end + 1) {
      end = lines.indexOf(10, start);
      const item = itemOf(JSON.parse(lines.toString("utf8", start, end)), headers);
      if (valid.has(item.header)) items.set(item.digest, item);
    }
    if (then.bakedCrs === this.catalog.defaultCrs) this.now = { ...this.now, bakedCrs: then.bakedCrs };
    const isDoubtful = ({ crs }: Header): boolean => !readUnder && !!then.bakedCrs && !!crs && crs !== then.bakedCrs;
    return { items, doubtful: new Set([...valid].filter(isDoubtful)) };
  }

  save({ headers, rows }: ItemTableData): void {
    const own = headers.map(({ hasDefaultCrs, ...header }) => (hasDefaultCrs ? { ...header, crs: undefined } : header));
    const head = JSON.stringify({ version: VERSION, renderer: RENDERER_VERSION, readUnder: this.now, headers: own });
    // The cache may have been emptied since the start.
    saveBaseline(this.store, this.catalog.name, this.baseline);
    this.store.writeBytes(this.name, deflateSync(Buffer.concat([Buffer.from(`${head}\n`), rows]), { level: 1 }));
  }

  private stillHolds({ crs, storage }: Header, then: Circumstances): boolean {
    const { now } = this;
    if (then.gdal !== now.gdal && storage.format.endsWith(THROUGH_GDAL)) return false;
    if (!crs) return true;
    if (crs === then.bakedCrs && crs !== this.catalog.defaultCrs) return false;
    // A system that had no code, or an unknown one, may be any of the new ones.
    return findCrsByCode(crs)
      ? then.customCrs[crs] === now.customCrs[crs]
      : JSON.stringify(then.customCrs) === JSON.stringify(now.customCrs);
  }
}
