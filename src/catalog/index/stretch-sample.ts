import { hashOf } from "../../base/hash.js";
import { needsStretch } from "../../stages/display.js";
import { countWhile, withRoom } from "./columns.js";
import type { Header } from "./header.js";
import type { Item } from "./item.js";

export const SAMPLED_FILES = 16;

/** A stretch measures the files that draw the lowest lots, so that most changes to the catalog leave it as it is. */
export function lotOf(path: string): number {
  return Number.parseInt(hashOf(path).slice(0, 13), 16);
}

/** Keeps all the files that any stretch could choose: those with the lowest lots, for each kind of samples. */
export class StretchSample {
  private readonly headerOf: (id: number) => Header;
  private lots: Float64Array = new Float64Array();
  private readonly byKind: Map<string, number[]> = new Map();
  private readonly byHeader: Map<Header, number[]> = new Map();

  constructor(headerOf: (id: number) => Header) {
    this.headerOf = headerOf;
  }

  get ids(): number[] {
    return [...this.byKind.values()].flat();
  }

  add(id: number, { path, header }: Item): void {
    this.lots = withRoom(this.lots, id + 1);
    if (needsStretch(header)) this.lots[id] = lotOf(path);
  }

  /** Only when one of the sample has gone are all the ids, those below `count`, looked at again. */
  update(changed: readonly number[], count: number, isShown: (id: number) => boolean): void {
    const hasLost = changed.some((id) => !isShown(id) && this.lowestOf(id).includes(id));
    if (hasLost) for (const lowest of this.byKind.values()) lowest.length = 0;
    for (const id of hasLost ? Array(count).keys() : changed) if (isShown(id)) this.offer(id);
  }

  private offer(id: number): void {
    const [lowest, { lots }] = [this.lowestOf(id), this];
    if (lots[lowest[SAMPLED_FILES - 1]] <= lots[id] || lowest.includes(id)) return;
    lowest.splice(
      countWhile(lowest.length, (i) => lots[lowest[i]] <= lots[id]),
      0,
      id,
    );
    lowest.splice(SAMPLED_FILES);
  }

  private lowestOf(id: number): number[] {
    const header = this.headerOf(id);
    let lowest = this.byHeader.get(header);
    if (!lowest) {
      const kind = JSON.stringify([
        header.type,
        header.bands,
        header.colorModel,
        header.scaling,
        header.defaultBands,
        header.scene?.shown,
      ]);
      lowest = this.byKind.get(kind) ?? [];
      this.byKind.set(kind, lowest);
      this.byHeader.set(header, lowest);
    }
    return lowest;
  }
}
