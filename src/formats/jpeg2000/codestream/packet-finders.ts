import { type ByteSource, readBytes } from "../../../io/byte-source.js";
import { joinRuns, type Run } from "../../../io/runs.js";
import { HeaderBits } from "./header-bits.js";
import { damaged, MARKER } from "./markers.js";
import { PacketHeaders } from "./packet-header.js";
import type { PacketName } from "./progression.js";
import type { TileLayout } from "./tile-header.js";

/** A run of its tile's data. */
export interface Packet extends Run {
  /** Where it has its header among the tile's packed headers, if there are any. */
  readonly packedAt: number;
}

/** Finds the next packet, or nothing at the end of the data. */
export type Finder = (name: PacketName) => Promise<Packet | undefined> | Packet | undefined;

/** One bit can speak for a million code-blocks, so the time that headers may take is tied to the data's size. */
const FREE_VISITS = 1 << 24;
const VISITS_PER_BYTE = 256;

/** PLT markers are believed only if they add up to the data of each tile-part. */
export async function findByMarkers(
  { header, packedHeaders }: TileLayout,
  codestream: ByteSource,
): Promise<Finder | undefined> {
  if (packedHeaders) return undefined;
  const lists = joinRuns(codestream, header.lengthLists.flat());
  const bytes = await readBytes(lists, 0, lists.size);
  const lengths = decodeLengths(bytes);
  for (const body of header.bodies) {
    let sum = 0;
    while (sum < body.length) sum += lengths.next().value || Infinity;
    if (sum !== body.length) return undefined;
  }
  return lengths.next().done ? findByLengths(decodeLengths(bytes)) : undefined;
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
export function findByLengths(lengths: Iterator<number>): Finder {
  let position = 0;
  return () => {
    const length: number = lengths.next().value ?? 0;
    position += length;
    return length > 0 ? { position: position - length, length, packedAt: 0 } : undefined;
  };
}

export function findByHeaders({ data, packedHeaders, header }: TileLayout): Finder {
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
