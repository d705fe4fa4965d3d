/** The newest entries are kept whatever their counts, because the next request is often for their neighbours. */
const RECENT_SHARE = 0.08;
/** Counts are halved after this many lookups, so that what was popular once fades. */
const LOOKUPS_AN_AGE = 50_000;

/** A key that was asked for lately, or whose value is held. */
class Slot<Value> {
  count = 0;
  value: Value | undefined = undefined;
  cost = 0;
  isPassing = false;
  queue: Queue<Value> | undefined = undefined;
  older: Slot<Value> = this;
  newer: Slot<Value> = this;
}

/** Slots in order of use. A `Map` can keep that order too, but grows slow when one key is deleted and set many times. */
class Queue<Value> {
  bytes = 0;
  private readonly ends: Slot<Value> = new Slot();

  get oldest(): Slot<Value> | undefined {
    return this.ends.newer === this.ends ? undefined : this.ends.newer;
  }

  /** As the newest, from whichever queue it is in. */
  add(slot: Slot<Value>): void {
    slot.queue?.remove(slot);
    slot.queue = this;
    slot.older = this.ends.older;
    slot.newer = this.ends;
    slot.older.newer = slot.newer.older = slot;
    this.bytes += slot.cost;
  }

  remove(slot: Slot<Value>): void {
    slot.older.newer = slot.newer;
    slot.newer.older = slot.older;
    slot.older = slot.newer = slot;
    slot.queue = undefined;
    this.bytes -= slot.cost;
  }
}

/**
 * A cache bounded in bytes that keeps what is asked for often (W-TinyLFU, with exact counts). Under plain LRU, tiles at
 * full resolution, each seldom seen twice, push out the overviews that most requests need.
 */
export class FrequencyCache<Value> {
  readonly capacity: number;
  private readonly costOf: (value: Value) => number;
  private readonly dispose: (value: Value) => void;
  private readonly slots: Map<string, Slot<Value>> = new Map();
  private readonly recent: Queue<Value> = new Queue();
  private readonly proven: Queue<Value> = new Queue();
  private lookups = 0;

  constructor(capacity: number, costOf: (value: Value) => number, dispose: (value: Value) => void) {
    this.capacity = capacity;
    this.costOf = costOf;
    this.dispose = dispose;
  }

  get(key: string): Value | undefined {
    if (++this.lookups >= LOOKUPS_AN_AGE) this.age();
    const slot = this.slotOf(key);
    slot.count++;
    slot.queue?.add(slot);
    return slot.value;
  }

  /** A key that is already held keeps its old value. A `passing` entry leaves once it is no longer new. */
  set(key: string, value: Value, passing = false): void {
    const { recent, proven, capacity } = this;
    const [slot, cost] = [this.slotOf(key), this.costOf(value)];
    if (cost > capacity || slot.queue) {
      this.dispose(value);
      return;
    }
    slot.value = value;
    slot.cost = cost;
    slot.isPassing = passing;
    recent.add(slot);
    for (let old = recent.oldest; old && old !== slot && recent.bytes > capacity * RECENT_SHARE; old = recent.oldest) {
      if (old.isPassing) this.evict(old);
      else this.promote(old);
    }
    while (this.isOverfull && proven.oldest) this.evict(proven.oldest);
  }

  clear(): void {
    for (const queue of [this.recent, this.proven]) while (queue.oldest) this.evict(queue.oldest);
  }

  private get isOverfull(): boolean {
    return this.recent.bytes + this.proven.bytes > this.capacity;
  }

  private slotOf(key: string): Slot<Value> {
    let slot = this.slots.get(key);
    if (!slot) {
      slot = new Slot();
      this.slots.set(key, slot);
    }
    return slot;
  }

  /** On equal counts the newer wins, so a pass over new imagery behaves as under LRU. */
  private promote(slot: Slot<Value>): void {
    for (let rival = this.proven.oldest; rival && this.isOverfull; rival = this.proven.oldest) {
      if (rival.count > slot.count) {
        // Each escape costs it a count, or one stale favourite would bar the door to all.
        rival.count--;
        this.proven.add(rival);
        this.evict(slot);
        return;
      }
      this.evict(rival);
    }
    this.proven.add(slot);
  }

  private evict(slot: Slot<Value>): void {
    slot.queue?.remove(slot);
    this.dispose(slot.value as Value);
    slot.value = undefined;
  }

  private age(): void {
    this.lookups = 0;
    for (const [key, slot] of this.slots) {
      slot.count >>= 1;
      if (slot.count === 0 && !slot.queue) this.slots.delete(key);
    }
  }
}
