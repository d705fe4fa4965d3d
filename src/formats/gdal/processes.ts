import { type ChildProcess, fork } from "node:child_process";
import { SkyquiltError } from "../../base/errors.js";
import { packageFile } from "../../base/package-files.js";
import type { Answer, GdalOptions, Question } from "./messages.js";

export const DEFAULT_GDAL_DRIVERS: readonly string[] = ["MrSID", "ECW", "HFA"];
/** These decode what our own readers cannot. They have processes of their own, where no other format can reach them. */
const CODEC_DRIVERS: readonly string[] = ["GTiff", "JPEG", "NITF"];

const ANSWER_MS = 60_000;
/** An idle process ends, which frees its memory and its hold on files. */
const IDLE_MS = 60_000;

/** Sidecars are ours to read. */
const ENVIRONMENT = { GDAL_PAM_ENABLED: "NO", GDAL_DISABLE_READDIR_ON_OPEN: "EMPTY_DIR", PROJ_NETWORK: "OFF" };

/** Answers one question at a time, and is started again after it has died. */
class GdalProcess {
  private child: ChildProcess | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private idle: NodeJS.Timeout | undefined;

  ask(question: Question): Promise<Answer> {
    const answer = this.queue.then(() => this.send(question));
    this.queue = answer.catch(() => {});
    return answer;
  }

  private send(question: Question): Promise<Answer> {
    clearTimeout(this.idle);
    const child = this.child?.connected ? this.child : start(question.isForCodec ? CODEC_DRIVERS : options.drivers);
    this.child = child;
    return new Promise((resolve, reject) => {
      const settle = (): void => {
        clearTimeout(deadline);
        child.off("message", succeed).off("exit", fail).off("error", fail);
        this.idle = setTimeout(() => child.connected && child.disconnect(), IDLE_MS).unref();
      };
      const succeed = (answer: Answer): void => {
        settle();
        resolve(answer);
      };
      const fail = (): void => {
        settle();
        child.kill("SIGKILL");
        this.child = undefined;
        reject(new SkyquiltError("io", "GDAL crashed or hung while reading it"));
      };
      // This timer is also what keeps the thread alive while it waits.
      const deadline = setTimeout(fail, ANSWER_MS);
      child.on("message", succeed).on("exit", fail).on("error", fail).send(question);
    });
  }
}

function start(drivers: readonly string[]): ChildProcess {
  const child = fork(packageFile("dist/formats/gdal/child.js"), [JSON.stringify({ ...options, drivers })], {
    serialization: "advanced",
    stdio: ["ignore", "ignore", "ignore", "ipc"],
    execArgv: [],
    env: { GDAL_CACHEMAX: "64", ...process.env, ...ENVIRONMENT },
  });
  child.on("error", () => {}).unref();
  child.channel?.unref();
  return child;
}

let options: GdalOptions = { enabled: true, drivers: DEFAULT_GDAL_DRIVERS, processes: 1 };
let processes: GdalProcess[] = [];

export function configureGdal(next: GdalOptions): void {
  options = next;
  processes = [];
}

export function gdalOptions(): GdalOptions {
  return options;
}

/** Each opening of a file stays with one process, which keeps it open. */
export function askGdal(question: Question): Promise<Answer> {
  const slot = (question.opening % options.processes) + (question.isForCodec ? options.processes : 0);
  processes[slot] ??= new GdalProcess();
  return processes[slot].ask(question);
}
