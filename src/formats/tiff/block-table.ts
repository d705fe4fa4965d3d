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
  private readonly layout: Layout;
  /** Whether a length in the file was wrong, and has been worked out. */
  isMended = false;
  private readonly pages: Map<number, Promise<[number[], number[]]>> = new Map();

  constructor(directory: Directory, layout: Layout) {
    this.directory = directory;
    this.layout = layout;
    this.tags = directory.count(TAG.tileOffsets)
      ? [TAG.tileOffsets, TAG.tileByteCounts]
      : [TAG.stripOffsets, TAG.stripByteCounts];
    this.count = layout.blocksPerPlane * layout.planes;
    const [offsets, lengths] = this.tags.map((tag) => directory.count(tag));
    // As in libtiff, lengths may be left out where each plane is one block.
    const listed = lengths === 0 && layout.blocksPerPlane === 1 ? offsets : Math.min(offsets, lengths);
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

  /** Old writers give an only strip no length, or a wrong one. libtiff works it out. */
  private lengthOf(position: number, given: number | undefined): number {
    const { compression, blockBytes, tiled } = this.layout;
    if (position === 0 || (given !== undefined && (tiled || this.count > 1))) return given ?? 0;
    const rest = Math.max(0, this.directory.source.size - position);
    const isSound = compression === 1 ? given !== undefined && given >= blockBytes && given <= rest : !!given;
    if (isSound) return given as number;
    this.isMended = true;
    return compression === 1 ? blockBytes : Math.max(1, rest);
  }

  /** Blocks that are looked up together share one read of their page. */
  private page(number: number): Promise<[number[], number[]]> {
    let page = this.pages.get(number);
    if (!page) {
      page = this.readPage(number);
      page.catch(() => this.pages.delete(number));
      if (this.pages.size >= MOST_PAGES_KEPT) this.pages.clear();
      this.pages.set(number, page);
    }
    return page;
  }

  private async readPage(number: number): Promise<[number[], number[]]> {
    const [positions, lengths] = await Promise.all(
      this.tags.map((tag) => this.directory.numbers(tag, number * PAGE, Math.min(PAGE, this.count - number * PAGE))),
    );
    const isOneBlock = this.layout.blocksPerPlane === 1;
    return [positions, isOneBlock ? positions.map((position, i) => this.lengthOf(position, lengths[i])) : lengths];
  }
}
