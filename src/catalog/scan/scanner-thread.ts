import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import type { Log } from "../../base/log.js";
import { limitTileMemory } from "../../formats/tile-memory.js";
import type { ReaderSettings } from "../prepare-thread.js";
import { prepareThread } from "../prepare-thread.js";
import { StacWatcher } from "../stac/stac-watcher.js";
import { CatalogWatcher } from "./catalog-watcher.js";
import { Heartbeat } from "./heartbeat.js";
import type { FromScanner, ToScanner } from "./messages.js";
import type { Watcher } from "./watcher.js";

const BEAT_MS = 200;

const port = parentPort as MessagePort;
const post = (message: FromScanner): void => port.postMessage(message);
const log: Log = (level, message) => post({ type: "log", level, message });
const watchers = new Map<string, Watcher>();
const heartbeat = new Heartbeat(workerData);
let readers: ReaderSettings;

// Only the automatic stretch reads pixels here.
limitTileMemory(8 * 2 ** 20);
heartbeat.beat();
setInterval(() => heartbeat.beat(), BEAT_MS);

port.on("message", (message: ToScanner) => {
  if (message.type === "settings") readers = prepareThread(message.settings);
  else if (message.type === "watch") watch(message);
  else if (message.type === "close") void close();
  else if (message.type === "unwatch") {
    void watchers.get(message.catalog)?.close();
    watchers.delete(message.catalog);
  } else if (message.type === "recheck") watchers.get(message.catalog)?.recheck(message.path, message.hasChanged);
  else watchers.get(message.catalog)?.setAside?.(message.path, message.digest, message.problem);
});

function watch({ order, serial, heartbeat: own }: Extract<ToScanner, { type: "watch" }>): void {
  const { name } = order.catalog;
  const watcher = new (order.catalog.stac ? StacWatcher : CatalogWatcher)(order, readers, new Heartbeat(own), {
    log,
    onSnapshot: (snapshot) => post({ type: "snapshot", catalog: name, serial, snapshot }),
    onProgress: (filesRead) => log("info", `${name}: ${filesRead} files read so far`),
  });
  watchers.set(name, watcher);
  // A failure here ends the thread, and the main thread starts another.
  void watcher.follow();
}

async function close(): Promise<void> {
  await Promise.all(Array.from(watchers.values(), (watcher) => watcher.close()));
  process.exit();
}
