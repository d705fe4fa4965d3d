import { SkyquiltError } from "../../base/errors.js";

const LONGEST_TIMER_MS = 2 ** 31 - 1;

export const toMs = (seconds: number): number => Math.min(Math.ceil(seconds * 1000), LONGEST_TIMER_MS);

/** Lets tasks wait until something that others change is true. */
export class Changes {
  private readonly waiters: Set<() => void> = new Set();

  announce(): void {
    for (const wake of this.waiters) wake();
  }

  /** Returns false if the time runs out first. */
  async until(isTrue: () => boolean, seconds: number): Promise<boolean> {
    if (isTrue()) return true;
    return new Promise((resolve) => {
      const finish = (result: boolean): void => {
        clearTimeout(timer);
        this.waiters.delete(wake);
        resolve(result);
      };
      const wake = (): unknown => isTrue() && finish(true);
      const timer = setTimeout(finish, toMs(seconds), false).unref();
      this.waiters.add(wake);
    });
  }
}

/** Runs tasks in their order, so many at once. */
export class Turns {
  private free: number;
  private readonly mostWaiting: number;
  private readonly waiting: (() => void)[] = [];

  constructor(atOnce: number, mostWaiting: number) {
    this.free = atOnce;
    this.mostWaiting = mostWaiting;
  }

  async take<T>(task: () => Promise<T>): Promise<T> {
    if (this.free > 0) this.free--;
    else if (this.waiting.length < this.mostWaiting) await new Promise<void>((resolve) => this.waiting.push(resolve));
    else throw new SkyquiltError("overloaded", "Too many requests are waiting.");
    try {
      return await task();
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.free++;
    }
  }
}
