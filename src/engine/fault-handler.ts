import { LRUCache } from "lru-cache";
import type { Log } from "../base/log.js";
import type { Catalog } from "../catalog/catalog.js";
import type { Skipped } from "../catalog/index/item.js";
import type { Scanners } from "../catalog/scan/scanners.js";
import type { ServerState } from "../catalog/server-state.js";
import type { Report } from "./pool/messages.js";
import type { Pool } from "./pool/pool.js";
import type { WorkerCrash } from "./pool/render-worker.js";
import type { FileInUse } from "./pool/shared-state.js";
import type { TaskName } from "./tasks/tasks.js";

/** One crash may be chance. */
const CRASHES_BEFORE_A_TRIAL = 2;

export interface FaultScene {
  readonly log: Log;
  readonly pool: Pool;
  readonly state: ServerState;
}

/** Acts on what goes wrong in the workers: says each thing once, and has suspect files looked at again or set aside. */
export class FaultHandler {
  private readonly scene: FaultScene;
  private readonly scanners: Scanners;
  private readonly said: LRUCache<string, true> = new LRUCache({ max: 1000, ttl: 600_000 });
  private readonly crashes: LRUCache<string, number> = new LRUCache({ max: 1000 });
  private readonly damage: LRUCache<string, FileInUse & Skipped> = new LRUCache({ max: 1000 });

  constructor(scene: FaultScene, scanners: Scanners) {
    this.scene = scene;
    this.scanners = scanners;
  }

  onReport({ warnings, readErrors }: Report): void {
    for (const warning of warnings) this.warn(warning);
    const suspects = new Map(readErrors.map((readError) => [`${readError.catalog}/${readError.path}`, readError]));
    for (const [key, { kind, catalog, path, message }] of suspects) {
      if (kind !== "bad-file") this.scanners.notify({ type: "recheck", catalog, path, hasChanged: kind === "changed" });
      if (kind === "changed") continue;
      this.warn(`${catalog}: ${path} could not be drawn in full: ${message}`);
      const digest = this.scene.state.scanned.get(catalog)?.files.items.find(path)?.digest;
      if (digest) this.damage.set(key, { catalog, path, digest, reason: `it could not be drawn in full: ${message}` });
    }
  }

  /** The files whose present version has failed to draw, since the start. */
  damagedIn({ settings, files: { items } }: Catalog): Skipped[] {
    return [...this.damage.values()].filter(
      ({ catalog, path, digest }) => catalog === settings.name && items.find(path)?.digest === digest,
    );
  }

  /**
   * A request can stop a thread by its size or its format, whichever file was read last. So a file is blamed only if
   * reading one pixel of it, and nothing else, stops a thread too.
   */
  onCrash({ cause, file }: WorkerCrash, task: TaskName): void {
    const { log, pool, state } = this.scene;
    log(
      "error",
      `a render thread was replaced${file ? `, which had last read ${file.catalog}: ${file.path}` : ""}: ${cause}`,
    );
    if (!file) return;
    if (task === "tryItem") {
      const problem =
        "it keeps stopping the threads that read it, and is set aside for ten minutes, or until it changes";
      this.scanners.notify({ type: "set aside", ...file, problem });
      return;
    }
    const crashes = (this.crashes.get(file.digest) ?? 0) + 1;
    this.crashes.set(file.digest, crashes % CRASHES_BEFORE_A_TRIAL);
    // A full queue refuses the trial, and the next crashes bring another.
    const trial = async (): Promise<unknown> => pool.submit("tryItem", file, state).done;
    if (crashes === CRASHES_BEFORE_A_TRIAL) trial().catch(() => {});
  }

  warn(message: string): void {
    if (!this.said.has(message)) this.scene.log("warning", message);
    this.said.set(message, true, { noUpdateTTL: true });
  }
}
