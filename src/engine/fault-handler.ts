import { LRUCache } from "lru-cache";
import type { Log } from "../base/log.js";
import type { Scanners } from "../catalog/scan/scanners.js";
import type { Report } from "./pool/messages.js";
import type { WorkerCrash } from "./pool/render-worker.js";

/** One crash may be chance. */
const CRASHES_TO_SET_ASIDE = 2;

/** Acts on what goes wrong in the workers: says each thing once, and has suspect files looked at again or set aside. */
export class FaultHandler {
  private readonly log: Log;
  private readonly scanners: Scanners;
  private readonly said: LRUCache<string, true> = new LRUCache({ max: 1000, ttl: 600_000 });
  private readonly crashes: LRUCache<string, number> = new LRUCache({ max: 1000 });

  constructor(log: Log, scanners: Scanners) {
    this.log = log;
    this.scanners = scanners;
  }

  onReport({ warnings, readErrors }: Report): void {
    for (const warning of warnings) this.warn(warning);
    const suspects = new Map(readErrors.map((readError) => [`${readError.catalog}/${readError.path}`, readError]));
    for (const { kind, catalog, path, message } of suspects.values()) {
      if (kind !== "bad-file") this.scanners.notify({ type: "recheck", catalog, path });
      if (kind !== "changed") this.warn(`${catalog}: ${path} could not be drawn in full: ${message}`);
    }
  }

  onCrash({ cause, file }: WorkerCrash): void {
    this.log(
      "error",
      `a render thread was replaced${file ? ` while it read ${file.catalog}: ${file.path}` : ""}: ${cause}`,
    );
    if (!file) return;
    const crashes = (this.crashes.get(file.digest) ?? 0) + 1;
    this.crashes.set(file.digest, crashes);
    if (crashes >= CRASHES_TO_SET_ASIDE) {
      this.scanners.notify({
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
