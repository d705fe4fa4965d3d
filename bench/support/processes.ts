import { type ChildProcess, execFileSync, type StdioOptions, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const TICKS_A_SECOND = 100;
const START_MS = 600_000;

/** A server's processes, measured through Linux's /proc. */
export class Processes {
  private readonly children: ChildProcess[] = [];

  spawn(
    program: string,
    words: readonly string[],
    env: object = {},
    stdio: StdioOptions = ["ignore", "ignore", "inherit"],
  ): ChildProcess {
    // In a group of its own, because Apache signals its whole group when it stops.
    const child = spawn(program, words, { env: { ...process.env, ...env }, stdio, detached: true });
    const killGroup = (): void => signalGroup(child, "SIGKILL");
    process.once("exit", killGroup);
    // MapServer's FastCGI workers ignore SIGTERM.
    child.once("exit", () => process.off("exit", killGroup) && killGroup());
    this.children.push(child);
    return child;
  }

  async awaitOk(url: string): Promise<void> {
    for (const deadline = Date.now() + START_MS; Date.now() < deadline; await sleep(50)) {
      if (this.children.some((child) => child.exitCode !== null)) break;
      if ((await fetch(url).catch(() => undefined))?.ok) return;
    }
    throw new Error(`${url} did not come up`);
  }

  get cpuMs(): number {
    return this.sum("stat", (text) => {
      const fields = text.slice(text.lastIndexOf(")")).split(" ");
      return ((Number(fields[12]) + Number(fields[13])) * 1000) / TICKS_A_SECOND;
    });
  }

  /** Proportional set size. */
  get memoryMb(): number {
    return this.sum("smaps_rollup", (text) => Number(/^Pss:\s+(\d+)/m.exec(text)?.[1] ?? 0) / 1024);
  }

  get openFiles(): number {
    return this.pids().reduce((sum, pid) => sum + readdirSync(`/proc/${pid}/fd`).length, 0);
  }

  /** The most memory seen while `work` ran. */
  async peakMb(work: Promise<unknown>, everyMs = 250): Promise<number> {
    let peak = 0;
    const timer = setInterval(() => {
      peak = Math.max(peak, this.memoryMb);
    }, everyMs);
    await work.finally(() => clearInterval(timer));
    return Math.max(peak, this.memoryMb);
  }

  async stop(): Promise<void> {
    const running = this.children.filter((child) => child.exitCode === null && child.signalCode === null);
    for (const child of running) signalGroup(child, "SIGTERM");
    await Promise.all(running.map((child) => once(child, "exit")));
  }

  private pids(roots: readonly number[] = this.children.map((child) => child.pid as number)): number[] {
    return roots.flatMap((pid) => [
      pid,
      ...this.pids(readProc(pid, `task/${pid}/children`).split(" ").filter(Boolean).map(Number)),
    ]);
  }

  private sum(file: string, parse: (text: string) => number): number {
    return this.pids().reduce((sum, pid) => sum + (parse(readProc(pid, file)) || 0), 0);
  }
}

function signalGroup(leader: ChildProcess, signal: NodeJS.Signals): void {
  try {
    process.kill(-(leader.pid as number), signal);
  } catch {
    // All of it has ended already.
  }
}

function readProc(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "utf8");
  } catch {
    return "";
  }
}

export function run(program: string, ...words: (string | number)[]): string {
  const env = { ...process.env, GDAL_PAM_ENABLED: "NO", GDAL_DISABLE_READDIR_ON_OPEN: "TRUE" };
  return execFileSync(program, words.map(String), { encoding: "utf8", maxBuffer: 2 ** 28, env });
}

/** Removed when the benchmark ends. Others may read it, because Apache does not run as root. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "skyquilt-bench-"));
  chmodSync(folder, 0o755);
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

process.setMaxListeners(0);
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(1));
