import { inLanes } from "../../base/lanes.js";
import type { Item } from "../index/item.js";
import type { FolderTree } from "./folder-tree.js";
import { isOutdated } from "./header-reader.js";

/** Progress is published and stored this often, so that a restart loses little. Each time indexes the whole catalog. */
const PUBLISH_MS = 10_000;
const RETRY_MS = 60_000;

/** Reads again, a few at a time, the headers that an earlier release stored. Each records the readers that wrote it. */
export class HeaderRecheck {
  private readonly tree: FolderTree;
  private readonly lanes: number;
  private waiting: Item[];
  private unreached: Item[] = [];
  private retryAt = 0;
  private publishAt: number = performance.now() + PUBLISH_MS;
  private hasNews = false;

  constructor(tree: FolderTree, items: readonly Item[], lanes: number) {
    this.tree = tree;
    this.lanes = lanes;
    this.waiting = items.filter(isOutdated);
  }

  get left(): number {
    return this.waiting.length;
  }

  /** Works for about this long, and marks the tree as changed when there is enough to publish. */
  async advance(milliseconds: number): Promise<void> {
    const start = performance.now();
    if (this.left === 0 && start >= this.retryAt) [this.waiting, this.unreached] = [this.unreached, []];
    while (this.left > 0 && performance.now() - start < milliseconds) {
      await inLanes(this.waiting.splice(-this.lanes), this.lanes, async (item) => {
        const finding = await this.tree.reread(item);
        if (finding?.unread) {
          this.unreached.push(item);
          this.retryAt = performance.now() + RETRY_MS;
        } else if (finding) this.hasNews = true;
      });
    }
    if (!this.hasNews || (this.left > 0 && performance.now() < this.publishAt)) return;
    this.tree.isChanged = true;
    this.hasNews = false;
    this.publishAt = performance.now() + PUBLISH_MS;
  }
}
