import { constants } from "node:buffer";
import { badArgument } from "../../base/errors.js";
import { PositionedStream } from "./positioned-stream.js";

/** Bytes in memory. Every method is synchronous. */
export class MemoryStream extends PositionedStream {
  readonly id: string = "memory:";
  /** Shared with every duplicate. */
  private held: { bytes: Uint8Array; length: number; readonly grows: boolean };

  /** Reads and writes `bytes` in place, and never grows. Without them, it starts empty and grows as it is written. */
  constructor(bytes?: Uint8Array | ArrayBuffer) {
    super();
    const view = bytes instanceof ArrayBuffer ? new Uint8Array(bytes) : (bytes ?? new Uint8Array());
    if (!(view instanceof Uint8Array)) throw badArgument("bytes", bytes, "a Uint8Array, a Buffer or an ArrayBuffer");
    this.held = { bytes: view, length: view.length, grows: !bytes };
  }

  /** All that it holds now, without a copy. */
  bytes(): Uint8Array {
    return this.held.bytes.subarray(0, this.held.length);
  }

  duplicate(): MemoryStream {
    const twin = new MemoryStream();
    twin.held = this.held;
    return twin;
  }

  protected acquire(): void {}

  protected release(): void {}

  protected size(): number {
    return this.held.length;
  }

  protected transfer(action: "read" | "write", buffer: Uint8Array, position: number): number {
    if (action === "write" && this.held.grows && buffer.length > 0) this.growTo(position + buffer.length);
    const own = this.bytes().subarray(position, position + buffer.length);
    if (action === "read") buffer.set(own);
    else own.set(buffer.subarray(0, own.length));
    return own.length;
  }

  private growTo(length: number): void {
    const { held } = this;
    if (length > constants.MAX_LENGTH) throw badArgument("The length", length, `at most ${constants.MAX_LENGTH}`);
    if (length > held.bytes.length) {
      const larger = new Uint8Array(Math.min(constants.MAX_LENGTH, Math.max(length, 2 * held.bytes.length)));
      larger.set(this.bytes());
      held.bytes = larger;
    }
    held.length = Math.max(held.length, length);
  }
}
