const CANCELLED = 0;
const NOTE_LENGTH = 1;
const NOTE_AT = 8;
const BYTES = 8192;

export interface FileInUse {
  readonly catalog: string;
  readonly path: string;
  readonly digest: string;
}

/** Memory that a worker shares with the main thread, which can use it while the worker is busy, hung or dead. */
export class Board {
  readonly shared: SharedArrayBuffer;
  private readonly words: Int32Array;
  private readonly bytes: Buffer;

  constructor(shared: SharedArrayBuffer = new SharedArrayBuffer(BYTES)) {
    this.shared = shared;
    this.words = new Int32Array(shared);
    this.bytes = Buffer.from(shared);
  }

  get isCancelled(): boolean {
    return Atomics.load(this.words, CANCELLED) === 1;
  }

  cancel(): void {
    Atomics.store(this.words, CANCELLED, 1);
  }

  reset(): void {
    Atomics.store(this.words, CANCELLED, 0);
    Atomics.store(this.words, NOTE_LENGTH, 0);
  }

  noteFile({ catalog, path, digest }: FileInUse): void {
    Atomics.store(this.words, NOTE_LENGTH, this.bytes.write(`${digest}\0${catalog}\0${path}`, NOTE_AT));
  }

  /** The file that the current task decoded last. */
  get file(): FileInUse | undefined {
    const [digest, catalog, path] = this.bytes
      .toString("utf8", NOTE_AT, NOTE_AT + Atomics.load(this.words, NOTE_LENGTH))
      .split("\0");
    return path ? { catalog, path, digest } : undefined;
  }
}
