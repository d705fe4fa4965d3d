import type { StoredFile } from "../../io/file-store.js";
import { countWhile } from "./columns.js";
import type { Header } from "./header.js";
import type { Item } from "./item.js";
import { dateFinder } from "./patterns.js";

/** Rows of JSON in memory that threads share. A row's id never changes, and neither does the row. */
export interface Rows<Page = Buffer> {
  readonly pages: readonly Page[];
  /** For each id: its page, its start and end there, and the number of its header. */
  readonly spans: Uint32Array;
}

/** Ids in order of their paths. */
export interface OrderData {
  readonly base: Uint32Array;
  /** The places in `base` of those that have gone, ascending. */
  readonly removed: Uint32Array;
  readonly added: Uint32Array;
  /** The places of `added` in the whole order. */
  readonly addedAt: Uint32Array;
}

/** A catalog's items at one moment. It can be posted. */
export interface ItemTableData extends Rows<Uint8Array>, OrderData {
  /** Those that the items have. */
  readonly headers: readonly Header[];
  readonly headersByNumber: readonly Header[];
  /** Tables of one series have the same ids, and a later one's new items start at an earlier one's `nextId`. */
  readonly series: string;
  readonly nextId: number;
}

const QUOTE = 34;

type FileRow = [path: string, size: number, modifiedMs: number, version: string];
/** The index on disk is made of these too: changing them needs a new version of it. */
export type Row = [
  file: FileRow,
  sidecars: FileRow[],
  digest: string,
  header: number,
  transform?: Item["transform"],
  model?: Item["model"],
  scene?: Item["scene"],
  mending?: Item["mending"],
];

const fileRow = ({ path, size, modifiedMs, version }: StoredFile): FileRow => [path, size, modifiedMs, version];
const fileOf = ([path, size, modifiedMs, version]: FileRow): StoredFile => ({ path, size, modifiedMs, version });

export function rowOf(
  { assets: [{ file, sidecars }], digest, transform, model, scene, mending }: Item,
  header: number,
): Row {
  const row: Row = [fileRow(file), sidecars.map(fileRow), digest, header, transform];
  const more = [model, scene, mending];
  row.push(...more.slice(0, more.findLastIndex(Boolean) + 1));
  return row;
}

export function itemOf(
  [file, sidecars, digest, header, transform, model, scene, mending]: Row,
  headers: readonly Header[],
): Item {
  return {
    path: file[0],
    assets: [{ file: fileOf(file), sidecars: sidecars.map(fileOf) }],
    digest,
    header: headers[header],
    transform: transform ?? undefined,
    model: model ?? undefined,
    scene: scene ?? undefined,
    mending,
  };
}

export function readRow({ pages, spans }: Rows, id: number): Row {
  return JSON.parse(pages[spans[4 * id]].toString("utf8", spans[4 * id + 1], spans[4 * id + 2]));
}

/** Searches read many paths, so a row is parsed only if its path has an escape. */
export function readPath(rows: Rows, id: number): string {
  const page = rows.pages[rows.spans[4 * id]];
  const start = rows.spans[4 * id + 1] + '[["'.length;
  const path = page.toString("utf8", start, page.indexOf(QUOTE, start));
  return path.includes("\\") ? readRow(rows, id)[0][0] : path;
}

export class ItemTable {
  readonly length: number;
  private readonly data: ItemTableData;
  private readonly rows: Rows;
  private readonly dateOf: (path: string) => string | undefined;

  constructor(data: ItemTableData, dateFromPath?: string) {
    this.dateOf = dateFinder(dateFromPath);
    this.data = data;
    this.length = data.base.length - data.removed.length + data.added.length;
    this.rows = { spans: data.spans, pages: data.pages.map(({ buffer }) => Buffer.from(buffer)) };
  }

  /** In order of their paths. */
  at(index: number): Item {
    return this.withId(this.idAt(index));
  }

  withId(id: number): Item {
    const row = readRow(this.rows, id);
    row[3] = this.rows.spans[4 * id + 3];
    const item = itemOf(row, this.data.headersByNumber);
    const date = this.dateOf(item.path) ?? item.scene?.date;
    return date ? { ...item, date } : item;
  }

  /** The index of the first item whose path does not sort before this one. */
  firstFrom(path: string): number {
    return countWhile(this.length, (index) => readPath(this.rows, this.idAt(index)) < path);
  }

  find(path: string): Item | undefined {
    const index = this.firstFrom(path);
    const item = index < this.length ? this.at(index) : undefined;
    return item?.path === path ? item : undefined;
  }

  /** The ids from `first` on whose headers pass the test. */
  *idsFrom(first: number, isWanted: (header: Header) => boolean): Iterable<number> {
    const wanted = this.data.headersByNumber.map(isWanted);
    for (let id = first; id < this.data.nextId; id++) {
      if (!wanted[this.rows.spans[4 * id + 3]]) continue;
      const index = this.firstFrom(readPath(this.rows, id));
      if (index < this.length && this.idAt(index) === id) yield id;
    }
  }

  private idAt(index: number): number {
    const { base, removed, added, addedAt } = this.data;
    const before = countWhile(added.length, (i) => addedAt[i] < index);
    if (addedAt[before] === index) return added[before];
    const kept = index - before;
    return base[kept + countWhile(removed.length, (i) => removed[i] - i <= kept)];
  }
}
