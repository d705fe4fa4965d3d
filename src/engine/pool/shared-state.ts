export const LOCAL_LANE = 0;
export const REMOTE_LANES: readonly number[] = [1, 2, 3, 4, 5, 6, 7, 8];

// Words: whether each lane's task is cancelled, and then these.
const ACTIVE_LANE = 14;
const NOTE_LENGTH = 15;
const NOTE_AT = 64;
const BYTES = 8192;

export interface FileInUse {
  readonly catalog: string;
  readonly path: string;
  readonly digest: string;
}

/** Memory that a worker shares with the main thread, which can use it while the worker is busy, hung or dead. */
export class SharedState {
  readonly buffer: SharedArrayBuffer;
  private readonly words: Int32Array;
  private readonly bytes: Buffer;

  constructor(buffer: SharedArrayBuffer = new SharedArrayBuffer(BYTES)) {
    this.buffer = buffer;
    this.words = new Int32Array(buffer);
    this.bytes = Buffer.from(buffer);
  }

  /** For the worker: notes that this lane's task is the one at work, and returns whether it is cancelled. */
  checkIn(lane: number): boolean {
    Atomics.store(this.words, ACTIVE_LANE, lane);
    return Atomics.load(this.words, lane) === 1;
  }

  cancel(lane: number): void {
    Atomics.store(this.words, lane, 1);
  }

  reset(lane: number): void {
    Atomics.store(this.words, lane, 0);
  }

  noteFile(file: FileInUse | undefined): void {
    Atomics.store(
      this.words,
      NOTE_LENGTH,
      file ? this.bytes.write(`${file.digest}\0${file.catalog}\0${file.path}`, NOTE_AT) : 0,
    );
  }

  get activeLane(): number {
    return Atomics.load(this.words, ACTIVE_LANE);
  }

  /** The file that was decoded last. */
  get file(): FileInUse | undefined {
    const [digest, catalog, path] = this.bytes
      .toString("utf8", NOTE_AT, NOTE_AT + Atomics.load(this.words, NOTE_LENGTH))
      .split("\0");
    return path ? { catalog, path, digest } : undefined;
  }
}
