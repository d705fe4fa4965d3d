import { sharedIntegers, withRoom } from "./columns.js";
import type { Header } from "./header.js";
import type { Item } from "./item.js";
import { itemOf, type Rows, readRow, rowOf } from "./item-table.js";

const [SMALLEST_PAGE, LARGEST_PAGE] = [2 ** 12, 2 ** 24];

/** Numbers headers, so that equal ones are kept once. */
class HeaderList {
  readonly headers: Header[];
  private readonly byText: Map<string, number> = new Map();
  private readonly byObject: Map<Header, number> = new Map();

  /** Those that it starts with keep their numbers. */
  constructor(headers: readonly Header[] = []) {
    this.headers = [...headers];
    for (const [number, header] of headers.entries()) this.note(header, JSON.stringify(header), number);
  }

  numberOf(header: Header): number {
    const known = this.byObject.get(header);
    if (known !== undefined) return known;
    const text = JSON.stringify(header);
    return this.byText.get(text) ?? this.note(header, text, this.headers.push(header) - 1);
  }

  private note(header: Header, text: string, number: number): number {
    this.byText.set(text, number);
    this.byObject.set(header, number);
    return number;
  }
}

/**
 * Every item that a catalog has had, as the rows of its stored index. Rows are only appended, so each snapshot shares
 * them with the one before.
 */
export class ItemLog implements Rows {
  length = 0;
  readonly pages: Buffer[] = [];
  spans: Uint32Array = sharedIntegers(0);
  /** As the files have them. A row names one of these. */
  readonly own: HeaderList;
  /** With the catalog's `DefaultCrs`. A span names one of these. */
  readonly served: HeaderList = new HeaderList();
  private ownNumbers: Uint32Array = new Uint32Array();
  private used = 0;

  constructor(storedHeaders?: readonly Header[]) {
    this.own = new HeaderList(storedHeaders);
  }

  /** Returns its id. `line` is the item's row, where that is at hand. */
  append(item: Item, served: Header, line?: Buffer): number {
    const own = this.own.numberOf(item.header);
    const bytes = line ?? Buffer.from(`${JSON.stringify(rowOf(item, own))}\n`);
    const room = this.pages.at(-1)?.length ?? 0;
    if (this.used + bytes.length > room) {
      const size = Math.max(bytes.length, SMALLEST_PAGE, Math.min(LARGEST_PAGE, 2 * room));
      this.pages.push(Buffer.from(new SharedArrayBuffer(size)));
      this.used = 0;
    }
    const id = this.length++;
    this.pages[this.pages.length - 1].set(bytes, this.used);
    this.spans = withRoom(this.spans, 4 * this.length);
    this.spans[4 * id] = this.pages.length - 1;
    this.spans[4 * id + 1] = this.used;
    this.used += bytes.length;
    this.spans[4 * id + 2] = this.used;
    this.spans[4 * id + 3] = this.served.numberOf(served);
    this.ownNumbers = withRoom(this.ownNumbers, this.length);
    this.ownNumbers[id] = own;
    return id;
  }

  /** With the file's own header. */
  item(id: number): Item {
    return itemOf(readRow(this, id), this.own.headers);
  }

  headerOf(id: number): Header {
    return this.own.headers[this.ownNumbers[id]];
  }

  line(id: number): Buffer {
    return this.pages[this.spans[4 * id]].subarray(this.spans[4 * id + 1], this.spans[4 * id + 2]);
  }
}
