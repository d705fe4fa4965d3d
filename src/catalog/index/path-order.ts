import { countWhile, sharedIntegers, withRoom } from "./columns.js";
import { type OrderData, type Rows, readPath } from "./item-table.js";

/** Each snapshot costs as much as the changes, and a new base as much as the catalog. */
const MOST_CHANGES = 8192;
const CHANGES_SHARE = 1 / 8;

interface Added {
  readonly id: number;
  /** The place in the base that it comes before. */
  readonly before: number;
}

/** The present items by path: a sorted base that snapshots share, and the changes since it was made. */
export class PathOrder {
  base: Uint32Array = sharedIntegers(0);
  /** By id, as of the last `settle`. It is greater for a later path, and in the base it is the place there. */
  ranks: Float64Array = new Float64Array();
  private readonly rows: Rows;
  private readonly added: Map<string, Added> = new Map();
  private readonly removed: Set<number> = new Set();
  /** Scans mostly ask in order. */
  private next = 0;

  constructor(rows: Rows) {
    this.rows = rows;
  }

  get size(): number {
    return this.base.length - this.removed.size + this.added.size;
  }

  /** `ids` are in order of their paths. */
  rebase(ids: ArrayLike<number>): void {
    this.base = sharedIntegers(ids.length);
    this.base.set(ids);
    for (let place = 0; place < ids.length; place++) this.rank(ids[place], place);
    this.added.clear();
    this.removed.clear();
  }

  find(path: string): number | undefined {
    const added = this.added.get(path);
    if (added) return added.id;
    const place = this.placeOf(path);
    return this.pathAt(place) === path && !this.removed.has(place) ? this.base[place] : undefined;
  }

  /** Without an id, it removes the path. */
  set(path: string, id: number | undefined): void {
    const before = this.placeOf(path);
    if (this.pathAt(before) === path) this.removed.add(before);
    if (id === undefined) this.added.delete(path);
    else this.added.set(path, { id, before });
  }

  /** In order of their paths. */
  ids(): number[] {
    const [sorted, ids]: [Added[], number[]] = [this.sortedAdded(), []];
    for (let place = 0, i = 0; place <= this.base.length; place++) {
      while (sorted[i]?.before === place) ids.push(sorted[i++].id);
      if (place < this.base.length && !this.removed.has(place)) ids.push(this.base[place]);
    }
    return ids;
  }

  /** Ranks the changes, or with many of them makes a new base. */
  settle(): OrderData {
    if (this.added.size + this.removed.size > Math.min(MOST_CHANGES, this.base.length * CHANGES_SHARE))
      this.rebase(this.ids());
    const [sorted, removed] = [this.sortedAdded(), Uint32Array.from(this.removed).sort()];
    for (const [i, { id, before }] of sorted.entries()) this.rank(id, before - 1 + (i + 1) / (sorted.length + 1));
    const goneBefore = (place: number): number => countWhile(removed.length, (i) => removed[i] < place);
    return {
      base: this.base,
      removed,
      added: Uint32Array.from(sorted, ({ id }) => id),
      addedAt: Uint32Array.from(sorted, ({ before }, i) => before - goneBefore(before) + i),
    };
  }

  private sortedAdded(): Added[] {
    return [...this.added.keys()].sort().map((path) => this.added.get(path) as Added);
  }

  private rank(id: number, rank: number): void {
    this.ranks = withRoom(this.ranks, id + 1);
    this.ranks[id] = rank;
  }

  private pathAt(place: number): string | undefined {
    return place < this.base.length ? readPath(this.rows, this.base[place]) : undefined;
  }

  private placeOf(path: string): number {
    const isNext = this.pathAt(this.next) === path;
    const place = isNext ? this.next : countWhile(this.base.length, (at) => (this.pathAt(at) as string) < path);
    this.next = place + 1;
    return place;
  }
}
