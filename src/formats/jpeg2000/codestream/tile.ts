import type { ByteSource } from "../../../io/byte-source.js";
import { endOf, joinRuns, ReadAhead, type Run } from "../../../io/runs.js";
import { type Area, tileArea } from "./canvas.js";
import type { Codestream } from "./codestream.js";
import { type Coding, readCoding } from "./coding.js";
import { remembered } from "./index-memory.js";
import { damaged, listSegments, MARKER, numberedBodies, type Segment, SOT_BYTES } from "./markers.js";
import { PacketTable } from "./packet-table.js";
import { layOutTile, type Resolution } from "./resolution.js";

/** What a tile's tile-part headers say. Runs count from the start of the codestream. */
export interface TileHeader {
  readonly coding: Coding;
  readonly segments: readonly Segment[];
  /** The data of each tile-part. */
  readonly bodies: readonly Run[];
  /** The packet headers, where PPM or PPT markers keep them apart from the data. */
  readonly packedHeaders: readonly Run[];
  /** The PLT markers' lists, for each tile-part. */
  readonly lengthLists: readonly (readonly Run[])[];
}

export async function readTileHeader(codestream: Codestream, tile: number): Promise<TileHeader> {
  const file = new ReadAhead(codestream.source, 1024);
  const [segments, packedHeaders, lengthLists]: [Segment[][], (readonly Run[])[], Run[][]] = [[], [], []];
  const bodies: Run[] = [];
  for (const part of await codestream.partsOf(tile)) {
    if (part.length === SOT_BYTES) continue;
    const header = await listSegments(file, part.position + SOT_BYTES, MARKER.startOfData);
    const position = header.end + 2;
    if (position > endOf(part)) throw damaged(`the header of tile ${tile} has no end`);
    segments.push(header.segments);
    bodies.push({ position, length: endOf(part) - position });
    packedHeaders.push(await codestream.packedHeadersOf(part));
    packedHeaders.push(await numberedBodies(file, header.segments, MARKER.packedHeaders));
    lengthLists.push(await numberedBodies(file, header.segments, MARKER.packetLengths));
  }
  const coding = await readCoding(file, segments.flat(), codestream.canvas.components.length, codestream.coding);
  return { coding, segments: segments.flat(), bodies, packedHeaders: packedHeaders.flat(), lengthLists };
}

/** Reads that run side by side must share a tile, or each would walk its packet headers. */
const opening = new Map<string, Promise<Tile>>();

/** A tile's layout, and where its packets lie. */
export class Tile {
  /** Names it among all tiles that this thread has opened. */
  readonly key: string;
  readonly area: Area;
  readonly header: TileHeader;
  /** For each component, from the coarsest up. */
  readonly resolutions: readonly (readonly Resolution[])[];
  /** The data of its tile-parts, joined. */
  readonly data: ByteSource;
  readonly packedHeaders: ByteSource | undefined;
  readonly packets: PacketTable;
  readonly cost: number;

  private constructor(key: string, { canvas, source }: Codestream, tile: number, header: TileHeader) {
    this.key = key;
    this.area = tileArea(canvas, tile);
    this.header = header;
    this.resolutions = layOutTile(canvas, this.area, header.coding);
    this.data = joinRuns(source, header.bodies);
    this.packedHeaders = header.packedHeaders.length > 0 ? joinRuns(source, header.packedHeaders) : undefined;
    this.packets = new PacketTable(this, source);
    this.cost = 20_000 + 600 * this.resolutions.flat().length + this.packets.cost;
  }

  static open(codestream: Codestream, tile: number): Promise<Tile> {
    const key = `j${codestream.serial}/${tile}`;
    const make = async (): Promise<Tile> => new Tile(key, codestream, tile, await readTileHeader(codestream, tile));
    const opened = opening.get(key) ?? remembered(key, make).finally(() => opening.delete(key));
    opening.set(key, opened);
    return opened;
  }
}
