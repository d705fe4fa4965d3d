import { randomUUID } from "node:crypto";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { createDeflate, createInflate } from "node:zlib";
import { hashOf } from "../../base/hash.js";
import type { BlockStore } from "../../cache/block-store.js";
import type { EntryName } from "../../cache/layout.js";
import { RENDERER_VERSION } from "../../cache/renderer-version.js";
import { THROUGH_GDAL } from "../../formats/reader.js";
import { findCrsByCode } from "../../geo/crs.js";
import { type ImagerySettings, scanStamp } from "../imagery-settings.js";
import { CatalogIndex } from "../index/catalog-index.js";
import { correctedUnder, type Header } from "../index/header.js";
import type { ItemLog } from "../index/item-log.js";
import { type ItemTableData, itemOf, type OrderData, type Row, readPath } from "../index/item-table.js";
import { indexEntry, type KeyBaseline, saveBaseline } from "../keys/baseline.js";
import type { ReaderSettings } from "../prepare-thread.js";

const VERSION = 1;
const CHUNK_BYTES = 2 ** 20;
const ROWS_A_CHUNK = 4096;

/** What the headers of an index were read under. */
interface Circumstances extends Pick<ReaderSettings, "customCrs" | "gdal"> {
  /** Headers in this CRS may have it from a `DefaultCrs`, which was once stored as if it were the file's own. */
  readonly bakedCrs?: string;
}

/** The first line of an entry. */
interface Head {
  readonly version: number;
  readonly renderer: typeof RENDERER_VERSION;
  readonly headers: readonly Header[];
  readonly readUnder?: Circumstances;
  /** Of the settings that chose the files. */
  readonly stamp?: string;
  /** Names a base. Its changes have the same one. */
  readonly base?: string;
  /** Among the changes, the paths that have left the base. */
  readonly removed?: readonly string[];
}

export interface Remembered {
  readonly index: CatalogIndex;
  /** Whether it was made under today's settings, and so may be served before the files have been looked at. */
  readonly isServable: boolean;
  /** Those whose CRS may be from a `DefaultCrs` that has since been corrected. */
  readonly doubtful: readonly Header[];
}

/**
 * A catalog's headers on disk, so that a restart reads only the files that changed. One entry has the base, and another
 * the changes since. Each is deflated lines of JSON: a `Head`, and then a row for each item, in order of their paths.
 */
export class StoredIndex {
  /** Settles when all that was to be saved has been. */
  saved: Promise<void> = Promise.resolve();
  private readonly store: BlockStore;
  private readonly catalog: ImagerySettings;
  private readonly baseline: KeyBaseline;
  private readonly names: { readonly base: EntryName; readonly changes: EntryName };
  private readonly stamp: string;
  private now: Circumstances;
  private onDisk: { readonly ids: Uint32Array; readonly name: string; changes: string } | undefined;
  private latest: ItemTableData | undefined;

  constructor(store: BlockStore, catalog: ImagerySettings, baseline: KeyBaseline, { customCrs, gdal }: ReaderSettings) {
    this.store = store;
    this.catalog = catalog;
    this.baseline = baseline;
    const base = indexEntry(catalog.name, catalog.path, baseline.salt);
    this.names = { base, changes: { ...base, key: hashOf(`${base.key} changes`) } };
    this.now = { customCrs, gdal };
    this.stamp = hashOf(scanStamp(catalog) + JSON.stringify(this.now));
  }

  /** Empty if there is no index, or it is damaged. Files that today's settings may read differently are left out. */
  async load(): Promise<Remembered> {
    const { catalog } = this;
    const stored = await this.open(this.names.base);
    if (!stored) return { index: new CatalogIndex(catalog), isServable: false, doubtful: [] };
    const { readUnder, stamp, base, headers } = stored.head;
    const then: Circumstances = readUnder ?? { ...this.baseline.readers, bakedCrs: this.baseline.defaultCrs };
    const holds = headers.map((header) => this.stillHolds(header, then));
    const index = new CatalogIndex(catalog, headers);
    const ids: number[] = [];
    await stored.eachRow((row, line) => holds[row[3]] && ids.push(index.restore(itemOf(row, headers), line)));
    index.order.rebase(ids);
    const storedIds = index.order.base;

    const changes = await this.open(this.names.changes);
    if (changes && changes.head.base === base) {
      for (const path of changes.head.removed ?? []) index.set(path, undefined);
      await changes.eachRow((row) => {
        const item = itemOf(row, changes.head.headers);
        if (this.stillHolds(item.header, then)) index.set(item.path, item);
      });
    }
    const isServable = stamp === this.stamp;
    if (isServable) this.onDisk = { ids: storedIds, name: base as string, changes: stampOf(index.order.settle()) };
    if (then.bakedCrs === catalog.defaultCrs) this.now = { ...this.now, bakedCrs: then.bakedCrs };
    const isDoubtful = ({ crs }: Header): boolean => !readUnder && !!then.bakedCrs && !!crs && crs !== then.bakedCrs;
    return { index, isServable, doubtful: headers.filter(isDoubtful) };
  }

  /** It goes on in the background, and passes over a table if a later one is waiting. */
  save(log: ItemLog, table: ItemTableData): void {
    this.latest = table;
    this.saved = this.saved.then(() => (this.latest === table ? this.write(log, table) : undefined));
  }

  private async write(log: ItemLog, table: ItemTableData): Promise<void> {
    const { base, removed, added } = table;
    // The cache may have been emptied since the start.
    const isLost = stampOf(table) !== this.onDisk?.changes && !this.store.has(this.names.base);
    if (this.onDisk?.ids !== base || isLost) {
      saveBaseline(this.store, this.catalog.name, this.baseline);
      this.onDisk = { ids: base, name: randomUUID(), changes: NO_CHANGES };
      await this.writeRows(this.names.base, log, base, { base: this.onDisk.name });
    }
    if (this.onDisk.changes === stampOf(table)) return;
    this.onDisk.changes = stampOf(table);
    const paths = Array.from(removed, (place) => readPath(log, base[place]));
    await this.writeRows(this.names.changes, log, added, { base: this.onDisk.name, removed: paths });
  }

  private async writeRows(name: EntryName, log: ItemLog, ids: Uint32Array, more: Partial<Head>): Promise<void> {
    const used = new Set<Header>();
    for (const id of ids) used.add(log.headerOf(id));
    // Rows name headers by their places, so one that no row has is replaced, and not left out.
    const [filler] = used;
    const headers = filler ? log.own.headers.map((header) => (used.has(header) ? header : filler)) : [];
    const head: Head = {
      version: VERSION,
      renderer: RENDERER_VERSION,
      readUnder: this.now,
      stamp: this.stamp,
      headers,
      ...more,
    };
    function* chunks(): Iterable<Buffer> {
      yield Buffer.from(`${JSON.stringify(head)}\n`);
      for (let first = 0; first < ids.length; first += ROWS_A_CHUNK)
        yield Buffer.concat(Array.from(ids.subarray(first, first + ROWS_A_CHUNK), (id) => log.line(id)));
    }
    const deflate = createDeflate({ level: 1, chunkSize: CHUNK_BYTES });
    this.store.writeBytes(name, await buffer(Readable.from(chunks()).pipe(deflate)));
  }

  private async open(name: EntryName): Promise<OpenEntry | undefined> {
    const payload = this.store.readBytes(name);
    if (!payload) return undefined;
    const runs = wholeLines(createInflate({ chunkSize: CHUNK_BYTES }).end(payload));
    const first = (await runs.next()).value as Buffer;
    const headEnd = first.indexOf(10);
    const head: Head = JSON.parse(first.toString("utf8", 0, headEnd));
    if (head.version !== VERSION || head.renderer !== RENDERER_VERSION) return undefined;
    return {
      head: { ...head, headers: head.headers.map((header) => correctedUnder(this.catalog, header)) },
      async eachRow(visit) {
        const visitAll = (lines: Buffer): void => {
          for (let start = 0, end = 0; start < lines.length; start = end) {
            end = lines.indexOf(10, start) + 1;
            visit(JSON.parse(lines.toString("utf8", start, end)), lines.subarray(start, end));
          }
        };
        visitAll(first.subarray(headEnd + 1));
        for await (const lines of runs) visitAll(lines);
      },
    };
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

interface OpenEntry {
  readonly head: Head;
  eachRow(visit: (row: Row, line: Buffer) => unknown): Promise<void>;
}

const NO_CHANGES = " ";

function stampOf({ added, removed }: OrderData): string {
  return `${added} ${removed}`;
}

/** The same bytes, in pieces that each end with a line break. */
async function* wholeLines(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer, void> {
  let rest: Buffer[] = [];
  for await (const chunk of chunks) {
    const end = chunk.lastIndexOf(10) + 1;
    if (end > 0) yield Buffer.concat([...rest, chunk.subarray(0, end)]);
    rest = [...(end > 0 ? [] : rest), chunk.subarray(end)];
  }
}
