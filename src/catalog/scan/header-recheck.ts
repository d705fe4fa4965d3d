import { inLanes } from "../../base/lanes.js";
import { READERS_REVISION } from "../index/header.js";
import type { Item } from "../index/item.js";
import type { Findings } from "./findings.js";
import { isOutdated } from "./header-reader.js";

/** Progress is published and stored this often, so that a restart loses little. */
const PUBLISH_MS = 10_000;
const RETRY_MS = 60_000;

/** Reads again, a few at a time, the headers that an earlier release stored. Each records the readers that wrote it. */
export class HeaderRecheck {
  private readonly findings: Findings;
  private readonly lanes: number;
  private waiting: string[];
  private unreached: string[] = [];
  private retryAt = 0;
  private publishAt: number = performance.now() + PUBLISH_MS;
  private hasNews = false;

  constructor(findings: Findings, lanes: number) {
    this.findings = findings;
    this.lanes = lanes;
    const { index } = findings;
    const paths = [...index.paths(({ revision }) => revision !== READERS_REVISION)];
    this.waiting = paths.filter((path) => isOutdated(index.find(path) as Item));
  }

  get left(): number {
    return this.waiting.length;
  }

  /** Works for about this long, and marks the findings as changed when there is enough to publish. */
  async advance(milliseconds: number): Promise<void> {
    const start = performance.now();
    if (this.left === 0 && start >= this.retryAt) [this.waiting, this.unreached] = [this.unreached, []];
    while (this.left > 0 && performance.now() - start < milliseconds) {
      await inLanes(this.waiting.splice(-this.lanes), this.lanes, async (path) => {
        const finding = await this.findings.reread(path);
        if (finding?.unread) {
          this.unreached.push(path);
          this.retryAt = performance.now() + RETRY_MS;
        } else if (finding) this.hasNews = true;
      });
    }
    if (!this.hasNews || (this.left > 0 && performance.now() < this.publishAt)) return;
    this.findings.isChanged = true;
    this.hasNews = false;
    this.publishAt = performance.now() + PUBLISH_MS;
  }
}
