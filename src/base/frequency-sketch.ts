const MOST = 255;

/**
 * How often each key was asked for lately, in memory that threads share: a count-min sketch with two counters a key.
 * No lock guards it, since a count that is lost does no harm.
 */
export class FrequencySketch {
  private readonly counters: Uint8Array;
  private readonly lookups: Int32Array;
  /** Counts are halved after this many lookups, so that what was popular once fades. */
  private readonly age: number;

  /** It takes `bytes` of `buffer`, from a multiple of four. */
  constructor(buffer: SharedArrayBuffer, offset: number, bytes: number) {
    this.lookups = new Int32Array(buffer, offset, 1);
    this.counters = new Uint8Array(buffer, offset + 4, bytes - 4);
    this.age = Math.ceil(bytes / 8);
  }

  /** `a` and `b` are two independent hashes of the key. */
  countOf(a: number, b: number): number {
    return Math.min(this.counters[this.placeOf(a)], this.counters[this.placeOf(b)]);
  }

  raise(a: number, b: number): void {
    const { counters } = this;
    if (Atomics.add(this.lookups, 0, 1) >= this.age) {
      Atomics.store(this.lookups, 0, 0);
      for (let at = 0; at < counters.length; at++) counters[at] >>= 1;
    }
    const count = Math.min(MOST, this.countOf(a, b) + 1);
    for (const at of [this.placeOf(a), this.placeOf(b)]) counters[at] = Math.max(counters[at], count);
  }

  lower(a: number, b: number): void {
    for (const at of [this.placeOf(a), this.placeOf(b)]) this.counters[at] = Math.max(0, this.counters[at] - 1);
  }

  private placeOf(hash: number): number {
    return (hash >>> 0) % this.counters.length;
  }
}
