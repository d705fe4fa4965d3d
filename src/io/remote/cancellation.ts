import { setMaxListeners } from "node:events";
import { SkyquiltError } from "../../base/errors.js";

interface Readers {
  count: number;
  readonly controller: AbortController;
}

export class CancelledError extends SkyquiltError {
  constructor() {
    super("io", "its request was cancelled");
  }
}

/** By URL. Reads share their requests, so one is given up only when every read of its file is. */
const readers = new Map<string, Readers>();

/** Counts as a read of that URL until it is disposed. */
export function readingFrom(href: string, signal: AbortSignal | undefined): Disposable {
  const all = readers.get(href) ?? { count: 0, controller: new AbortController() };
  // Each request under way listens to it.
  setMaxListeners(0, all.controller.signal);
  readers.set(href, all);
  all.count++;
  let hasLeft = false;
  const leave = (): void => {
    signal?.removeEventListener("abort", leave);
    if (hasLeft) return;
    hasLeft = true;
    if (--all.count > 0) return;
    readers.delete(href);
    if (signal?.aborted) all.controller.abort();
  };
  signal?.addEventListener("abort", leave);
  return { [Symbol.dispose]: leave };
}

/** Aborts when nobody waits for that URL any more. */
export function signalFor(href: string): AbortSignal | undefined {
  return readers.get(href)?.controller.signal;
}
