import type { Awaitable } from "./stream.js";

/** Like an async function's body, with `yield* settled(x)` for `await x`. */
export type Steps<T> = Generator<unknown, T, unknown>;

export function* settled<T>(value: T | PromiseLike<T>): Steps<T> {
  return (yield value) as T;
}

/** Runs tasks one after another, and stays synchronous until one of them meets a promise. */
export class Turns {
  private last: Promise<void> | undefined;

  take<T>(steps: Steps<T>): Awaitable<T> {
    const result = this.last ? this.last.then(() => drive(steps)) : drive(steps);
    if (!(result instanceof Promise)) return result;
    const release = (): void => {
      if (this.last === last) this.last = undefined;
    };
    const last: Promise<void> = result.then(release, release);
    this.last = last;
    // A promise of its own, so that a failure which nobody awaits is still reported.
    return result.then((value) => value);
  }
}

const users = new WeakMap<object, Turns>();

/** Lets all who share a stream seek and then read with nobody in between. */
export function exclusively<T>(stream: object, steps: Steps<T>): Awaitable<T> {
  const turns = users.get(stream) ?? new Turns();
  users.set(stream, turns);
  return turns.take(steps);
}

function drive<T>(steps: Steps<T>, first: IteratorResult<unknown, T> = steps.next()): Awaitable<T> {
  let step = first;
  while (!step.done) {
    if (typeof (step.value as PromiseLike<unknown> | undefined)?.then === "function") {
      return Promise.resolve(step.value).then(
        (value) => drive(steps, steps.next(value)),
        (error) => drive(steps, steps.throw(error)),
      );
    }
    step = steps.next(step.value);
  }
  return step.value;
}
