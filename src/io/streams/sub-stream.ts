import { badArgument } from "../../base/errors.js";
import { sizeOf, transferAt } from "./by-position.js";
import { checkBuffer, checkPosition, checkSeek, wrongState } from "./rules.js";
import type { Awaitable, SeekOrigin, Stream } from "./stream.js";
import { exclusively, type Steps, settled } from "./turns.js";

/** A run of another stream's bytes, which shows none of the others. Opening and closing it reach the parent. */
export class SubStream implements Stream {
  readonly id: string;
  private readonly parent: Stream;
  private readonly start: number;
  private readonly length: number;
  private readonly ownsParent: boolean;
  private state: "closed" | "open" | "disposed" = "closed";
  private position = 0;
  private hasPassedEnd = false;

  /** `end` is the last byte, not the one after it. With `ownsParent`, `dispose` disposes of the parent too. */
  constructor(parent: Stream, start: number, end: number, ownsParent = false) {
    if (typeof parent?.read !== "function") throw badArgument("parent", parent, "a stream");
    this.parent = parent;
    this.start = checkPosition("start", start);
    this.length = checkPosition("end", end, start) - start + 1;
    this.ownsParent = ownsParent;
    this.id = `${parent.id}#bytes=${start}-${end}`;
  }

  open(): Awaitable<void> {
    return exclusively(this.parent, this.opening());
  }

  close(): Awaitable<void> {
    return exclusively(this.parent, this.closing(false));
  }

  dispose(): Awaitable<void> {
    return exclusively(this.parent, this.closing(true));
  }

  read(buffer: Uint8Array): Awaitable<number> {
    return exclusively(this.parent, this.transferring("read", buffer));
  }

  write(buffer: Uint8Array): Awaitable<number> {
    return exclusively(this.parent, this.transferring("write", buffer));
  }

  seek(offset: number, origin: SeekOrigin = "begin"): Awaitable<void> {
    return exclusively(this.parent, this.seeking(offset, origin));
  }

  tell(): Awaitable<number> {
    return exclusively(this.parent, this.telling());
  }

  isEOF(): Awaitable<boolean> {
    return exclusively(this.parent, this.testingEnd());
  }

  isOpen(): Awaitable<boolean> {
    return exclusively(this.parent, this.testingOpen());
  }

  /** It lies on a duplicate of the parent, which it owns. */
  duplicate(): Awaitable<SubStream> {
    return exclusively(this.parent, this.duplicating());
  }

  private *opening(): Steps<void> {
    if (this.state === "disposed") throw wrongState(this.id, "disposed of");
    if (yield* this.testingOpen()) throw wrongState(this.id, "open already");
    if (!(yield* settled(this.parent.isOpen()))) yield this.parent.open();
    this.state = "open";
    this.position = 0;
    this.hasPassedEnd = false;
  }

  private *closing(isForGood: boolean): Steps<void> {
    if (this.state === "disposed") return;
    this.state = isForGood ? "disposed" : "closed";
    yield this.parent.close();
    if (isForGood && this.ownsParent) yield this.parent.dispose?.();
  }

  private *transferring(action: "read" | "write", buffer: Uint8Array): Steps<number> {
    checkBuffer(buffer);
    const room = Math.max(0, this.length - (yield* this.telling()));
    const count = yield* transferAt(this.parent, action, buffer.subarray(0, room), this.start + this.position);
    this.position += count;
    if (buffer.length > 0) this.hasPassedEnd = count < buffer.length;
    return count;
  }

  private *seeking(offset: number, origin: SeekOrigin): Steps<void> {
    checkSeek(offset, origin);
    let base = yield* this.telling();
    if (origin === "begin") base = 0;
    if (origin === "end") base = Math.max(0, Math.min(this.length, (yield* sizeOf(this.parent)) - this.start));
    this.position = checkPosition("The position", base + offset);
    this.hasPassedEnd = false;
  }

  private *telling(): Steps<number> {
    if (!(yield* this.testingOpen())) throw wrongState(this.id, "not open");
    return this.position;
  }

  private *testingEnd(): Steps<boolean> {
    return (yield* this.testingOpen()) && this.hasPassedEnd;
  }

  private *testingOpen(): Steps<boolean> {
    return this.state === "open" && (yield* settled(this.parent.isOpen()));
  }

  private *duplicating(): Steps<SubStream> {
    return new SubStream(yield* settled(this.parent.duplicate()), this.start, this.start + this.length - 1, true);
  }
}
