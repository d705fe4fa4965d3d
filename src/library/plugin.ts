import { setTimeout as sleep } from "node:timers/promises";
import type { FastifyInstance } from "fastify";
import { badArgument } from "../base/errors.js";
import { createLog } from "../base/log.js";
import type { LoadedConfig } from "../config/load.js";
import { integer } from "./checks.js";

export interface PluginOptions {
  /** A config file, a folder of imagery or one image, as for `skyquilt serve`. */
  readonly target: string;
  /** Where to keep the caches, in place of the config's `DiskCache` root. */
  readonly cache?: string;
  /** How many threads render. By default, one for each core. */
  readonly workers?: number;
  /** Takes the messages that would go to standard error. */
  readonly log?: (level: "debug" | "info" | "warning" | "error", message: string) => void;
}

/** Half of the time that Fastify gives a plugin. A longer scan goes on behind `/healthz`. */
const SCAN_WAIT_MS = 5000;

/** The whole server, for `app.register(skyquilt, { prefix, target })` in Fastify 5. It stops when the app closes. */
export async function skyquilt(app: object, options: PluginOptions): Promise<void> {
  const { target, cache, workers } = options;
  if (typeof target !== "string") throw badArgument("target", target, "a config file, a folder or an image");
  if (workers !== undefined) integer("workers", workers, 1, 1024);
  const [{ loadTarget }, { watchConfig }, { addRoutes }, { Engine }] = await Promise.all([
    import("../config/target.js"),
    import("../config/watch.js"),
    import("../server/routes.js"),
    import("../engine/engine.js"),
  ]);
  const first = loadTarget(target, cache);
  const log = options.log ?? createLog(first.settings.log.level);
  const warned = (loaded: LoadedConfig): LoadedConfig => {
    for (const warning of loaded.warnings) log("warning", warning);
    return loaded;
  };
  const engine = await Engine.start(warned(first).settings, { log, workers });
  const watcher = watchConfig(first.files, log, () => engine.reload(() => warned(loadTarget(target, cache))).files);
  const host = app as FastifyInstance;
  host.addHook("onClose", async () => {
    watcher.close();
    await engine.close();
  });
  addRoutes(host, engine);
  await Promise.race([engine.scanned(), sleep(SCAN_WAIT_MS, undefined, { ref: false })]);
}
