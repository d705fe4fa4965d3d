/** A value, or a promise of one. Awaiting it is always right. */
export type Awaitable<T> = T | Promise<T>;

export type SeekOrigin = "begin" | "current" | "end";

/**
 * Bytes with a position. A method returns a promise only if a callback beneath it did, and calls take effect in the
 * order in which they were made, awaited or not.
 */
export interface Stream {
  /** A URI that tells where the bytes come from, for messages. */
  readonly id: string;
  /** Starts at byte 0. It is an error if the stream is open already. */
  open(): Awaitable<void>;
  /** Closing twice is not an error, and the stream can be opened again. */
  close(): Awaitable<void>;
  /** Fills `buffer`, unless the end comes first. Returns the count of bytes. */
  read(buffer: Uint8Array): Awaitable<number>;
  /** Returns the count of bytes, which is short only at the end of a stream that cannot grow. */
  write(buffer: Uint8Array): Awaitable<number>;
  /** A place before byte 0 is an error. One past the end is not: nothing can be read there. */
  seek(offset: number, origin?: SeekOrigin): Awaitable<void>;
  tell(): Awaitable<number>;
  /** True after an attempt to go past the end, until the next seek. */
  isEOF(): Awaitable<boolean>;
  isOpen(): Awaitable<boolean>;
  /** The same bytes, closed, and with a position of its own. */
  duplicate(): Awaitable<Stream>;
  /** Closes the stream for good, with all that it owns. */
  dispose?(): Awaitable<void>;
}
