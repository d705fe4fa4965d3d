import { unsupported } from "../../../base/errors.js";
import { heightOf, sizeOf, widthOf } from "./canvas.js";
import { BLOCK_STYLE } from "./coding.js";
import type { HeaderBits } from "./header-bits.js";
import { damaged, MARKER } from "./markers.js";
import type { Resolution } from "./resolution.js";
import { TagTree } from "./tag-tree.js";

/** Told of each run of a packet's body, in order. Code-blocks are numbered band by band, then row by row. */
export type ChunkListener = (block: number, length: number, passes: number, zeroPlanes: number) => void;

const MOST_BLOCKS = 1 << 22;
const MOST_PLANES = 255;
const MOST_PASSES = 255;
const FIRST_BYPASSED_PASS = 10;

/** The pass before which the codeword segment that holds `pass` ends. */
export function segmentEnd(pass: number, blockStyle: number): number {
  if (blockStyle & BLOCK_STYLE.terminateAll) return pass + 1;
  if (!(blockStyle & BLOCK_STYLE.bypass)) return MOST_PASSES;
  return pass < FIRST_BYPASSED_PASS ? FIRST_BYPASSED_PASS : pass + (pass % 3 === 1 ? 2 : 1);
}

/** HTJ2K ends a segment before and after each cleanup pass, but the first one may follow passes that are left out. */
function highThroughputSegment(done: number, count: number): number {
  if (done === 0) return count - ((count - 1) % 3);
  return Math.min(count, done % 3 === 1 ? 2 : 1);
}

/** Reads the headers of one precinct's packets, which build on each other, layer by layer (T.800 B.10). */
export class PacketHeaders {
  private readonly resolution: Resolution;
  private readonly precinct: number;
  private bands: { width: number; height: number; inclusion: TagTree; zeroPlanes: TagTree }[] | undefined;
  /** For each code-block, its passes so far, plus 256 times the bits that its lengths have gained. */
  private blocks: Uint16Array | undefined;
  /** How many code-blocks the last header spoke of. */
  visited = 0;

  constructor(resolution: Resolution, precinct: number) {
    this.resolution = resolution;
    this.precinct = precinct;
  }

  /** Leaves `bits` after the header, and returns the length of the packet's body. */
  async read(bits: HeaderBits, layer: number, listener?: ChunkListener): Promise<number> {
    if (bits.isLow) await bits.topUp();
    bits.skipMarker(MARKER.startOfPacket, 6);
    let [block, length] = [0, 0];
    if (bits.bit()) {
      for (const { width, height, inclusion, zeroPlanes } of this.bands ?? this.prepare()) {
        const blocks = this.blocks as Uint16Array;
        for (let y = 0; y < height; y++) {
          for (let x = 0; x < width; x++, block++) {
            const isNew = blocks[block] === 0;
            if (isNew ? inclusion.read(bits, x, y, layer + 1) <= layer : bits.bit())
              length += this.readBlock(bits, block, isNew ? zeroPlanes.read(bits, x, y, MOST_PLANES) : 0, listener);
            if (bits.isLow) await bits.topUp();
          }
        }
      }
    }
    this.visited = block;
    bits.align();
    bits.skipMarker(MARKER.endOfPacketHeader, 2);
    return length;
  }

  private prepare(): NonNullable<PacketHeaders["bands"]> {
    const grids = this.resolution.blockGrids(this.precinct);
    const count = grids.reduce((sum, grid) => sum + sizeOf(grid), 0);
    if (count > MOST_BLOCKS) throw unsupported(`a precinct has ${count} code-blocks; at most ${MOST_BLOCKS} are read`);
    this.blocks = new Uint16Array(count);
    this.bands = grids.map((grid) => {
      const [width, height] = [widthOf(grid), heightOf(grid)];
      return { width, height, inclusion: new TagTree(width, height), zeroPlanes: new TagTree(width, height) };
    });
    return this.bands;
  }

  private readBlock(bits: HeaderBits, block: number, zeroPlanes: number, listener?: ChunkListener): number {
    const blocks = this.blocks as Uint16Array;
    const { blockStyle } = this.resolution.style;
    let done = blocks[block] & 255;
    let gained = blocks[block] >> 8;
    const end = done + readPassCount(bits);
    while (gained < 30 && bits.bit()) gained++;
    if (end > MOST_PASSES || gained === 30) throw damaged("a packet header makes no sense");
    blocks[block] = end | (gained << 8);
    let total = 0;
    while (done < end) {
      const passes =
        blockStyle & BLOCK_STYLE.highThroughput
          ? highThroughputSegment(done, end - done)
          : Math.min(end, segmentEnd(done, blockStyle)) - done;
      const length = bits.bits(3 + gained + 31 - Math.clz32(passes));
      listener?.(block, length, passes, zeroPlanes);
      total += length;
      done += passes;
    }
    return total;
  }
}

function readPassCount(bits: HeaderBits): number {
  if (!bits.bit()) return 1;
  if (!bits.bit()) return 2;
  const few = bits.bits(2);
  if (few < 3) return 3 + few;
  const more = bits.bits(5);
  return more < 31 ? 6 + more : 37 + bits.bits(7);
}
