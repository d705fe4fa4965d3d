import { closeSync, constants, fstatSync, openSync, readSync, writeSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { badArgument, ioError, SkyquiltError, unsupported } from "../../base/errors.js";
import { PositionedStream } from "./positioned-stream.js";

const LONGEST_CALL = 2 ** 30;

/** A local file. Every method is synchronous. */
export class FileStream extends PositionedStream {
  readonly id: string;
  readonly path: string;
  private mode: "r" | "r+" | "w";
  private descriptor = -1;

  /** `r` reads and `r+` also writes. `w` is `r+` that creates or empties the file when it is first opened. */
  constructor(path: string | URL, mode: "r" | "r+" | "w" = "r") {
    super();
    if (!(path instanceof URL || typeof path === "string")) throw badArgument("path", path, "a path or a file URL");
    if (!["r", "r+", "w"].includes(mode)) throw badArgument("mode", mode, "r, r+ or w");
    this.path = path instanceof URL ? fileURLToPath(path) : resolve(path);
    this.id = pathToFileURL(this.path).href;
    this.mode = mode;
  }

  duplicate(): FileStream {
    return new FileStream(this.path, this.mode === "r" ? "r" : "r+");
  }

  protected acquire(): void {
    const { O_RDONLY, O_RDWR, O_CREAT, O_TRUNC, O_NONBLOCK = 0 } = constants;
    const flags = { r: O_RDONLY, "r+": O_RDWR, w: O_RDWR | O_CREAT | O_TRUNC }[this.mode];
    // Without O_NONBLOCK, a named pipe in the file's place would hang the thread.
    this.descriptor = this.attempt("open", () => openSync(this.path, flags | O_NONBLOCK));
    if (this.mode === "w") this.mode = "r+";
    if (fstatSync(this.descriptor).isFile()) return;
    this.release();
    throw new SkyquiltError("io", `cannot open ${this.path} (it is not a regular file)`);
  }

  protected release(): void {
    this.attempt("close", () => closeSync(this.descriptor));
  }

  protected size(): number {
    return this.attempt("measure", () => fstatSync(this.descriptor).size);
  }

  protected transfer(action: "read" | "write", buffer: Uint8Array, position: number): number {
    if (action === "write" && this.mode === "r") throw unsupported(`the stream ${this.id} is only for reading`);
    const call: (file: number, bytes: Uint8Array, start: number, length: number, at: number) => number =
      action === "read" ? readSync : writeSync;
    let done = 0;
    for (let count = -1; count !== 0 && done < buffer.length; done += count) {
      const length = Math.min(LONGEST_CALL, buffer.length - done);
      count = this.attempt(action, () => call(this.descriptor, buffer, done, length, position + done));
    }
    return done;
  }

  private attempt<T>(action: string, call: () => T): T {
    try {
      return call();
    } catch (error) {
      throw ioError(`${action} ${this.path}`, error);
    }
  }
}
