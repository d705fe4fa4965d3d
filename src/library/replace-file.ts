import { randomBytes } from "node:crypto";
import { renameSync, rmSync, statSync } from "node:fs";
import { ioError, SkyquiltError } from "../base/errors.js";
import { FileStream } from "../io/streams/file-stream.js";

/** Writes beside `path` and then renames, so that a failure leaves what was there, and no reader sees half a file. */
export async function replaceFile(path: string, write: (stream: FileStream) => Promise<unknown>): Promise<void> {
  const stream = new FileStream(`${path}.${randomBytes(4).toString("hex")}.tmp`, "w");
  const attempt = <T>(step: () => T): T => {
    try {
      return step();
    } catch (error) {
      throw ioError(`write ${path}`, (error instanceof SkyquiltError && error.cause) || error);
    }
  };
  if (attempt(() => statSync(path, { throwIfNoEntry: false })?.isFile()) === false)
    throw new SkyquiltError("io", `cannot write ${path} (it is not a regular file)`);
  attempt(() => stream.open());
  try {
    await write(stream);
    stream.close();
    attempt(() => renameSync(stream.path, path));
  } finally {
    stream.close();
    rmSync(stream.path, { force: true });
  }
}
