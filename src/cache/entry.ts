import { Allocation } from "../raster/heap.js";
import { kernels } from "../raster/kernels.js";

const MAGIC = 0x51594b53; // "SKYQ"
const VERSION = 1;
const HEADER_BYTES = 32;
const CHECKSUM_AT = 16;
const CHECKSUM_STEP = 64;

const scratch = new Allocation(32);
const scratchBytes = scratch.bytes();

/**
 * A stored file, on the heap. Little-endian: magic, version, payload length, four zero bytes, a 16-byte checksum of the
 * key and the payload, and then the payload.
 */
export class Entry implements Disposable {
  /** Of the payload. */
  readonly address: number;
  length: number;
  private readonly allocation: Allocation;
  private readonly bytes: Buffer;

  /** Room for a payload of up to `capacity` bytes. */
  constructor(capacity: number) {
    this.allocation = new Allocation(HEADER_BYTES + capacity + CHECKSUM_STEP);
    this.bytes = this.allocation.bytes();
    this.address = this.allocation.address + HEADER_BYTES;
    this.length = capacity;
  }

  static holding(payload: Uint8Array): Entry {
    const entry = new Entry(payload.length);
    entry.payload().set(payload);
    return entry;
  }

  /** The payload of a whole file's bytes, if they are an undamaged entry for `key`. */
  static unpack(key: string, file: Uint8Array): Buffer | undefined {
    using entry = new Entry(file.length);
    entry.room().set(file);
    return entry.verify(key, file.length) ? Buffer.from(entry.payload()) : undefined;
  }

  payload(): Buffer {
    return this.bytes.subarray(HEADER_BYTES, HEADER_BYTES + this.length);
  }

  /** Where a file is read to. One that is too long overfills the capacity, and so fails `verify`. */
  room(): Buffer {
    return this.bytes.subarray(0, this.bytes.length - CHECKSUM_STEP + 1);
  }

  /** Returns the file's bytes. */
  seal(key: string): Buffer {
    for (const [i, word] of [MAGIC, VERSION, this.length, 0].entries()) this.bytes.writeUInt32LE(word, 4 * i);
    this.checksum(key).copy(this.bytes, CHECKSUM_AT);
    return this.bytes.subarray(0, HEADER_BYTES + this.length);
  }

  /** Whether the `fileLength` bytes in `room` are a whole, undamaged entry for `key`. */
  verify(key: string, fileLength: number): boolean {
    const { bytes } = this;
    const length = fileLength - HEADER_BYTES;
    if (length < 0 || length > this.length) return false;
    this.length = length;
    const isOurs = bytes.readUInt32LE(0) === MAGIC && bytes.readUInt32LE(4) === VERSION;
    return (
      isOurs && bytes.readUInt32LE(8) === length && this.checksum(key).compare(bytes, CHECKSUM_AT, HEADER_BYTES) === 0
    );
  }

  [Symbol.dispose](): void {
    this.allocation[Symbol.dispose]();
  }

  private checksum(key: string): Buffer {
    const padded = Math.ceil(this.length / CHECKSUM_STEP) * CHECKSUM_STEP;
    this.bytes.fill(0, HEADER_BYTES + this.length, HEADER_BYTES + padded);
    scratchBytes.write(key, 0, 16, "hex");
    kernels.checksum(this.address, padded, scratch.address, scratch.address + 16);
    return scratchBytes.subarray(16);
  }
}
