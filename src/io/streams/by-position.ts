import { SkyquiltError } from "../../base/errors.js";
import type { ByteSource } from "../byte-source.js";
import type { Stream } from "./stream.js";
import { exclusively, type Steps, settled } from "./turns.js";

export function* sizeOf(stream: Stream): Steps<number> {
  yield stream.seek(0, "end");
  return yield* settled(stream.tell());
}

/** Goes on after a short count, which a stream of the user's own making may give. */
export function* transferAt(stream: Stream, action: "read" | "write", bytes: Uint8Array, at: number): Steps<number> {
  if (bytes.length > 0) yield stream.seek(at, "begin");
  let done = 0;
  for (let count = 1; count > 0 && done < bytes.length; done += count)
    count = yield* settled(stream[action](bytes.subarray(done)));
  return done;
}

/** Opens the stream if need be. Returns what leaves it as it was found. */
export async function borrow(stream: Stream): Promise<() => Promise<void>> {
  if (await stream.isOpen()) return async () => {};
  await stream.open();
  return async () => stream.close();
}

export async function streamSource(stream: Stream): Promise<ByteSource> {
  const close = await borrow(stream);
  const readInto = async (target: Uint8Array, position: number): Promise<void> => {
    // The target may lie on the heap, which the user's code must never see.
    const own = Buffer.alloc(target.length);
    const count = await exclusively(stream, transferAt(stream, "read", own, position));
    if (count < own.length)
      throw new SkyquiltError("io", `the stream ended at byte ${position + count}, short of the size that it gave`);
    target.set(own);
  };
  try {
    return { size: await exclusively(stream, sizeOf(stream)), readInto, close };
  } catch (error) {
    await close().catch(() => {});
    throw error;
  }
}
