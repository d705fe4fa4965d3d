import { badFile, unsupported } from "../../base/errors.js";
import { type ByteSource, readBytes, readUpTo } from "../../io/byte-source.js";
import { ReadAhead, type Run } from "../../io/runs.js";
import { Raster } from "../../raster/raster.js";
import { decodeJpeg, readJpegFrame } from "../jpeg-decoder.js";
import { CodecError } from "../reader.js";
import type { BlockCodec } from "./block-reader.js";
import { blockCount, type Mask } from "./mask.js";
import type { ImageSegment } from "./segment.js";

const MARKER = { huffman: 0xc4, start: 0xd8, end: 0xd9, quantisation: 0xdb } as const;
const PAGE = 1 << 16;
const MOST_BLOCK_BYTES = 1 << 28;
/** The flattest JPEG still spends two bits on 64 samples. */
const GREATEST_RATIO = 1024;

/** A JPEG stream, with the tables that it defines. */
interface Stream extends Run {
  readonly tables: readonly (Run & { readonly marker: number })[];
}

/** Each block is a JPEG stream. Unless a mask lists them, they are found by passing through those before. */
export function jpegBlocks(segment: ImageSegment, mask: Mask): BlockCodec {
  const { data, bits, blockWidth, blockHeight, width, height } = segment;
  const bands = segment.mode === "S" ? 1 : segment.bands.length;
  const blockBytes = blockWidth * blockHeight * bands;
  if (bits !== 8) throw new CodecError(`its JPEG data has ${bits} bits a sample, which is not supported`);
  if (bands !== 1 && bands !== 3) throw unsupported(`JPEG data with ${bands} bands is not supported`);
  if (!mask.find && blockBytes * blockCount(segment) > GREATEST_RATIO * data.size)
    throw badFile(`its header claims ${width} × ${height} pixels, more than its data can hold`);
  if (blockBytes > MOST_BLOCK_BYTES)
    throw unsupported(`its JPEG blocks of ${blockWidth} × ${blockHeight} pixels are too large to decode`);
  const starts = [mask.dataStart];

  return {
    name: "JPEG",
    readsWindows: false,
    async decode(block, target, { check }) {
      for (let known = starts.length - 1; !mask.find && known < block; known++) {
        check();
        const { position, length } = await streamAt(data, starts[known]);
        starts[known + 1] = position + length;
      }
      const start = mask.find ? await mask.find(block) : starts[block];
      if (start === undefined) return false;
      const jpeg = await withTables(data, await streamAt(data, start), mask.dataStart);
      const frame = readJpegFrame(jpeg);
      const fits = (side: number, least: number, most: number): boolean => side >= least && side <= most + 16;
      if (!fits(frame.width, target.width, blockWidth) || !fits(frame.height, target.height, blockHeight))
        throw badFile(`its JPEG block ${block} is not of the size that its header claims`);
      using decoded = Raster.allocate({ x: 0, y: 0, ...frame }, { type: "uint8", bands, masked: false });
      await decodeJpeg(jpeg, bands, decoded.bytes());
      target.copyFrom(decoded);
      return true;
    },
    // A block's length is not listed, so it is taken to be the average.
    async prefetch(block, _window, prefetch) {
      const length = Math.ceil(data.size / blockCount(segment));
      const known = Math.min(block, starts.length - 1);
      const position = mask.find ? await mask.find(block) : starts[known];
      const blocks = mask.find ? 1 : block + 1 - known;
      if (position !== undefined)
        prefetch.fetch(data, [{ position, length: Math.min(blocks * length + PAGE, data.size - position) }]);
    },
  };
}

/** A block may leave out the tables that the first one has defined. */
async function withTables(data: ByteSource, stream: Stream, firstStart: number): Promise<Buffer> {
  const jpeg = await readBytes(data, stream.position, stream.length);
  const has = ({ tables }: Stream, kind: number): boolean => tables.some(({ marker }) => marker === kind);
  if (has(stream, MARKER.quantisation) && has(stream, MARKER.huffman)) return jpeg;
  const first = await streamAt(data, firstStart);
  if (!has(stream, MARKER.quantisation) && !has(first, MARKER.quantisation))
    throw unsupported("its JPEG data relies on NITF's default quantisation tables, which is not supported");
  const tables = await Promise.all(first.tables.map(({ position, length }) => readBytes(data, position, length)));
  return Buffer.concat([jpeg.subarray(0, 2), ...tables, jpeg.subarray(2)]);
}

async function streamAt(data: ByteSource, start: number): Promise<Stream> {
  // Fill bytes may come first.
  const offset = (await readUpTo(data, start, 256)).indexOf(Uint8Array.of(0xff, MARKER.start));
  if (offset < 0) throw badFile("one of its JPEG blocks has no start");
  const position = start + offset;
  const file = new ReadAhead(data, PAGE);
  const tables: Stream["tables"][number][] = [];
  for (let at = position + 2; at + 2 <= data.size && at - position < MOST_BLOCK_BYTES; ) {
    const page = await file.read(at, Math.min(4096, data.size - at));
    let found = page.indexOf(0xff);
    while (found >= 0 && !isSegmentMarker(page[found + 1])) found = page.indexOf(0xff, found + 1);
    at += found < 0 ? page.length - 1 : found;
    if (found < 0) continue;
    const marker = page[found + 1];
    if (marker === MARKER.end) return { position, length: at + 2 - position, tables };
    const length = 2 + (await file.read(at + 2, 2)).readUInt16BE();
    if ((marker === MARKER.quantisation || marker === MARKER.huffman) && tables.length < 16)
      tables.push({ marker, position: at, length });
    at += length;
  }
  throw badFile("one of its JPEG blocks has no end");
}

/** Not a stuffed zero, a fill byte, a restart or a start. */
function isSegmentMarker(byte: number): boolean {
  return byte >= 0xc0 && byte < 0xff && (byte < 0xd0 || byte > MARKER.start);
}
