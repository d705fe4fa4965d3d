import { pipeline, Readable } from "node:stream";
import { createInflate } from "node:zlib";
import { LRUCache } from "lru-cache";
import { badFile, hasCode, messageOf, SkyquiltError } from "../base/errors.js";
import { type ByteSource, readBytes } from "../io/byte-source.js";

export type Chunks = AsyncGenerator<Uint8Array, void>;

/** Data that can only be decoded from its start is handed out in bands of about this size. */
export const BAND_BYTES = 2 ** 21;
export const CHUNK_BYTES = 2 ** 17;
/** The most that one decoder may hold. An interlaced PNG's holds its whole image. */
export const LARGEST_HELD = 2 ** 28;

export function rowsInBand(rowBytes: number, height: number): number {
  return Math.max(1, Math.min(height, Math.floor(BAND_BYTES / rowBytes)));
}

export async function* chunksOf(source: ByteSource, position: number, length: number): Chunks {
  for (let at = 0; at < length; at += CHUNK_BYTES)
    yield readBytes(source, position + at, Math.min(CHUNK_BYTES, length - at));
}

export async function* inflated(chunks: Chunks): Chunks {
  try {
    yield* pipeline(Readable.from(chunks, { highWaterMark: 1 }), createInflate({ chunkSize: CHUNK_BYTES }), () => {});
  } catch (error) {
    throw error instanceof SkyquiltError ? error : badFile(`its Deflate data is damaged (${messageOf(error)})`, error);
  }
}

/** Reads forwards through chunks. */
export class Cursor {
  position = 0;
  private readonly chunks: Chunks;
  private rest: Uint8Array = new Uint8Array(0);

  constructor(chunks: Chunks) {
    this.chunks = chunks;
  }

  get heldBytes(): number {
    return this.rest.buffer.byteLength;
  }

  /** Without a target, the bytes are skipped. */
  async read(length: number, target?: Uint8Array): Promise<void> {
    for (let done = 0; done < length; ) {
      if (this.rest.length === 0) {
        const next = await this.chunks.next();
        if (next.done) throw badFile("its data holds fewer pixels than its header claims");
        this.rest = next.value;
      }
      const count = Math.min(length - done, this.rest.length);
      target?.set(this.rest.subarray(0, count), done);
      this.rest = this.rest.subarray(count);
      done += count;
    }
    this.position += length;
  }

  close(): void {
    this.chunks.return().catch(() => {});
  }
}

/** Decoders that have stopped part way. One that is in use is not in here. */
const paused = new LRUCache<object, Cursor>({
  max: 32,
  maxSize: LARGEST_HELD + 32 * BAND_BYTES,
  sizeCalculation: (cursor) => cursor.heldBytes + 1,
  dispose: (cursor, _, reason) => reason !== "delete" && cursor.close(),
});

/** Gives any part of a stream that decodes only forwards: it goes on from the last read, or starts again. */
export class Sequence {
  private readonly start: () => Chunks;
  private readonly length: number;
  private queue: Promise<unknown> = Promise.resolve();
  /** It is not decoded again: that takes long, and the ZSTD decoder keeps its memory when it fails. */
  private damage: { readonly before: number; readonly error: unknown } | undefined;

  constructor(start: () => Chunks, length: number) {
    this.start = start;
    this.length = length;
  }

  readInto(target: Uint8Array, position: number, check: () => void): Promise<void> {
    const reading = this.queue.then(() => this.advance(target, position, check));
    this.queue = reading.catch(() => {});
    return reading;
  }

  private async advance(target: Uint8Array, position: number, check: () => void): Promise<void> {
    const end = position + target.length;
    if (this.damage && end >= this.damage.before) throw this.damage.error;
    const kept = paused.get(this);
    paused.delete(this);
    const cursor = kept && kept.position <= position ? kept : new Cursor(this.start());
    if (cursor !== kept) kept?.close();
    try {
      for (; cursor.position < position; check()) await cursor.read(Math.min(BAND_BYTES, position - cursor.position));
      await cursor.read(target.length, target);
    } catch (error) {
      const before = cursor.position < position ? Math.min(cursor.position + BAND_BYTES, position) : end;
      if (hasCode(error, "bad-file")) this.damage = { before, error };
      cursor.close();
      throw error;
    }
    if (cursor.position < this.length) paused.set(this, cursor);
    else cursor.close();
  }
}
