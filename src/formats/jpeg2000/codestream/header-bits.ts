import { type ByteSource, readBytes } from "../../../io/byte-source.js";
import { damaged } from "./markers.js";

/** More than a packet header can spend on one code-block. */
const RESERVE = 2048;
const PAGE = 16384;

/** The bits of packet headers. A header's length is unknown, so its reader tops this up between code-blocks. */
export class HeaderBits {
  private readonly source: ByteSource;
  private page: Buffer = Buffer.alloc(0);
  private start = 0;
  private limit = 0;
  private at = 0;
  private byte = 0;
  private left = 0;

  constructor(source: ByteSource) {
    this.source = source;
  }

  get position(): number {
    return this.start + this.at;
  }

  get isLow(): boolean {
    return this.page.length - this.at < RESERVE && this.start + this.page.length < this.limit;
  }

  /** Nothing from `limit` on will be fetched. */
  moveTo(position: number, limit: number = this.source.size): void {
    if (position < this.start || position > this.start + this.page.length) {
      this.page = Buffer.alloc(0);
      this.start = position;
    }
    this.at = position - this.start;
    this.limit = limit;
  }

  async topUp(): Promise<void> {
    const { position } = this;
    this.page = await readBytes(this.source, position, Math.min(PAGE, this.limit - position));
    this.start = position;
    this.at = 0;
  }

  bit(): number {
    if (this.left === 0) this.nextByte();
    return (this.byte >> --this.left) & 1;
  }

  bits(count: number): number {
    let value = 0;
    for (let n = 0; n < count; n++) value = value * 2 + this.bit();
    return value;
  }

  /** Goes on to the next whole byte. */
  align(): void {
    if (this.byte === 0xff) this.nextByte();
    this.byte = 0;
    this.left = 0;
  }

  /** Skips `length` bytes if they start with `marker`. */
  skipMarker(marker: number, length: number): void {
    if (this.at + length <= this.page.length && this.page.readUInt16BE(this.at) === marker) this.at += length;
  }

  private nextByte(): void {
    if (this.at >= this.page.length) throw damaged("a packet header has no end");
    // A zero bit is stuffed after each 0xFF.
    this.left = this.byte === 0xff ? 7 : 8;
    this.byte = this.page[this.at++];
  }
}
