import { endOf, type Run } from "../../../io/runs.js";
import { type Area, sizeOf, widthOf } from "./canvas.js";
import { HeaderBits } from "./header-bits.js";
import { remembered } from "./index-memory.js";
import { damaged } from "./markers.js";
import { PacketHeaders } from "./packet-header.js";
import type { Resolution } from "./resolution.js";
import type { Tile } from "./tile.js";

/** A run of a tile's data that holds some coding passes of one code-block. */
export interface Chunk extends Run {
  readonly passes: number;
}

export interface CodeBlock {
  readonly zeroPlanes: number;
  readonly chunks: readonly Chunk[];
}

/** A chunk is its offset in the packet's body; its length; its layer, zero planes and passes; and the chunk before. */
const CHUNK_WORDS = 4;
const MOST_VISITS = 1 << 26;

/** Where the code-blocks of one precinct lie. It may have millions, so they are not objects until they are asked for. */
export class Precinct {
  /** The columns and rows of its code-blocks, in each band. */
  readonly grids: readonly Area[];
  /** For each code-block, where its last chunk ends in `chunks`. */
  private lastChunks: Uint32Array | undefined;
  private chunks: Uint32Array = new Uint32Array(4 * CHUNK_WORDS);
  private used = 0;
  private readonly bodyPositions: number[] = [];

  private constructor(grids: readonly Area[]) {
    this.grids = grids;
  }

  static open(tile: Tile, resolution: Resolution, number: number, check: () => void): Promise<Precinct> {
    return remembered(`${tile.key}/${number}`, async () => {
      const precinct = new Precinct(resolution.blockGrids(number));
      const headers = new PacketHeaders(resolution, number);
      const bits = new HeaderBits(tile.packedHeaders ?? tile.data);
      let visits = 0;
      for (const [layer, packet] of (await tile.packets.of(number, check)).entries()) {
        check();
        if (tile.packedHeaders) bits.moveTo(packet.packedAt);
        else bits.moveTo(packet.position, endOf(packet));
        let offset = 0;
        const body = await headers.read(bits, layer, (block, length, passes, zeroPlanes) => {
          precinct.add(block, offset, length, (layer << 16) | (zeroPlanes << 8) | passes);
          offset += length;
        });
        const position = tile.packedHeaders ? endOf(packet) - body : bits.position;
        visits += headers.visited;
        if (position + body > endOf(packet)) throw damaged("a packet is longer than its listed length");
        if (visits > MOST_VISITS) throw damaged("a precinct has too many layers for its size");
        precinct.bodyPositions.push(position);
      }
      precinct.chunks = precinct.chunks.slice(0, precinct.used);
      return precinct;
    });
  }

  get cost(): number {
    return 1000 + this.chunks.byteLength + (this.lastChunks?.byteLength ?? 0) + 8 * this.bodyPositions.length;
  }

  /** Undefined if the code-block has no data. `band` counts this precinct's bands. */
  block(band: number, column: number, row: number): CodeBlock | undefined {
    const grid = this.grids[band];
    let block = (row - grid.y0) * widthOf(grid) + column - grid.x0;
    for (let before = 0; before < band; before++) block += sizeOf(this.grids[before]);
    const chunks: Chunk[] = [];
    let zeroPlanes = 0;
    for (let end = this.lastChunks?.[block]; end; end = this.chunks[end - 1]) {
      const facts = this.chunks[end - 2];
      const position = this.bodyPositions[facts >>> 16] + this.chunks[end - 4];
      chunks.push({ position, length: this.chunks[end - 3], passes: facts & 255 });
      zeroPlanes = (facts >> 8) & 255;
    }
    return chunks.length > 0 ? { zeroPlanes, chunks: chunks.reverse() } : undefined;
  }

  private add(block: number, offset: number, length: number, facts: number): void {
    this.lastChunks ??= new Uint32Array(this.grids.reduce((sum, grid) => sum + sizeOf(grid), 0));
    if (this.used === this.chunks.length) {
      const larger = new Uint32Array(2 * this.used);
      larger.set(this.chunks);
      this.chunks = larger;
    }
    this.chunks[this.used++] = offset;
    this.chunks[this.used++] = length;
    this.chunks[this.used++] = facts;
    this.chunks[this.used++] = this.lastChunks[block];
    this.lastChunks[block] = this.used;
  }
}
