import { once } from "node:events";
import type { Worker } from "node:worker_threads";
import { messageOf } from "../base/errors.js";
import type { Log, LogLevel } from "../base/log.js";
import { endThread, startThread } from "../base/threads.js";
import type { StoreHandle } from "../cache/block-store.js";
import type { CatalogSettings, Settings } from "../config/settings/tables.js";
import { prepareThread } from "./prepare-thread.js";
import type { Snapshot } from "./snapshot.js";

export type ToIndexer =
  | { type: "configure"; settings: Settings; store: StoreHandle; stamps: ReadonlyMap<string, string> }
  | { type: "close" }
  | { type: "recheck"; catalog: string; path: string }
  | { type: "set aside"; catalog: string; path: string; digest: string; problem: string };

export type FromIndexer =
  | { type: "snapshot"; catalog: string; stamp: string; snapshot: Snapshot }
  | { type: "log"; level: LogLevel; message: string };

/** Settings, and every catalog as scanned under them. It can be posted. */
export interface Edition {
  /** Rises with each change to either. */
  readonly number: number;
  readonly settings: Settings;
  readonly store: StoreHandle;
  /** A catalog is missing until its first scan has ended. */
  readonly snapshots: ReadonlyMap<string, Snapshot>;
}

/** These change nothing that a scan finds, so an edit to them, such as a withdrawn key, need not wait for one. */
const NOT_FOR_SCANS: Partial<Record<keyof CatalogSettings, null>> = {
  access: null,
  cacheControl: null,
  jpegQuality: null,
  sizeConstraint: null,
  properties: null,
};
const RESTART_MS = 1000;
const CLOSING_MS = 3000;

/** Scans and watches the catalogs on a thread of its own, and announces each new edition. */
export class Indexer {
  private readonly log: Log;
  private readonly onEdition: (edition: Edition) => void;
  private thread: Worker;
  private wanted: Extract<ToIndexer, { type: "configure" }> | undefined;
  private readonly scanned: Map<string, { stamp: string; snapshot: Snapshot }> = new Map();
  private editions = 0;
  private hasBeenWhole = false;
  private isClosed = false;

  constructor(log: Log, onEdition: (edition: Edition) => void) {
    this.log = log;
    this.onEdition = onEdition;
    this.thread = this.start();
  }

  /** New settings take effect once every catalog that they change has been scanned; until then the old ones serve. */
  configure(settings: Settings, store: StoreHandle): void {
    const shared = [prepareThread(settings), store.root, store.size];
    const stamps = new Map(
      settings.catalogs.map((catalog) => [catalog.name, JSON.stringify([{ ...catalog, ...NOT_FOR_SCANS }, shared])]),
    );
    this.wanted = { type: "configure", settings, store, stamps };
    for (const [name, { stamp }] of this.scanned) if (stamps.get(name) !== stamp) this.scanned.delete(name);
    this.post(this.wanted);
    this.announce();
  }

  post(message: ToIndexer): void {
    this.thread.postMessage(message);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    // The thread gets to this message once it has saved any index that it is writing.
    this.post({ type: "close" });
    await once(this.thread, "exit", { signal: AbortSignal.timeout(CLOSING_MS) }).catch(() => endThread(this.thread));
  }

  private start(): Worker {
    const thread = startThread("catalog/indexer-thread.js");
    thread.on("message", (message: FromIndexer) => this.receive(message));
    thread.on("error", (error) => this.log("error", `the indexer failed, and will start again: ${messageOf(error)}`));
    thread.on("exit", () => {
      const restart = (): void => {
        if (!this.isClosed) this.thread = this.start();
      };
      setTimeout(restart, RESTART_MS).unref();
    });
    if (this.wanted) thread.postMessage(this.wanted);
    return thread;
  }

  private receive(message: FromIndexer): void {
    if (message.type === "log") this.log(message.level, message.message);
    else if (this.wanted?.stamps.get(message.catalog) === message.stamp) {
      this.scanned.set(message.catalog, message);
      this.announce();
    }
  }

  private announce(): void {
    if (!this.wanted) return;
    const { settings, store } = this.wanted;
    const isWhole = this.scanned.size === settings.catalogs.length;
    if (this.hasBeenWhole && !isWhole) return;
    this.hasBeenWhole = isWhole;
    const snapshots = new Map(Array.from(this.scanned, ([name, { snapshot }]) => [name, snapshot]));
    this.onEdition({ number: ++this.editions, settings, store, snapshots });
  }
}
