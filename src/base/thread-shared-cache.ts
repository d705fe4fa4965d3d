import { hash } from "node:crypto";
import { threadId } from "node:worker_threads";
import { FrequencySketch } from "./frequency-sketch.js";

/** 4 KiB, and room for headers: the size of a JPEG 2000 code-block. */
const PAGE = 4224;
const SKETCH_BYTES_A_PAGE = 8;
/** A key may lie in any of this many slots. */
const WAYS = 8;
/** The entry that goes is the least asked for of this many. */
const SAMPLES = 6;
const LONGEST_WAIT_MS = 200;

// The first words. Pages are counted from 1, so that memory of zeros is an empty cache.
const [LOCK, PAGES, FIRST_FREE, FREE_COUNT, TOUCHED, CLOCK, HEAD_WORDS] = [0, 1, 2, 3, 4, 5, 8];
// A slot's words, after the four of its key. Its version is odd while it holds an entry.
const [VERSION, FIRST_PAGE, PAGE_COUNT, LAST_USE, SLOT_WORDS] = [4, 5, 6, 7, 8];

export type Digest = readonly [number, number, number, number];

/**
 * Fills `target` from an entry's bytes at `offset`, which must not go backwards. Returns false if another thread has
 * evicted the entry, and what was copied is then rubbish.
 */
export type EntryReader = (offset: number, target: Buffer) => boolean;

export function digestOf(key: string): Digest {
  const bytes = hash("sha1", key, "buffer");
  return [bytes.readInt32LE(0), bytes.readInt32LE(4), bytes.readInt32LE(8), bytes.readInt32LE(12)];
}

/**
 * Bytes by key, in memory that threads share, each entry a chain of pages. It keeps what is asked for often: under plain
 * LRU, tiles at full resolution, each seldom seen twice, push out the overviews that most requests need. Writers take
 * one lock. Readers take none, and check afterwards that the entry stayed.
 */
export class ThreadSharedCache {
  readonly buffer: SharedArrayBuffer;
  private readonly pages: number;
  private readonly head: Int32Array;
  private readonly slots: Int32Array;
  /** For each page, the next of its entry or of the free list. */
  private readonly next: Int32Array;
  /** For each page, where its entry's slot starts. */
  private readonly owners: Int32Array;
  private readonly counts: FrequencySketch;
  private readonly pagesAt: number;

  /** Memory is taken only as it fills. */
  static ofSize(bytes: number): ThreadSharedCache {
    const pages = Math.ceil(bytes / PAGE);
    const buffer = new SharedArrayBuffer(layoutOf(pages).pagesAt + pages * PAGE);
    new Int32Array(buffer, 0, HEAD_WORDS)[PAGES] = pages;
    return new ThreadSharedCache(buffer);
  }

  /** `buffer` is another's. */
  constructor(buffer: SharedArrayBuffer) {
    this.buffer = buffer;
    this.head = new Int32Array(buffer, 0, HEAD_WORDS);
    this.pages = this.head[PAGES];
    const { slotsAt, nextAt, ownersAt, countsAt, pagesAt } = layoutOf(this.pages);
    this.slots = new Int32Array(buffer, slotsAt, (nextAt - slotsAt) / 4);
    this.next = new Int32Array(buffer, nextAt, this.pages + 1);
    this.owners = new Int32Array(buffer, ownersAt, this.pages + 1);
    this.counts = new FrequencySketch(buffer, countsAt, pagesAt - countsAt);
    this.pagesAt = pagesAt;
  }

  /** Counts a request for that key. Entries that are never counted are the first to go. */
  count(key: Digest): void {
    this.counts.raise(key[1], key[2]);
  }

  timesAsked(key: Digest): number {
    return this.counts.countOf(key[1], key[2]);
  }

  find(key: Digest): EntryReader | undefined {
    const { slots, next } = this;
    const slot = this.slotOf(key);
    if (slot === undefined) return undefined;
    const version = Atomics.load(slots, slot + VERSION);
    if (!this.holds(slot, key) || version % 2 === 0) return undefined;
    slots[slot + LAST_USE] = this.head[CLOCK];
    let [page, pageOffset] = [slots[slot + FIRST_PAGE], 0];
    return (offset, target) => {
      for (; pageOffset + PAGE <= offset; pageOffset += PAGE) page = next[page];
      this.eachRun(page, offset - pageOffset, target.length, (run, at) => target.fill(run, at, at + run.length));
      // A write, unlike a load, cannot be done before the copy on any processor.
      return Atomics.add(slots, slot + VERSION, 0) === version;
    };
  }

  /**
   * Returns whether the key is held afterwards. Unless it `isUrgent`, an entry neither waits for another writer nor
   * replaces one that is asked for more often.
   */
  add(key: Digest, parts: readonly Buffer[], isUrgent: boolean): boolean {
    const { head, slots } = this;
    const count = Math.ceil(parts.reduce((sum, { length }) => sum + length, 0) / PAGE) || 1;
    if (count > this.pages || !this.lock(isUrgent ? LONGEST_WAIT_MS : 0)) return false;
    try {
      if (this.slotOf(key) !== undefined) return true;
      const worth = isUrgent ? Infinity : this.timesAsked(key);
      const slot = this.leastWorth(this.waysOf(key));
      if (!this.evict(slot, worth)) return false;
      while (head[FREE_COUNT] + this.pages - head[TOUCHED] < count) if (!this.evict(this.victim(), worth)) return false;
      let [page, offset] = [this.takePages(count, slot), 0];
      slots.set(key, slot);
      slots.set([page, count, ++head[CLOCK]], slot + FIRST_PAGE);
      for (const part of parts) {
        this.eachRun(page, offset, part.length, (run, at) => run.fill(part.subarray(at, at + run.length)));
        for (offset += part.length; offset >= PAGE; offset -= PAGE) page = this.next[page];
      }
      Atomics.add(slots, slot + VERSION, 1);
      return true;
    } finally {
      this.unlock();
    }
  }

  /** Call it once a thread has ended. If that was in the middle of a write, the cache starts again, empty. */
  recoverFrom(endedThreadId: number): void {
    const { head, slots } = this;
    if (Atomics.load(head, LOCK) !== endedThreadId + 1) return;
    for (let at = VERSION; at < slots.length; at += SLOT_WORDS) if (slots[at] % 2) Atomics.add(slots, at, 1);
    head[FIRST_FREE] = head[FREE_COUNT] = head[TOUCHED] = 0;
    this.unlock();
  }

  private lock(waitMs: number): boolean {
    for (;;) {
      const holder = Atomics.compareExchange(this.head, LOCK, 0, threadId + 1);
      if (holder === 0) return true;
      if (waitMs === 0 || Atomics.wait(this.head, LOCK, holder, waitMs) === "timed-out") return false;
    }
  }

  private unlock(): void {
    Atomics.store(this.head, LOCK, 0);
    Atomics.notify(this.head, LOCK);
  }

  private waysOf([first]: Digest): number[] {
    const start = ((first >>> 0) % (this.slots.length / SLOT_WORDS / WAYS)) * WAYS;
    const ways: number[] = [];
    for (let way = 0; way < WAYS; way++) ways.push((start + way) * SLOT_WORDS);
    return ways;
  }

  private slotOf(key: Digest): number | undefined {
    return this.waysOf(key).find((slot) => this.holds(slot, key));
  }

  private isLive(slot: number): boolean {
    return this.slots[slot + VERSION] % 2 !== 0;
  }

  private holds(slot: number, key: Digest): boolean {
    return this.isLive(slot) && key.every((word, i) => this.slots[slot + i] === word);
  }

  private worthOf(slot: number): number {
    return this.isLive(slot) ? this.counts.countOf(this.slots[slot + 1], this.slots[slot + 2]) : -1;
  }

  /** On equal counts the older goes, so a pass over new imagery behaves as under LRU. */
  private leastWorth(slots: readonly number[]): number {
    const useOf = (slot: number): number => this.slots[slot + LAST_USE];
    return slots.reduce((a, b) => ((this.worthOf(a) - this.worthOf(b) || (useOf(a) - useOf(b)) | 0) <= 0 ? a : b));
  }

  /** Pages are sampled, not entries, because it is pages that are needed. */
  private victim(): number {
    const sampled: number[] = [];
    while (sampled.length < SAMPLES) {
      const owner = this.owners[1 + Math.floor(Math.random() * this.head[TOUCHED])];
      if (owner >= 0) sampled.push(owner);
    }
    return this.leastWorth(sampled);
  }

  /** Returns whether the slot is empty afterwards. */
  private evict(slot: number, rivalsWorth: number): boolean {
    const { head, slots, next } = this;
    if (!this.isLive(slot)) return true;
    if (this.worthOf(slot) > rivalsWorth) {
      // Each escape costs it a count, or stale favourites would bar the door to all.
      if (rivalsWorth > 0) this.counts.lower(slots[slot + 1], slots[slot + 2]);
      return false;
    }
    Atomics.add(slots, slot + VERSION, 1);
    let last = 0;
    for (let page = slots[slot + FIRST_PAGE]; page !== 0; page = next[page]) {
      this.owners[page] = -1;
      last = page;
    }
    next[last] = head[FIRST_FREE];
    head[FIRST_FREE] = slots[slot + FIRST_PAGE];
    head[FREE_COUNT] += slots[slot + PAGE_COUNT];
    return true;
  }

  /** Returns the first of a chain. */
  private takePages(count: number, slot: number): number {
    const { head, next } = this;
    let [first, last] = [0, 0];
    for (let taken = 0; taken < count; taken++) {
      const page = head[FIRST_FREE] || ++head[TOUCHED];
      if (page === head[FIRST_FREE]) {
        head[FIRST_FREE] = next[page];
        head[FREE_COUNT]--;
      }
      this.owners[page] = slot;
      if (last) next[last] = page;
      else first = page;
      last = page;
    }
    next[last] = 0;
    return first;
  }

  /**
   * Visits `length` bytes from `offset` in `page` on, in runs of neighbouring pages. They are copied with `fill`,
   * because `set` and `copy` go through shared memory a word or a byte at a time.
   */
  private eachRun(page: number, offset: number, length: number, visit: (run: Buffer, at: number) => void): void {
    for (let at = 0; at < length && page !== 0; offset = 0) {
      const start = this.pagesAt + (page - 1) * PAGE + offset;
      let bytes = PAGE - offset;
      for (; at + bytes < length && this.next[page] === page + 1; page++) bytes += PAGE;
      visit(Buffer.from(this.buffer, start, Math.min(bytes, length - at)), at);
      at += bytes;
      page = this.next[page];
    }
  }
}

function layoutOf(pages: number): Record<"slotsAt" | "nextAt" | "ownersAt" | "countsAt" | "pagesAt", number> {
  const slotsAt = 4 * HEAD_WORDS;
  const nextAt = slotsAt + 4 * SLOT_WORDS * WAYS * Math.ceil((2 * pages) / WAYS);
  const ownersAt = nextAt + 4 * (pages + 1);
  const countsAt = ownersAt + 4 * (pages + 1);
  const pagesAt = 64 * Math.ceil((countsAt + SKETCH_BYTES_A_PAGE * Math.max(pages, 4096)) / 64);
  return { slotsAt, nextAt, ownersAt, countsAt, pagesAt };
}
