import { badFile, SkyquiltError } from "../base/errors.js";

/** How much of each end of a file its header takes, rounded up so that like files have the same. */
export type HeaderBytes = readonly [head: number, tail: number];

/** Bytes read by position. It keeps no position of its own, so concurrent reads share one. */
export interface ByteSource {
  readonly size: number;
  /** Fills all of `target`, or throws. The range lies within `size`. */
  readInto(target: Uint8Array, position: number): Promise<void> | void;
  /** For a remote source: starts to fetch a range, and keeps it until the result is disposed. It never throws. */
  prefetch?(position: number, length: number): Disposable | undefined;
  /** For a remote source that has only been opened. Undefined if one request brings the header anyway. */
  headerBytes?(): HeaderBytes | undefined;
  close(): Promise<void> | void;
}

/** A range that the file's own headers asked for: one past the end means that the file is cut short or lying. */
export async function readBytes(source: ByteSource, position: number, length: number): Promise<Buffer> {
  checkRange(source, position, length);
  const bytes = Buffer.allocUnsafe(length);
  await source.readInto(bytes, position);
  return bytes;
}

/** As many of the bytes as the source has. */
export function readUpTo(source: ByteSource, position: number, length: number): Promise<Buffer> {
  const start = Math.min(position, source.size);
  return readBytes(source, start, Math.min(length, source.size - start));
}

export function checkRange(source: ByteSource, position: number, length: number): void {
  if (!(position >= 0 && length >= 0 && position + length <= source.size)) {
    throw badFile(`it is cut short or damaged: it points to byte ${position + length} of ${source.size}`);
  }
}

export function changed(): SkyquiltError {
  return new SkyquiltError("changed", "the file changed while it was being read");
}

export function memorySource(bytes: Uint8Array): ByteSource {
  return {
    size: bytes.length,
    readInto: (target, position) => target.set(bytes.subarray(position, position + target.length)),
    close: () => {},
  };
}

/** A part of another source, which it does not own. */
export function sliceSource(parent: ByteSource, start: number, size: number): ByteSource {
  checkRange(parent, start, size);
  return {
    size,
    readInto: (target, position) => parent.readInto(target, start + position),
    prefetch: (position, length) => parent.prefetch?.(start + position, length),
    close: () => {},
  };
}
