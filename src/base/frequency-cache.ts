/** The newest entries are kept whatever their counts, because the next request is often for their neighbours. */
const RECENT_SHARE = 0.08;
/** Counts are halved after this many lookups, so that what was popular once fades. */
const LOOKUPS_AN_AGE = 50_000;

/**
 * A cache bounded in bytes that keeps what is asked for often (W-TinyLFU, with exact counts). Under plain LRU, tiles at
 * full resolution, each seldom seen twice, push out the overviews that most requests need.
 */
export class FrequencyCache<Value> {
  readonly capacity: number;
  private readonly costOf: (value: Value) => number;
  private readonly dispose: (value: Value) => void;
  /** Both are in order of use, the oldest first. */
  private readonly recent: Map<string, Value> = new Map();
  private readonly proven: Map<string, Value> = new Map();
  private readonly counts: Map<string, number> = new Map();
  private readonly passing: Set<string> = new Set();
  private recentBytes = 0;
  private provenBytes = 0;
  private lookups = 0;

  constructor(capacity: number, costOf: (value: Value) => number, dispose: (value: Value) => void) {
    this.capacity = capacity;
    this.costOf = costOf;
    this.dispose = dispose;
  }

  get(key: string): Value | undefined {
    this.count(key);
    const segment = this.proven.has(key) ? this.proven : this.recent;
    const value = segment.get(key);
    if (value !== undefined) {
      segment.delete(key);
      segment.set(key, value);
    }
    return value;
  }

  /** A key that is already held keeps its old value. A `passing` entry leaves once it is no longer new. */
  set(key: string, value: Value, passing = false): void {
    const cost = this.costOf(value);
    if (cost > this.capacity || this.proven.has(key) || this.recent.has(key)) {
      this.dispose(value);
      return;
    }
    if (passing) this.passing.add(key);
    this.recent.set(key, value);
    this.recentBytes += cost;
    for (const [oldKey, old] of this.recent) {
      if (oldKey === key || this.recentBytes <= this.capacity * RECENT_SHARE) break;
      this.recent.delete(oldKey);
      this.recentBytes -= this.costOf(old);
      if (this.passing.delete(oldKey)) this.dispose(old);
      else this.promote(oldKey, old);
    }
    for (const [oldKey, old] of this.proven) {
      if (this.recentBytes + this.provenBytes <= this.capacity) break;
      this.evict(oldKey, old);
    }
  }

  clear(): void {
    for (const segment of [this.recent, this.proven]) {
      for (const value of segment.values()) this.dispose(value);
      segment.clear();
    }
    this.passing.clear();
    this.recentBytes = 0;
    this.provenBytes = 0;
  }

  /** On equal counts the newer wins, so a pass over new imagery behaves as under LRU. */
  private promote(key: string, value: Value): void {
    const cost = this.costOf(value);
    for (const [rivalKey, rival] of this.proven) {
      if (this.recentBytes + this.provenBytes + cost <= this.capacity) break;
      const rivalCount = this.counts.get(rivalKey) ?? 0;
      if (rivalCount > (this.counts.get(key) ?? 0)) {
        // Each escape costs it a count, or one stale favourite would bar the door to all.
        this.counts.set(rivalKey, rivalCount - 1);
        this.proven.delete(rivalKey);
        this.proven.set(rivalKey, rival);
        this.dispose(value);
        return;
      }
      this.evict(rivalKey, rival);
    }
    this.proven.set(key, value);
    this.provenBytes += cost;
  }

  private evict(key: string, value: Value): void {
    this.proven.delete(key);
    this.provenBytes -= this.costOf(value);
    this.dispose(value);
  }

  private count(key: string): void {
    this.counts.set(key, (this.counts.get(key) ?? 0) + 1);
    if (++this.lookups % LOOKUPS_AN_AGE > 0) return;
    for (const [counted, count] of this.counts) {
      if (count > 1) this.counts.set(counted, count >> 1);
      else this.counts.delete(counted);
    }
  }
}
