import { hasCode, unsupported } from "../../../base/errors.js";
import { type ByteSource, readBytes } from "../../../io/byte-source.js";
import { HeaderBits } from "./header-bits.js";
import { damaged, MARKER } from "./markers.js";
import { PacketHeaders } from "./packet-header.js";
import { type PacketName, packetOrder } from "./progression.js";
import { joinRuns, type Run } from "./runs.js";
import type { Tile } from "./tile.js";

/** A run of its tile's data. */
export interface Packet extends Run {
  /** Where it has its header among the tile's packed headers, if there are any. */
  readonly packedAt: number;
}

/** A place for the lengths of a tile's packets, in the order in which they are stored. */
export interface LengthMemo {
  recall(): Uint32Array | undefined;
  keep(lengths: Uint32Array): void;
}

/** Finds the next packet, or nothing at the end of the data. */
type Finder = (name: PacketName) => Promise<Packet | undefined> | Packet | undefined;

const MOST_PACKETS = 1 << 25;
/** A packet takes a byte at least, but a tile may end before its last packets. */
const MOST_MISSING_PACKETS = 1 << 16;
/** One bit can speak for a million code-blocks, so the time that headers may take is tied to the data's size. */
const FREE_VISITS = 1 << 24;
const VISITS_PER_BYTE = 256;

/** Where a tile's packets lie: from its PLT markers, or else from their headers, and only as far as is asked for. */
export class PacketTable {
  readonly cost: number;
  private readonly tile: Tile;
  private readonly codestream: ByteSource;
  private readonly layers: number;
  private readonly positions: Float64Array;
  private readonly lengths: Uint32Array;
  private readonly packedAt: Uint32Array | undefined;
  /** How many packets of each precinct are known. */
  private readonly counts: Uint16Array;
  private search: { order: Iterator<PacketName, void>; find: Finder; left: number } | undefined;
  private recalled: Uint32Array | undefined;
  private isComplete = false;
  private damage: Error | undefined;
  private turn: Promise<unknown> = Promise.resolve();

  constructor(tile: Tile, codestream: ByteSource) {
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
    const needsWalk = !this.packedAt && !(await listedLengths(this.tile, this.codestream));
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
        ? inTurn(this.recalled.values())
        : ((await listedLengths(tile, this.codestream)) ?? headerWalker(tile)),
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

/** PLT markers are believed only if they add up to the data of each tile-part. */
async function listedLengths({ header, packedHeaders }: Tile, codestream: ByteSource): Promise<Finder | undefined> {
  if (packedHeaders) return undefined;
  const lists = joinRuns(codestream, header.lengthLists.flat());
  const bytes = await readBytes(lists, 0, lists.size);
  const lengths = decodeLengths(bytes);
  for (const body of header.bodies) {
    let sum = 0;
    while (sum < body.length) sum += lengths.next().value || Infinity;
    if (sum !== body.length) return undefined;
  }
  return lengths.next().done ? inTurn(decodeLengths(bytes)) : undefined;
}

function* decodeLengths(bytes: Buffer): Generator<number, void> {
  let length = 0;
  for (const byte of bytes) {
    length = length * 128 + (byte & 127);
    if (byte > 127) continue;
    yield length;
    length = 0;
  }
}

/** Packets follow each other with no gap. */
function inTurn(lengths: Iterator<number>): Finder {
  let position = 0;
  return () => {
    const length: number = lengths.next().value ?? 0;
    position += length;
    return length > 0 ? { position: position - length, length, packedAt: 0 } : undefined;
  };
}

function headerWalker({ data, packedHeaders, header }: Tile): Finder {
  const headers = packedHeaders ?? data;
  const bits = new HeaderBits(headers);
  const begun = new Map<number, PacketHeaders>();
  let [position, packedAt] = [0, 0];
  let visitsLeft = FREE_VISITS + VISITS_PER_BYTE * data.size;
  return async ({ resolution, precinct, layer }) => {
    const start = packedHeaders ? packedAt : position;
    if (start >= headers.size) return undefined;
    const reader = begun.get(precinct) ?? new PacketHeaders(resolution, precinct);
    if (layer < header.coding.layers - 1) begun.set(precinct, reader);
    else begun.delete(precinct);
    bits.moveTo(start);
    const body = await reader.read(bits, layer);
    const before = packedHeaders ? await startMarkerBytes(data, position) : bits.position - start;
    const packet = { position, length: before + body, packedAt };
    position += packet.length;
    packedAt = bits.position;
    visitsLeft -= reader.visited;
    if (position > data.size) throw damaged("a packet runs past the end of its tile");
    if (visitsLeft < 0) throw damaged("a tile claims more code-blocks than its data can hold");
    return packet;
  };
}

/** SOP markers stay with the data when the headers are packed. */
async function startMarkerBytes(data: ByteSource, position: number): Promise<number> {
  if (position + 6 > data.size) return 0;
  return (await readBytes(data, position, 2)).readUInt16BE() === MARKER.startOfPacket ? 6 : 0;
}
