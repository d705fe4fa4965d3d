import { badFile } from "../../../base/errors.js";
import { type ByteSource, readUpTo } from "../../../io/byte-source.js";
import { cutRuns, endOf, joinRuns, ReadAhead, type Run } from "../../../io/runs.js";
import type { Memos } from "../../reader.js";
import { uniqueTileName } from "../../tile-memory.js";
import { type Canvas, heightOf, parseCanvas, sizeOf, widthOf } from "./canvas.js";
import { BLOCK_STYLE, type Coding, extension, readCoding } from "./coding.js";
import { damaged, listSegments, MARKER, numberedBodies, parseSegment, type Segment, SOT_BYTES } from "./markers.js";
import {
  endsAt,
  listedTileParts,
  packTileParts,
  scanTileParts,
  type TilePart,
  tilePartAt,
  unpackTileParts,
} from "./tile-parts.js";

/** Markers of Part 2 that change how samples are decoded: offsets, transforms across components, and the like. */
const EXTENSION_MARKERS: readonly number[] = [0xff70, 0xff74, 0xff75, 0xff76, 0xff77];
/** A blank image takes a few bytes at any size, so only a claim that is absurd as well as large is refused. */
const ALWAYS_CREDIBLE_PIXELS = 2 ** 31;
const MOST_PIXELS_PER_BYTE = 2 ** 14;

type PartsByTile = ReadonlyMap<number, readonly TilePart[]>;

let opened = 0;

/** A codestream's main header, and the way to its tile-parts, which are looked for on first use. */
export class Codestream {
  readonly serial: number = opened++;
  /** Names its code-blocks in the tile memory. */
  name: string = uniqueTileName();
  /** Where it has no TLM markers, these stand in for them after one search. */
  memos: Memos | undefined;
  readonly source: ByteSource;
  readonly canvas: Canvas;
  readonly coding: Coding;
  /** The main header's segments. */
  readonly segments: readonly Segment[];
  readonly headerLength: number;
  private readonly listedParts: () => Promise<PartsByTile> = once(async () =>
    groupByTile(
      (await listedTileParts(this.source, this.segments, this.headerLength)) ??
        unpackTileParts(this.memos?.readBytes(this.memoName), this.headerLength),
    ),
  );
  private readonly scannedParts: () => Promise<PartsByTile> = once(async () => {
    const parts = await scanTileParts(this.source, this.headerLength);
    if (parts.length > 1) this.memos?.writeBytes(this.memoName, packTileParts(parts));
    return groupByTile(parts);
  });
  private readonly packedHeaders: () => Promise<Run[][]> = once(() => listPackedHeaders(this.source, this.segments));
  private believesList = true;

  private constructor(source: ByteSource, canvas: Canvas, coding: Coding, segments: Segment[], headerLength: number) {
    this.source = source;
    this.canvas = canvas;
    this.coding = coding;
    this.segments = segments;
    this.headerLength = headerLength;
  }

  /** Reads the main header only. Unless a container has vouched for its length, it must have its end marker. */
  static async open(source: ByteSource, isKnownWhole: boolean): Promise<Codestream> {
    const file = new ReadAhead(source);
    if ((await file.read(0, 4)).toString("hex") !== "ff4fff51") throw damaged("it has no codestream");
    const { segments, end } = await listSegments(file, 2, MARKER.startOfTilePart);
    const canvas = await parseSegment(file, segments[0], parseCanvas);
    if (segments.some(({ marker }) => EXTENSION_MARKERS.includes(marker))) throw extension();
    const coding = await readCoding(file, segments, canvas.components.length);
    if (!isKnownWhole && !(await endsAt(source, source.size - 2))) await checkWhole(source, end);
    const { image, tileCount } = canvas;
    if (
      tileCount * SOT_BYTES > source.size ||
      sizeOf(image) > ALWAYS_CREDIBLE_PIXELS + source.size * MOST_PIXELS_PER_BYTE
    ) {
      throw badFile(`its header claims ${widthOf(image)} × ${heightOf(image)} pixels, more than its data can hold`);
    }
    return new Codestream(source, canvas, coding, segments, end);
  }

  /** How often every component can be halved. */
  get decompositions(): number {
    return Math.min(...this.coding.styles.map((style) => style.decompositions));
  }

  get isHighThroughput(): boolean {
    return this.coding.styles.some(({ blockStyle }) => blockStyle & BLOCK_STYLE.highThroughput);
  }

  /** In the codestream's order. */
  async partsOf(tile: number): Promise<readonly TilePart[]> {
    const listed = (await this.listedParts()).get(tile);
    if (this.believesList && !(await this.areThere(listed))) this.believesList = false;
    const parts = this.believesList ? listed : (await this.scannedParts()).get(tile);
    if (!parts) throw damaged(`tile ${tile} is missing`);
    return parts;
  }

  /** The packet headers that the main header holds for a tile-part, if it holds any. */
  async packedHeadersOf(part: TilePart): Promise<readonly Run[]> {
    return (await this.packedHeaders())[part.ordinal] ?? [];
  }

  /** With the version of what `packTileParts` writes. */
  private get memoName(): string {
    return `tile-parts 1 ${this.name}`;
  }

  /** Some writers' TLM markers are wrong. */
  private async areThere(parts: readonly TilePart[] | undefined): Promise<boolean> {
    const file = new ReadAhead(this.source, SOT_BYTES);
    for (const { position, ordinal, tile, length } of parts ?? []) {
      const found = await tilePartAt(file, position, ordinal);
      if (found?.tile !== tile || found.length !== length) return false;
    }
    return parts !== undefined;
  }
}

/** For each tile-part, what the PPM markers hold. */
async function listPackedHeaders(source: ByteSource, header: readonly Segment[]): Promise<Run[][]> {
  const runs = await numberedBodies(new ReadAhead(source), header, MARKER.mainPackedHeaders);
  const all = new ReadAhead(joinRuns(source, runs));
  const found: Run[][] = [];
  for (let at = 0; at + 4 <= all.source.size && found.length < source.size / SOT_BYTES; ) {
    const length = (await all.read(at, 4)).readUInt32BE();
    found.push(cutRuns(runs, at + 4, length));
    at += 4 + length;
  }
  return found;
}

/** Bytes may follow the end marker. */
async function checkWhole(source: ByteSource, start: number): Promise<void> {
  const last = (await scanTileParts(source, start)).at(-1);
  if (!last || (await readUpTo(source, endOf(last), 2)).toString("hex") !== "ffd9")
    throw badFile("it is cut short: its JPEG 2000 codestream has no end");
}

function groupByTile(parts: readonly TilePart[]): PartsByTile {
  const byTile = new Map<number, TilePart[]>();
  for (const part of parts) {
    if (!byTile.get(part.tile)?.push(part)) byTile.set(part.tile, [part]);
  }
  return byTile;
}

/** Does `work` once, however many wait for it, and again after a failure. */
function once<T>(work: () => Promise<T>): () => Promise<T> {
  let result: Promise<T> | undefined;
  return () => {
    result ??= work().catch((error) => {
      result = undefined;
      throw error;
    });
    return result;
  };
}
