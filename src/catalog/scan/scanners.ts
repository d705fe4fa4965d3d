import { once } from "node:events";
import type { Worker } from "node:worker_threads";
import { messageOf } from "../../base/errors.js";
import type { Log } from "../../base/log.js";
import { endThread, startThread } from "../../base/threads.js";
import type { Snapshot } from "../index/snapshot.js";
import type { ThreadSettings } from "../prepare-thread.js";
import { Heartbeat } from "./heartbeat.js";
import type { FileNotice, FromScanner, ScanOrder, ToScanner } from "./messages.js";

/** A thread takes some 15 MB, so catalogs beyond this many share one for as long as none holds up the others. */
const OWN_THREADS = 4;
const CHECK_MS = 250;
const BLOCKED_MS = 1000;
const HUNG_MS = 5000;
const RESTART_MS = 1000;
const CLOSING_MS = 3000;

interface ScannerThread {
  readonly worker: Worker;
  readonly heartbeat: Heartbeat;
  readonly scans: Set<Scan>;
}

interface Scan {
  readonly order: ScanOrder;
  readonly serial: number;
  readonly heartbeat: Heartbeat;
  readonly thread: ScannerThread;
  isHung?: boolean;
}

/** Watches each catalog by itself, off the main thread, so that slow or hanging storage holds up no other catalog. */
export class Scanners {
  private readonly log: Log;
  private readonly onSnapshot: (catalog: string, snapshot: Snapshot) => void;
  private readonly threads: Set<ScannerThread> = new Set();
  private readonly scans: Map<string, Scan> = new Map();
  private readonly timer: NodeJS.Timeout = setInterval(() => this.checkHeartbeats(), CHECK_MS).unref();
  private settings: ThreadSettings | undefined;
  private serials = 0;

  constructor(log: Log, onSnapshot: (catalog: string, snapshot: Snapshot) => void) {
    this.log = log;
    this.onSnapshot = onSnapshot;
  }

  configure(settings: ThreadSettings): void {
    this.settings = settings;
    for (const thread of this.threads) send(thread, { type: "settings", settings });
  }

  /** Replaces any earlier scan of the catalog, whose snapshots are then ignored. */
  watch(order: ScanOrder, onThread?: ScannerThread): void {
    this.unwatch(order.catalog.name);
    const thread = onThread ?? this.chooseThread();
    const scan: Scan = { order, thread, serial: ++this.serials, heartbeat: new Heartbeat() };
    this.scans.set(order.catalog.name, scan);
    thread.scans.add(scan);
    send(thread, { type: "watch", order, serial: scan.serial, heartbeat: scan.heartbeat.buffer });
  }

  unwatch(catalog: string): void {
    const scan = this.scans.get(catalog);
    if (!scan) return;
    this.scans.delete(catalog);
    scan.thread.scans.delete(scan);
    if (scan.thread.scans.size > 0) send(scan.thread, { type: "unwatch", catalog });
    else void this.end(scan.thread);
  }

  notify(notice: FileNotice): void {
    const scan = this.scans.get(notice.catalog);
    if (scan) send(scan.thread, notice);
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    this.scans.clear();
    await Promise.all(Array.from(this.threads, (thread) => this.end(thread)));
  }

  private chooseThread(): ScannerThread {
    const now = process.hrtime.bigint();
    const free = [...this.threads].filter((thread) => !isBlocked(thread, now));
    return free.length < OWN_THREADS ? this.start() : free.reduce((a, b) => (b.scans.size < a.scans.size ? b : a));
  }

  private start(): ScannerThread {
    const heartbeat = new Heartbeat();
    const worker = startThread("catalog/scan/scanner-thread.js", heartbeat.buffer);
    const thread: ScannerThread = { worker, heartbeat, scans: new Set() };
    this.threads.add(thread);
    worker.on("message", (message: FromScanner) => {
      if (message.type === "log") this.log(message.level, message.message);
      else if (this.scans.get(message.catalog)?.serial === message.serial)
        this.onSnapshot(message.catalog, message.snapshot);
    });
    worker.on("error", (error) => this.log("error", `a scanner failed, and will start again: ${messageOf(error)}`));
    worker.on("exit", () => {
      this.threads.delete(thread);
      const restart = (): void => {
        for (const scan of [...thread.scans])
          if (this.scans.get(scan.order.catalog.name) === scan) this.watch(scan.order);
      };
      setTimeout(restart, RESTART_MS).unref();
    });
    send(thread, { type: "settings", settings: this.settings as ThreadSettings });
    return thread;
  }

  private async end(thread: ScannerThread): Promise<void> {
    if (!this.threads.delete(thread)) return;
    // The thread ends once it has saved any index that it is writing.
    send(thread, { type: "close" });
    await once(thread.worker, "exit", { signal: AbortSignal.timeout(CLOSING_MS) }).catch(() => {
      // One that hangs in a system call cannot be waited for.
      thread.worker.unref();
      void endThread(thread.worker);
    });
  }

  private checkHeartbeats(): void {
    const now = process.hrtime.bigint();
    const silence = (scan: Scan): number => scan.heartbeat.silenceMs(now) ?? Infinity;
    for (const thread of [...this.threads]) {
      if (thread.scans.size < 2 || !isBlocked(thread, now)) continue;
      // The scan that moved last is the one that blocks.
      const [, ...others] = [...thread.scans].sort((a, b) => silence(a) - silence(b));
      const spare = this.start();
      for (const { order } of others) this.watch(order, spare);
    }
    for (const [name, scan] of this.scans) {
      const isHung = !scan.heartbeat.isComputing && (scan.heartbeat.silenceMs(now) ?? 0) > HUNG_MS;
      if (isHung && !scan.isHung)
        this.log(
          "warning",
          `${name}: its storage has not answered for ${HUNG_MS / 1000} s, so changes to its files go unseen`,
        );
      else if (scan.isHung && !isHung) this.log("info", `${name}: its storage answers again`);
      scan.isHung = isHung;
    }
  }
}

function isBlocked({ heartbeat }: ScannerThread, now: bigint): boolean {
  return (heartbeat.silenceMs(now) ?? 0) > BLOCKED_MS;
}

function send({ worker }: ScannerThread, message: ToScanner): void {
  worker.postMessage(message);
}
