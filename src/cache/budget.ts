import { ENTRY_KINDS, type EntryKind } from "./layout.js";

const USED = 0;
/** Written since the last count began. */
const UNCOUNTED = 1;
const SWEEPS = 2;
const SWEEP_WANTED = 3;
const SWEEP_MS = 4;
const FAILED_WRITES = 5;
const BY_KIND = 6;

/** A sweep starts at this share of the size. */
export const NEARLY_FULL = 0.9;
const LONGEST_WAIT_MS = 1000;

/** In bytes. */
export interface Count {
  readonly total: number;
  readonly byKind: Partial<Record<EntryKind, number>>;
}

/**
 * The bytes under a root, as all threads of this process know them. Other processes' writes show only in a recount, so
 * each process recounts after writing a twentieth of the size.
 */
export class Budget {
  readonly size: number;
  readonly shared: BigInt64Array;

  constructor(
    size: number,
    shared: BigInt64Array = new BigInt64Array(new SharedArrayBuffer((BY_KIND + ENTRY_KINDS.length) * 8)),
  ) {
    this.size = size;
    this.shared = shared;
  }

  get used(): number {
    return this.get(USED);
  }

  /** Less exact than `used`. */
  usedBy(kind: EntryKind): number {
    return this.get(BY_KIND + ENTRY_KINDS.indexOf(kind));
  }

  /** Those that the disk refused. */
  get failedWrites(): number {
    return this.get(FAILED_WRITES);
  }

  noteFailedWrite(): void {
    Atomics.add(this.shared, FAILED_WRITES, 1n);
  }

  noteStored(kind: EntryKind, bytes: number): void {
    Atomics.add(this.shared, BY_KIND + ENTRY_KINDS.indexOf(kind), BigInt(bytes));
  }

  /** Claims room before a write. A thread that may block waits for a sweep, if sweeps are quick. */
  reserve(bytes: number, mayBlock: boolean): boolean {
    if (bytes > this.size / 2) return false;
    for (let attempt = 0; ; attempt++) {
      const sweeps = this.get(SWEEPS);
      const used = Number(Atomics.add(this.shared, USED, BigInt(bytes))) + bytes;
      const isCountOld = this.get(UNCOUNTED) > this.size / 20;
      if (isCountOld || used > this.size * NEARLY_FULL) this.requestSweep();
      if (used <= this.size && (!isCountOld || (sweeps > 0 && used <= this.size / 2))) {
        Atomics.add(this.shared, UNCOUNTED, BigInt(bytes));
        return true;
      }
      Atomics.sub(this.shared, USED, BigInt(bytes));
      if (!mayBlock || attempt === 2 || this.get(SWEEP_MS) > LONGEST_WAIT_MS) return false;
      if (Atomics.wait(this.shared, SWEEPS, BigInt(sweeps), LONGEST_WAIT_MS) === "timed-out") {
        Atomics.store(this.shared, SWEEP_MS, BigInt(LONGEST_WAIT_MS + 1));
        return false;
      }
    }
  }

  requestSweep(): void {
    if (Atomics.exchange(this.shared, SWEEP_WANTED, 1n) === 0n) Atomics.notify(this.shared, SWEEP_WANTED);
  }

  /** Blocks until a sweep is wanted, or for `ms`. */
  awaitRequest(ms: number): void {
    Atomics.wait(this.shared, SWEEP_WANTED, 0n, ms);
  }

  /** `sweep` returns what it left. */
  recount(sweep: () => Count): void {
    const began = performance.now();
    Atomics.store(this.shared, SWEEP_WANTED, 0n);
    const counted = Atomics.load(this.shared, UNCOUNTED);
    const { total, byKind } = sweep();
    for (const [i, kind] of ENTRY_KINDS.entries()) Atomics.store(this.shared, BY_KIND + i, BigInt(byKind[kind] ?? 0));
    const meanwhile = Atomics.sub(this.shared, UNCOUNTED, counted) - counted;
    Atomics.store(this.shared, USED, BigInt(total) + meanwhile);
    Atomics.store(this.shared, SWEEP_MS, BigInt(Math.round(performance.now() - began)));
    Atomics.add(this.shared, SWEEPS, 1n);
    Atomics.notify(this.shared, SWEEPS);
  }

  private get(slot: number): number {
    return Number(Atomics.load(this.shared, slot));
  }
}
