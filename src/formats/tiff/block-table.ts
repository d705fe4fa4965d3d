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
  private readonly pages: Map<number, [number[], number[]]> = new Map();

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

  private async page(number: number): Promise<[number[], number[]]> {
    let page = this.pages.get(number);
    if (!page) {
      const read = (tag: number): Promise<number[]> =>
        this.directory.numbers(tag, number * PAGE, Math.min(PAGE, this.count - number * PAGE));
      page = [await read(this.tags[0]), await read(this.tags[1])];
      if (this.layout.blocksPerPlane === 1)
        page[1] = page[0].map((position, i) => this.lengthOf(position, page?.[1][i]));
      if (this.pages.size >= MOST_PAGES_KEPT) this.pages.clear();
      this.pages.set(number, page);
    }
    return page;
  }
}
