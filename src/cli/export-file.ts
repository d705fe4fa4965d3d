import { SkyquiltError } from "../base/errors.js";
import type { FileStream } from "../io/streams/file-stream.js";
import { replaceFile } from "../library/replace-file.js";
import { withProgress } from "./progress-bar.js";

/** `report` tells how many of the pieces are done. It throws once the user has stopped the export. */
export type Writing = (stream: FileStream, report: (done: number) => void) => Promise<unknown>;

/** Writes a file in full or not at all, with a progress bar. */
export async function writeExport(output: string, pieces: string, total: number, write: Writing): Promise<void> {
  let [done, isStopped] = [0, false];
  const stop = (): void => {
    isStopped = true;
  };
  const report = (count: number): void => {
    if (isStopped) throw new SkyquiltError("aborted", "the export was stopped; nothing was written");
    done = count;
  };
  process.once("SIGINT", stop).once("SIGTERM", stop);
  const work = replaceFile(output, (stream) => write(stream, report));
  await withProgress(pieces, () => ({ done, total }), work).finally(() =>
    process.off("SIGINT", stop).off("SIGTERM", stop),
  );
}
