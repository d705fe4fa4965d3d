const [BEAT_AT, IS_COMPUTING] = [0, 1];

/** When some work last moved on, in shared memory, so that it can be read while its thread hangs. */
export class Heartbeat {
  readonly buffer: SharedArrayBuffer;
  private readonly words: BigInt64Array;

  constructor(buffer: SharedArrayBuffer = new SharedArrayBuffer(16)) {
    this.buffer = buffer;
    this.words = new BigInt64Array(buffer);
  }

  /** With `isComputing`, the silence that follows is no sign of trouble with the storage. */
  beat(isComputing = false): void {
    Atomics.store(this.words, IS_COMPUTING, BigInt(isComputing));
    Atomics.store(this.words, BEAT_AT, process.hrtime.bigint());
  }

  get isComputing(): boolean {
    return Atomics.load(this.words, IS_COMPUTING) === 1n;
  }

  /** Undefined until the first beat. */
  silenceMs(now: bigint): number | undefined {
    const at = Atomics.load(this.words, BEAT_AT);
    return at ? Number(now - at) / 1e6 : undefined;
  }
}
