import { createWriteStream, mkdirSync, openSync, type WriteStream } from "node:fs";
import { dirname } from "node:path";
import { SkyquiltError, systemCode } from "../../base/errors.js";
import { type Log, printable } from "../../base/log.js";
import type { JpipSettings, LoosePath } from "../../config/settings/jpip.js";
import { path } from "../../config/values.js";
import type { ClientRecord } from "./client.js";

/** Lines are dropped while this much waits for a slow disk. */
const MOST_PENDING_BYTES = 1 << 22;

export function inWorkingFolder(loose: LoosePath | undefined, { workingFolder }: JpipSettings): string | undefined {
  return loose && path.parse(loose.written, workingFolder ?? loose.folder);
}

/** The JPIP server's messages: to its own file if it has one, and else to the common log. */
export class Journal {
  readonly log: Log;
  private readonly file: WriteStream | undefined;

  constructor(settings: JpipSettings, common: Log) {
    const name = inWorkingFolder(settings.log, settings);
    this.file = name === undefined ? undefined : openLog(name, common);
    this.log = this.file
      ? (level, message) => this.write(`${new Date().toISOString()} ${level}: ${printable(message)}\n`)
      : common;
  }

  noteClient({ address, target, kind, requests, bytes, seconds, ended }: ClientRecord): void {
    const line = `${address} ${kind} ${target}: ${requests} requests, ${bytes} bytes, ${seconds} s, ${ended}`;
    this.log(this.file ? "info" : "debug", line);
  }

  recordHead(lines: readonly string[]): void {
    const text = `${lines.join("\n")}\n\n`;
    if (process.stdout.writableLength < MOST_PENDING_BYTES) process.stdout.write(text);
    this.write(text);
  }

  close(): Promise<void> {
    return new Promise((resolve) => (this.file ? this.file.end(() => resolve()) : resolve()));
  }

  private write(text: string): void {
    if (this.file?.writable && this.file.writableLength < MOST_PENDING_BYTES) this.file.write(text);
  }
}

function openLog(name: string, common: Log): WriteStream {
  const problem = (error: unknown): string => `cannot write the JPIP log ${name} (${systemCode(error)})`;
  try {
    mkdirSync(dirname(name), { recursive: true });
    return createWriteStream(name, { fd: openSync(name, "a") }).on("error", (error) => common("error", problem(error)));
  } catch (error) {
    throw new SkyquiltError("io", problem(error), { cause: error });
  }
}
