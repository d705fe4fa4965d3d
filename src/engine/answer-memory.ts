import type { SkyquiltError } from "../base/errors.js";
import { cancelled, LONGEST_WAIT_MS, overloaded } from "./pool/task-queue.js";

const MIB = 2 ** 20;
const MOST_BYTES = 512 * MIB;
/** One picture of 8192 × 8192 that must be held whole, and a little. The rest is left for other clients. */
const MOST_BYTES_A_CLIENT = 320 * MIB;
/** Beyond those, for ordinary maps, which reserve nothing and are charged while they are sent. */
const FOR_MAPS = 64 * MIB;
const MOST_WAITING_A_CLIENT = 64;

interface Waiter {
  readonly client: string;
  readonly bytes: number;
  readonly admit: () => void;
}

/** Bounds the memory of answers that are being made or sent, so that slow readers wait for themselves. */
export class AnswerMemory {
  private readonly held: Map<string, number> = new Map();
  private readonly waiters: Set<Waiter> = new Set();
  private total = 0;

  get bytes(): number {
    return this.total;
  }

  get queued(): number {
    return this.waiters.size;
  }

  /** Waits until there is room. Throws `overloaded` if that takes too long. */
  async reserve(client: string, bytes: number, signal: AbortSignal): Promise<Disposable> {
    if (this.fits(client, bytes)) return this.charge(client, bytes);
    if ([...this.waiters].filter((waiter) => waiter.client === client).length >= MOST_WAITING_A_CLIENT)
      throw overloaded();
    return new Promise((resolve, reject) => {
      const leave = (error?: SkyquiltError): void => {
        clearTimeout(timer);
        if (!this.waiters.delete(waiter)) return;
        if (error) reject(error);
        else resolve(this.charge(client, bytes));
      };
      const waiter: Waiter = { client, bytes, admit: leave };
      const timer = setTimeout(() => leave(overloaded()), LONGEST_WAIT_MS);
      signal.addEventListener("abort", () => leave(cancelled()));
      this.waiters.add(waiter);
    });
  }

  /** For memory that is in use already. */
  charge(client: string, bytes: number): Disposable {
    let unreturned = bytes;
    this.add(client, bytes);
    return {
      [Symbol.dispose]: () => {
        this.add(client, -unreturned);
        unreturned = 0;
        for (const waiter of this.waiters) if (this.fits(waiter.client, waiter.bytes)) waiter.admit();
      },
    };
  }

  /** A client that holds nothing always gets an ordinary map, and an idle server draws any one picture. */
  fits(client: string, bytes: number): boolean {
    const own = this.held.get(client) ?? 0;
    if (bytes === 0) return own === 0 || (own <= MOST_BYTES_A_CLIENT + FOR_MAPS && this.total <= MOST_BYTES + FOR_MAPS);
    return this.total === 0 || (own + bytes <= MOST_BYTES_A_CLIENT && this.total + bytes <= MOST_BYTES);
  }

  private add(client: string, bytes: number): void {
    const own = (this.held.get(client) ?? 0) + bytes;
    this.total += bytes;
    if (own > 0) this.held.set(client, own);
    else this.held.delete(client);
  }
}
