import { badFile, messageOf, type SkyquiltError } from "../../../base/errors.js";
import type { ReadAhead, Run } from "../../../io/runs.js";

export const MARKER = {
  startOfCodestream: 0xff4f,
  size: 0xff51,
  codingStyle: 0xff52,
  componentCodingStyle: 0xff53,
  tilePartLengths: 0xff55,
  mainPacketLengths: 0xff57,
  packetLengths: 0xff58,
  quantisation: 0xff5c,
  componentQuantisation: 0xff5d,
  regionOfInterest: 0xff5e,
  progressionChange: 0xff5f,
  mainPackedHeaders: 0xff60,
  packedHeaders: 0xff61,
  startOfTilePart: 0xff90,
  startOfPacket: 0xff91,
  endOfPacketHeader: 0xff92,
  startOfData: 0xff93,
  endOfCodestream: 0xffd9,
} as const;

export const SOT_BYTES = 12;
const MOST_SEGMENTS = 1 << 17;

/** A marker segment. The run includes the marker and its length. */
export interface Segment extends Run {
  readonly marker: number;
}

export function damaged(what: string): SkyquiltError {
  return badFile(`its JPEG 2000 data is damaged: ${what}`);
}

/** Lists the segments from `position` on, and says where the marker `until` lies. */
export async function listSegments(
  file: ReadAhead,
  position: number,
  until: number,
): Promise<{ segments: Segment[]; end: number }> {
  const segments: Segment[] = [];
  for (let at = position; segments.length < MOST_SEGMENTS; ) {
    const marker = (await file.read(at, 2)).readUInt16BE();
    if (marker === until) return { segments, end: at };
    const standsAlone = marker >= 0xff30 && marker <= 0xff3f;
    const length = standsAlone ? 2 : 2 + (await file.read(at + 2, 2)).readUInt16BE();
    if (marker < 0xff30 || (length < 4 && !standsAlone)) throw damaged(`there is no marker at byte ${at}`);
    segments.push({ marker, position: at, length });
    at += length;
  }
  throw damaged("a header has no end");
}

/** Parses what follows a segment's length. */
export async function parseSegment<T>(file: ReadAhead, segment: Segment, parse: (body: Buffer) => T): Promise<T> {
  const body = await file.read(segment.position + 4, segment.length - 4);
  try {
    return parse(body);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw badFile(`its JPEG 2000 marker ${segment.marker.toString(16)} is too short (${messageOf(error)})`, error);
  }
}

/** The segments of a kind that is numbered by its first byte, in that order and without that byte. */
export async function numberedBodies(file: ReadAhead, segments: readonly Segment[], marker: number): Promise<Run[]> {
  const bodies: (Run & { number: number })[] = [];
  for (const segment of segments.filter((candidate) => candidate.marker === marker && candidate.length > 4)) {
    const [number] = await file.read(segment.position + 4, 1);
    bodies.push({ number, position: segment.position + 5, length: segment.length - 5 });
  }
  // Past 256 segments the numbers wrap round, and only the file's order is left to go by.
  return bodies.length > 256 ? bodies : bodies.sort((a, b) => a.number - b.number);
}
