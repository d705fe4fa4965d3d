import { badArgument, messageOf, SkyquiltError, unsupported } from "../../base/errors.js";
import { checkBuffer, checkPosition, checkSeek, wrongState } from "./rules.js";
import type { Awaitable, SeekOrigin, Stream } from "./stream.js";
import { type Steps, settled, Turns } from "./turns.js";

/** Each does what the stream's method of that name does. They are never called while another is under way. */
export interface StreamCallbacks<User> {
  open(user: User): unknown;
  close(user: User): unknown;
  /** May return fewer bytes than fit. 0 means the end. */
  read(user: User, buffer: Uint8Array): Awaitable<number>;
  write?(user: User, buffer: Uint8Array): Awaitable<number>;
  seek(user: User, offset: number, origin: SeekOrigin): unknown;
  tell(user: User): Awaitable<number>;
  isEOF(user: User): Awaitable<boolean>;
  isOpen(user: User): Awaitable<boolean>;
  /** Returns the `user` of the new stream. */
  duplicate?(user: User): Awaitable<User>;
}

const REQUIRED = ["open", "close", "read", "seek", "tell", "isEOF", "isOpen"] as const;

/** A stream made of your own functions. What one of them throws becomes the `cause` of an `io` error. */
export class CallbackStream<User = undefined> implements Stream {
  readonly id: string = "callback:";
  private readonly callbacks: StreamCallbacks<User>;
  private readonly user: User;
  private readonly turns: Turns = new Turns();
  /** A duplicate is closed until it is opened, whatever its copy of `user` says. */
  private stage: "unopened copy" | "in use" | "disposed" = "in use";
  private hasPassedEnd = false;

  constructor(callbacks: StreamCallbacks<User>, user?: User) {
    const missing = REQUIRED.find((name) => typeof callbacks?.[name] !== "function");
    if (missing) throw badArgument(`The callback ${missing}`, callbacks?.[missing], "a function");
    this.callbacks = callbacks;
    this.user = user as User;
  }

  open(): Awaitable<void> {
    return this.turns.take(this.opening());
  }

  close(): Awaitable<void> {
    return this.turns.take(this.closing(false));
  }

  dispose(): Awaitable<void> {
    return this.turns.take(this.closing(true));
  }

  read(buffer: Uint8Array): Awaitable<number> {
    return this.turns.take(this.transferring("read", buffer));
  }

  write(buffer: Uint8Array): Awaitable<number> {
    return this.turns.take(this.transferring("write", buffer));
  }

  seek(offset: number, origin: SeekOrigin = "begin"): Awaitable<void> {
    return this.turns.take(this.seeking(offset, origin));
  }

  tell(): Awaitable<number> {
    return this.turns.take(this.telling());
  }

  isEOF(): Awaitable<boolean> {
    return this.turns.take(this.testingEnd());
  }

  isOpen(): Awaitable<boolean> {
    return this.turns.take(this.testingOpen());
  }

  duplicate(): Awaitable<CallbackStream<User>> {
    return this.turns.take(this.duplicating());
  }

  private *opening(): Steps<void> {
    if (this.stage === "disposed") throw wrongState(this.id, "disposed of");
    if (yield* this.testingOpen()) throw wrongState(this.id, "open already");
    yield* this.call("open");
    this.stage = "in use";
    this.hasPassedEnd = false;
    if ((yield* this.call("tell")) !== 0) yield* this.call("seek", 0, "begin");
  }

  private *closing(isForGood: boolean): Steps<void> {
    if (yield* this.testingOpen()) yield* this.call("close");
    this.hasPassedEnd = false;
    if (isForGood) this.stage = "disposed";
  }

  private *transferring(action: "read" | "write", buffer: Uint8Array): Steps<number> {
    checkBuffer(buffer);
    yield* this.requiringOpen();
    let done = 0;
    while (done < buffer.length) {
      const count = yield* this.count(action, buffer.length - done, buffer.subarray(done));
      this.hasPassedEnd = count === 0;
      if (count === 0) break;
      done += count;
    }
    return done;
  }

  private *seeking(offset: number, origin: SeekOrigin): Steps<void> {
    checkSeek(offset, origin);
    yield* this.requiringOpen();
    if (origin === "begin") checkPosition("The position", offset);
    const before = offset < 0 ? yield* this.telling() : undefined;
    yield* this.call("seek", offset, origin);
    const after = before === undefined ? 0 : Number(yield* this.call("tell"));
    if (after < 0) yield* this.call("seek", before, "begin");
    checkPosition("The position", after);
    this.hasPassedEnd = false;
  }

  private *telling(): Steps<number> {
    yield* this.requiringOpen();
    return yield* this.count("tell", Number.MAX_SAFE_INTEGER);
  }

  private *testingEnd(): Steps<boolean> {
    return (yield* this.testingOpen()) && !!(yield* this.call("isEOF")) && this.hasPassedEnd;
  }

  private *testingOpen(): Steps<boolean> {
    return this.stage === "in use" && !!(yield* this.call("isOpen"));
  }

  private *requiringOpen(): Steps<void> {
    if (!(yield* this.testingOpen())) throw wrongState(this.id, "not open");
  }

  private *duplicating(): Steps<CallbackStream<User>> {
    const user = yield* this.call("duplicate");
    // The callback may have gone the whole way.
    if (user instanceof CallbackStream && !(this.user instanceof CallbackStream)) return user;
    const twin = new CallbackStream(this.callbacks, user as User);
    twin.stage = "unopened copy";
    return twin;
  }

  private *count(name: "read" | "write" | "tell", most: number, ...values: unknown[]): Steps<number> {
    const result = yield* this.call(name, ...values);
    const count = typeof result === "bigint" ? Number(result) : (result as number);
    if (Number.isInteger(count) && count >= 0 && count <= most) return count;
    throw new SkyquiltError("io", `the ${name} callback returned ${result}; expected a number from 0 to ${most}`);
  }

  private *call(name: keyof StreamCallbacks<User>, ...values: unknown[]): Steps<unknown> {
    const callback = this.callbacks[name];
    if (!callback) throw unsupported(`the stream has no ${name} callback`);
    try {
      return yield* settled(Reflect.apply(callback, this.callbacks, [this.user, ...values]));
    } catch (cause) {
      throw new SkyquiltError("io", `the ${name} callback failed: ${messageOf(cause)}`, { cause });
    }
  }
}
