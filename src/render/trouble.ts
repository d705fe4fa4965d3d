import { LRUCache } from "lru-cache";
import type { Log } from "../base/log.js";
import type { Indexer } from "../catalog/indexer.js";
import type { Report } from "./pool/messages.js";
import type { Death } from "./pool/render-worker.js";

/** One death may be chance. */
const DEATHS_TO_SET_ASIDE = 2;

/** Acts on what goes wrong in the workers: says each thing once, and has suspect files looked at again or set aside. */
export class Trouble {
  private readonly log: Log;
  private readonly indexer: Indexer;
  private readonly said: LRUCache<string, true> = new LRUCache({ max: 1000, ttl: 600_000 });
  private readonly deaths: LRUCache<string, number> = new LRUCache({ max: 1000 });

  constructor(log: Log, indexer: Indexer) {
    this.log = log;
    this.indexer = indexer;
  }

  onReport({ warnings, incidents }: Report): void {
    for (const warning of warnings) this.warn(warning);
    const suspects = new Map(incidents.map((incident) => [`${incident.catalog}/${incident.path}`, incident]));
    for (const { kind, catalog, path, message } of suspects.values()) {
      if (kind !== "bad-file") this.indexer.post({ type: "recheck", catalog, path });
      if (kind !== "changed") this.warn(`${catalog}: ${path} could not be drawn in full: ${message}`);
    }
  }

  onDeath({ cause, file }: Death): void {
    this.log(
      "error",
      `a render thread was replaced${file ? ` while it read ${file.catalog}: ${file.path}` : ""}: ${cause}`,
    );
    if (!file) return;
    const deaths = (this.deaths.get(file.digest) ?? 0) + 1;
    this.deaths.set(file.digest, deaths);
    if (deaths >= DEATHS_TO_SET_ASIDE) {
      this.indexer.post({
        type: "set aside",
        ...file,
        problem: "it keeps stopping the threads that read it, and is set aside until it changes",
      });
    }
  }

  warn(message: string): void {
    if (!this.said.has(message)) this.log("warning", message);
    this.said.set(message, true, { noUpdateTTL: true });
  }
}
