import { hasCode, unsupported } from "../../../base/errors.js";
import type { ByteSource } from "../../../io/byte-source.js";
import { damaged } from "./markers.js";
import { type Finder, findByHeaders, findByLengths, findByMarkers, type Packet } from "./packet-finders.js";
import { type PacketName, packetOrder } from "./progression.js";
import type { TileLayout } from "./tile-header.js";

/** A place for the lengths of a tile's packets, in the order in which they are stored. */
export interface LengthMemo {
  recall(): Uint32Array | undefined;
  keep(lengths: Uint32Array): void;
}

const MOST_PACKETS = 1 << 25;
/** A packet takes a byte at least, but a tile may end before its last packets. */
const MOST_MISSING_PACKETS = 1 << 16;

/** Where a tile's packets lie: from its PLT markers, or else from their headers, and only as far as is asked for. */
export class PacketTable {
  isComplete = false;
  readonly cost: number;
  private readonly tile: TileLayout;
  private readonly codestream: ByteSource;
  private readonly layers: number;
  private readonly positions: Float64Array;
  private readonly lengths: Uint32Array;
  private readonly packedAt: Uint32Array | undefined;
  /** How many packets of each precinct are known. */
  private readonly counts: Uint16Array;
  private search: { order: Iterator<PacketName, void>; find: Finder; left: number } | undefined;
  private recalled: Uint32Array | undefined;
  private damage: Error | undefined;
  private turn: Promise<unknown> = Promise.resolve();

  constructor(tile: TileLayout, codestream: ByteSource) {
    this.tile = tile;
    this.codestream = codestream;
    this.layers = tile.header.coding.layers;
    const precincts = tile.resolutions.flat().reduce((sum, { precinctCount }) => sum + precinctCount, 0);
    const count = precincts * this.layers;
    if (count > tile.data.size + (tile.packedHeaders?.size ?? 0) + MOST_MISSING_PACKETS)
      throw damaged(`a tile claims ${count} packets, more than its data can hold`);
    if (count > MOST_PACKETS) throw unsupported(`a tile has ${count} packets; at most ${MOST_PACKETS} are read`);
    this.positions = new Float64Array(count);
    this.lengths = new Uint32Array(count);
    this.packedAt = tile.packedHeaders && new Uint32Array(count);
    this.counts = new Uint16Array(precincts);
    this.cost = 16 * count;
  }

  /** In the order of layers. `check` may throw to stop a long search, which the next call takes up again. */
  async of(precinct: number, check: () => void): Promise<Packet[]> {
    if (this.lacks(precinct)) {
      const searched = this.turn.then(() => this.searchFor(precinct, check));
      this.turn = searched.catch(() => {});
      await searched;
    }
    return Array.from({ length: this.counts[precinct] }, (_, layer) => {
      const at = precinct * this.layers + layer;
      return { position: this.positions[at], length: this.lengths[at], packedAt: this.packedAt?.[at] ?? 0 };
    });
  }

  /**
   * Finds every packet. If that takes a walk through their headers, `memo` is asked for the result of an earlier walk,
   * or else is given this one's.
   */
  async complete(memo: LengthMemo): Promise<void> {
    if (this.isComplete) return;
    const needsWalk = !this.packedAt && !(await findByMarkers(this.tile, this.codestream));
    const recalled = needsWalk ? memo.recall() : undefined;
    this.recalled = recalled;
    for (let precinct = 0; precinct < this.counts.length; precinct++)
      if (this.lacks(precinct)) await this.of(precinct, () => {});
    if (!needsWalk || recalled) return;
    const lengths = new Uint32Array(this.lengths.length);
    let count = 0;
    for (const { precinct, layer } of this.order()) lengths[count++] = this.lengths[precinct * this.layers + layer];
    memo.keep(lengths);
  }

  private order(): Generator<PacketName, void> {
    return packetOrder(this.tile.resolutions.flat(), this.tile.header.coding, this.counts.length);
  }

  private lacks(precinct: number): boolean {
    return !this.isComplete && this.counts[precinct] < this.layers;
  }

  private async searchFor(precinct: number, check: () => void): Promise<void> {
    while (this.lacks(precinct)) {
      if (this.damage) throw this.damage;
      check();
      try {
        await this.findNext();
      } catch (error) {
        // It stopped inside a header, so after a failed read it must start again.
        this.search = undefined;
        if (hasCode(error, "bad-file", "unsupported")) this.damage = error;
        throw error;
      }
    }
  }

  private async findNext(): Promise<void> {
    const { tile, counts } = this;
    this.search ??= {
      find: this.recalled
        ? findByLengths(this.recalled.values())
        : ((await findByMarkers(tile, this.codestream)) ?? findByHeaders(tile)),
      order: this.order(),
      left: this.lengths.length,
    };
    const name = this.search.order.next().value;
    const packet = name && (await this.search.find(name));
    if (name && packet) {
      const at = name.precinct * this.layers + name.layer;
      this.positions[at] = packet.position;
      this.lengths[at] = packet.length;
      if (this.packedAt) this.packedAt[at] = packet.packedAt;
      counts[name.precinct] = Math.max(counts[name.precinct], name.layer + 1);
    }
    this.isComplete = !packet || --this.search.left === 0;
    if (this.isComplete) this.search = this.recalled = undefined;
  }
}
