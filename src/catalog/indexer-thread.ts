import { type MessagePort, parentPort } from "node:worker_threads";
import type { Log } from "../base/log.js";
import { BlockStore } from "../cache/block-store.js";
import { limitTileMemory } from "../formats/tile-memory.js";
import { Follower } from "./follower.js";
import type { FromIndexer, ToIndexer } from "./indexer.js";
import { prepareThread } from "./prepare-thread.js";

const port = parentPort as MessagePort;
const post = (message: FromIndexer): void => port.postMessage(message);
const log: Log = (level, message) => post({ type: "log", level, message });
const followers = new Map<string, { follower: Follower; stamp: string }>();

// Only the automatic stretch reads pixels here.
limitTileMemory(8 * 2 ** 20);

port.on("message", (message: ToIndexer) => {
  if (message.type === "configure") configure(message);
  else if (message.type === "close") process.exit();
  else if (message.type === "recheck") followers.get(message.catalog)?.follower.recheck(message.path);
  else followers.get(message.catalog)?.follower.setAside(message.path, message.digest, message.problem);
});

function configure({ settings, store, stamps }: Extract<ToIndexer, { type: "configure" }>): void {
  const readers = prepareThread(settings);
  for (const [name, { follower, stamp }] of followers) {
    if (stamps.get(name) === stamp) continue;
    follower.close();
    followers.delete(name);
  }
  const blocks = new BlockStore(store, (warning) => log("warning", warning));
  for (const catalog of settings.catalogs.filter(({ name }) => !followers.has(name))) {
    const { name } = catalog;
    const stamp = stamps.get(name) as string;
    const follower = new Follower(catalog, blocks, readers, {
      log,
      onSnapshot: (snapshot) => post({ type: "snapshot", catalog: name, stamp, snapshot }),
      onProgress: (filesRead) => log("info", `${name}: ${filesRead} files read so far`),
    });
    followers.set(name, { follower, stamp });
    // A failure here ends the thread, and the main thread starts another.
    void follower.follow();
  }
}
