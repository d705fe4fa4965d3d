import { badFile } from "../../base/errors.js";
import { checkRange } from "../../io/byte-source.js";
import type { Directory } from "./directory.js";
import type { Layout } from "./layout.js";
import { TAG } from "./tags.js";

const PAGE = 1024;
const MOST_PAGES_KEPT = 64;

export interface BlockPlace {
  readonly position: number;
  /** 0 for a block that was never written. */
  readonly length: number;
}

/** Where each block lies. The tables are read a page at a time, so a huge file opens as fast as a small one. */
export class BlockTable {
  private readonly directory: Directory;
  private readonly tags: readonly [offsets: number, lengths: number];
  private readonly count: number;
  private readonly pages: Map<number, [number[], number[]]> = new Map();

  constructor(directory: Directory, layout: Layout) {
    this.directory = directory;
    this.tags = directory.count(TAG.tileOffsets)
      ? [TAG.tileOffsets, TAG.tileByteCounts]
      : [TAG.stripOffsets, TAG.stripByteCounts];
    this.count = layout.blocksPerPlane * layout.planes;
    const listed = Math.min(...this.tags.map((tag) => directory.count(tag)));
    if (listed < this.count) {
      throw badFile(
        `its header claims ${layout.width} × ${layout.height} pixels, which take ${this.count} blocks, but it lists ${listed}`,
      );
    }
  }

  async find(index: number): Promise<BlockPlace> {
    const [positions, lengths] = await this.page(Math.floor(index / PAGE));
    const place = { position: positions[index % PAGE], length: lengths[index % PAGE] };
    if (!Number.isInteger(place.position) || !Number.isInteger(place.length))
      throw badFile("its table of blocks is damaged");
    checkRange(this.directory.source, place.position, place.length);
    return place;
  }

  /** Throws if the file ends before its last blocks do, as one that is still being copied does. */
  async checkComplete(): Promise<void> {
    const [positions, lengths] = await this.page(Math.floor((this.count - 1) / PAGE));
    for (const [i, position] of positions.entries()) checkRange(this.directory.source, position, lengths[i]);
  }

  private async page(number: number): Promise<[number[], number[]]> {
    let page = this.pages.get(number);
    if (!page) {
      const read = (tag: number): Promise<number[]> =>
        this.directory.numbers(tag, number * PAGE, Math.min(PAGE, this.count - number * PAGE));
      page = [await read(this.tags[0]), await read(this.tags[1])];
      if (this.pages.size >= MOST_PAGES_KEPT) this.pages.clear();
      this.pages.set(number, page);
    }
    return page;
  }
}
