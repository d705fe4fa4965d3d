import { checkBuffer, checkPosition, checkSeek, wrongState } from "./rules.js";
import type { SeekOrigin, Stream } from "./stream.js";

/** The rules of a stream, over bytes that can be reached at once by position. */
export abstract class PositionedStream implements Stream {
  abstract readonly id: string;
  private state: "closed" | "open" | "disposed" = "closed";
  private position = 0;
  private hasPassedEnd = false;

  abstract duplicate(): Stream;
  protected abstract acquire(): void;
  protected abstract release(): void;
  protected abstract size(): number;
  protected abstract transfer(action: "read" | "write", buffer: Uint8Array, position: number): number;

  open(): void {
    if (this.state !== "closed") throw wrongState(this.id, this.state === "open" ? "open already" : "disposed of");
    this.acquire();
    this.state = "open";
    this.position = 0;
  }

  close(): void {
    if (this.state !== "open") return;
    this.state = "closed";
    this.hasPassedEnd = false;
    this.release();
  }

  dispose(): void {
    this.close();
    this.state = "disposed";
  }

  read(buffer: Uint8Array): number {
    return this.advance("read", buffer);
  }

  write(buffer: Uint8Array): number {
    return this.advance("write", buffer);
  }

  seek(offset: number, origin: SeekOrigin = "begin"): void {
    const current = this.tell();
    checkSeek(offset, origin);
    const base = origin === "begin" ? 0 : origin === "current" ? current : this.size();
    this.position = checkPosition("The position", base + offset);
    this.hasPassedEnd = false;
  }

  tell(): number {
    if (!this.isOpen()) throw wrongState(this.id, "not open");
    return this.position;
  }

  isEOF(): boolean {
    return this.hasPassedEnd;
  }

  isOpen(): boolean {
    return this.state === "open";
  }

  private advance(action: "read" | "write", buffer: Uint8Array): number {
    checkBuffer(buffer);
    const count = this.transfer(action, buffer, this.tell());
    this.position += count;
    if (buffer.length > 0) this.hasPassedEnd = count < buffer.length;
    return count;
  }
}
