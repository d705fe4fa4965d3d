import { type ByteSource, readBytes } from "../../../io/byte-source.js";
import { endOf, ReadAhead, type Run } from "../../../io/runs.js";
import { damaged, MARKER, numberedBodies, type Segment, SOT_BYTES } from "./markers.js";

/** From its SOT marker to the end of its data. */
export interface TilePart extends Run {
  readonly tile: number;
  /** Its place among all tile-parts of the codestream. */
  readonly ordinal: number;
}

const MOST_TILE_PARTS = 1 << 20;

/** The tile-parts as the TLM markers list them, unless they are missing or do not add up. */
export async function listedTileParts(
  source: ByteSource,
  header: readonly Segment[],
  start: number,
): Promise<TilePart[] | undefined> {
  const file = new ReadAhead(source);
  const parts: TilePart[] = [];
  let position = start;
  for (const run of await numberedBodies(file, header, MARKER.tilePartLengths)) {
    const body = await file.read(run.position, run.length);
    const [tileBytes, lengthBytes] = [(body[0] >> 4) & 3, body[0] & 64 ? 4 : 2];
    for (let at = 1; at + tileBytes + lengthBytes <= body.length; at += tileBytes + lengthBytes) {
      const tile = tileBytes ? body.readUIntBE(at, tileBytes) : parts.length;
      const length = body.readUIntBE(at + tileBytes, lengthBytes);
      if (length < SOT_BYTES || parts.length === MOST_TILE_PARTS) return undefined;
      parts.push({ tile, ordinal: parts.length, position, length });
      position += length;
    }
  }
  return parts.length > 0 && (await endsAt(source, position)) ? parts : undefined;
}

/** Hops from each SOT marker to the next, as far as they are sound. */
export async function scanTileParts(source: ByteSource, start: number): Promise<TilePart[]> {
  const file = new ReadAhead(source, 512);
  const parts: TilePart[] = [];
  for (let position = start; parts.length < MOST_TILE_PARTS; ) {
    const part = await tilePartAt(file, position, parts.length);
    if (!part) return parts;
    parts.push(part);
    position = endOf(part);
  }
  throw damaged("it has too many tile-parts");
}

/** Two bytes for each one's tile, and six for its length. */
export function packTileParts(parts: readonly TilePart[]): Buffer {
  const bytes = Buffer.alloc(8 * parts.length);
  for (const { tile, length, ordinal } of parts) bytes.writeUIntBE(length, bytes.writeUInt16BE(tile, 8 * ordinal), 6);
  return bytes;
}

export function unpackTileParts(bytes: Buffer | undefined, start: number): TilePart[] {
  const parts: TilePart[] = [];
  for (let at = 0, position = start; bytes && at + 8 <= bytes.length; at += 8) {
    const length = bytes.readUIntBE(at + 2, 6);
    parts.push({ tile: bytes.readUInt16BE(at), ordinal: parts.length, position, length });
    position += length;
  }
  return parts;
}

export async function tilePartAt(file: ReadAhead, position: number, ordinal: number): Promise<TilePart | undefined> {
  const { size } = file.source;
  if (position + SOT_BYTES > size) return undefined;
  const head = await file.read(position, SOT_BYTES);
  if (head.readUInt16BE(0) !== MARKER.startOfTilePart) return undefined;
  const length = head.readUInt32BE(6) || size - position - ((await endsAt(file.source, size - 2)) ? 2 : 0);
  if (length < SOT_BYTES || position + length > size) return undefined;
  return { tile: head.readUInt16BE(4), ordinal, position, length };
}

export async function endsAt(source: ByteSource, position: number): Promise<boolean> {
  if (position + 2 > source.size) return position === source.size;
  return (await readBytes(source, position, 2)).readUInt16BE() === MARKER.endOfCodestream;
}
