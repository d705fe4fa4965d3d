import type { ByteSource } from "../../../io/byte-source.js";
import { endOf, ReadAhead, type Run } from "../../../io/runs.js";
import type { Codestream } from "./codestream.js";
import { type Coding, readCoding } from "./coding.js";
import { damaged, listSegments, MARKER, numberedBodies, type Segment, SOT_BYTES } from "./markers.js";
import type { Resolution } from "./resolution.js";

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

/** What is needed to find a tile's packets. */
export interface TileLayout {
  readonly header: TileHeader;
  /** For each component, from the coarsest up. */
  readonly resolutions: readonly (readonly Resolution[])[];
  /** The data of its tile-parts, joined. */
  readonly data: ByteSource;
  readonly packedHeaders: ByteSource | undefined;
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
