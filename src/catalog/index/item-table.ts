import type { StoredFile } from "../../io/file-store.js";
import type { Header } from "./header.js";
import type { Item } from "./item.js";
import { versionOfItem } from "./item.js";
import { dateFinder } from "./patterns.js";
import type { PlacingRules } from "./placing.js";

/** Items in order of their paths, in memory that threads share. It can be posted. */
export interface ItemTableData {
  readonly headers: readonly Header[];
  /** One JSON `Row` after another. */
  readonly rows: Uint8Array;
  readonly rowStarts: Uint32Array;
  /** Four words for each item. */
  readonly digests: Uint32Array;
}

type FileRow = [path: string, size: number, modifiedMs: number, version: string];
/** The index on disk is made of these too: changing them needs a new version of it. */
export type Row = [
  file: FileRow,
  sidecars: FileRow[],
  digest: string,
  header: number,
  transform?: Item["transform"],
  model?: Item["model"],
];

const fileRow = ({ path, size, modifiedMs, version }: StoredFile): FileRow => [path, size, modifiedMs, version];
const fileOf = ([path, size, modifiedMs, version]: FileRow): StoredFile => ({ path, size, modifiedMs, version });

export function itemOf([file, sidecars, digest, header, transform, model]: Row, headers: readonly Header[]): Item {
  return {
    path: file[0],
    assets: [{ file: fileOf(file), sidecars: sidecars.map(fileOf) }],
    digest,
    header: headers[header],
    transform: transform ?? undefined,
    model,
  };
}

export function sharedArray<T>(
  kind: { new (buffer: ArrayBufferLike): T; BYTES_PER_ELEMENT: number },
  length: number,
): T {
  return new kind(new SharedArrayBuffer(length * kind.BYTES_PER_ELEMENT));
}

/** `items` are in order of their paths. Each row ends with a line break. */
export function packItems(items: readonly Item[], rules: PlacingRules): ItemTableData {
  const headers = new Map<Header, number>();
  const rowStarts = sharedArray<Uint32Array>(Uint32Array, items.length + 1);
  const digests = sharedArray<Uint32Array>(Uint32Array, items.length * 4);
  const digestBytes = Buffer.from(digests.buffer);
  const lines = items.map((item, i) => {
    const { assets, digest, header, transform, model } = item;
    const [{ file, sidecars }] = assets;
    if (!headers.has(header)) headers.set(header, headers.size);
    const row: Row = [fileRow(file), sidecars.map(fileRow), digest, headers.get(header) as number, transform];
    if (model) row.push(model);
    const line = `${JSON.stringify(row)}\n`;
    rowStarts[i + 1] = rowStarts[i] + Buffer.byteLength(line);
    digestBytes.write(versionOfItem(item, rules), i * 16, "hex");
    return line;
  });
  const rows = Buffer.from(new SharedArrayBuffer(rowStarts[items.length]));
  for (const [i, line] of lines.entries()) rows.write(line, rowStarts[i]);
  return { headers: [...headers.keys()], rows, rowStarts, digests };
}

export class ItemTable {
  readonly length: number;
  private readonly data: ItemTableData;
  private readonly rows: Buffer;
  private readonly dateOf: (path: string) => string | undefined;

  constructor(data: ItemTableData, dateFromPath?: string) {
    this.dateOf = dateFinder(dateFromPath);
    this.data = data;
    this.length = data.rowStarts.length - 1;
    this.rows = Buffer.from(data.rows.buffer, data.rows.byteOffset, data.rows.length);
  }

  at(index: number): Item {
    const { rowStarts, headers } = this.data;
    const item = itemOf(JSON.parse(this.rows.toString("utf8", rowStarts[index], rowStarts[index + 1])), headers);
    const date = this.dateOf(item.path);
    return date ? { ...item, date } : item;
  }

  /** The index of the first item whose path does not sort before this one. */
  firstFrom(path: string): number {
    let [low, high] = [0, this.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.at(middle).path < path) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  find(path: string): Item | undefined {
    const index = this.firstFrom(path);
    const item = index < this.length ? this.at(index) : undefined;
    return item?.path === path ? item : undefined;
  }
}
