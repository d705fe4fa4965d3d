import type { Command } from "commander";
import { messageOf } from "../base/errors.js";
import { packageVersion } from "../base/package-files.js";
import type { JpipSettings } from "../config/settings/jpip.js";
import type { Settings } from "../config/settings/tables.js";
import { watchConfig } from "../config/watch.js";
import { Engine } from "../engine/engine.js";
import { jpipPorts } from "../protocols/express/jpip-port.js";
import { type JpipServer, startJpip } from "../protocols/jpip/server.js";
import { describeOptions, JPIP_DEFAULTS, parseJpipCommand } from "./jpip-options.js";
import { CACHE_OPTION, openTarget, TARGET_HELP } from "./options.js";

const USAGE = "TARGET [-port N ...]";

/** Keeps a JPIP server running as its settings say. New settings start it anew, which ends its sessions. */
export class JpipRunner {
  private readonly engine: Engine;
  private server: JpipServer | undefined;
  private applied: string | undefined;
  private turn: Promise<unknown> = Promise.resolve();
  private abandonWait: () => void = () => {};
  private isClosed = false;

  constructor(engine: Engine) {
    this.engine = engine;
  }

  /** It listens only once the catalogs have been scanned. Without settings, it stops. */
  apply(settings: JpipSettings | undefined): Promise<void> {
    const done = this.turn.then(async () => {
      if (JSON.stringify(settings) === this.applied) return;
      await this.server?.close();
      this.server = this.applied = undefined;
      jpipPorts.delete(this.engine);
      if (!settings || this.isClosed) return;
      await new Promise<void>((resolve) => {
        this.abandonWait = resolve;
        void this.engine.scanned().then(resolve);
      });
      if (this.isClosed) return;
      this.server = await startJpip(this.engine, settings);
      jpipPorts.set(this.engine, Number(new URL(this.server.url).port));
      this.applied = JSON.stringify(settings);
      console.log(`Skyquilt is serving JPIP at ${this.server.url}/`);
    });
    this.turn = done.catch(() => {});
    return done;
  }

  /** The same, where a failure must not stop the process. */
  follow(settings: JpipSettings | undefined): void {
    this.apply(settings).catch((error) => this.engine.log("error", messageOf(error)));
  }

  close(): Promise<void> {
    this.isClosed = true;
    this.abandonWait();
    return this.apply(undefined);
  }
}

export function addJpip(program: Command): void {
  program
    .command("jpip")
    .description("stream the JPEG 2000 files to desktop viewers over JPIP")
    .usage(USAGE)
    .argument("[TARGET...]", TARGET_HELP)
    .option(...CACHE_OPTION)
    .allowUnknownOption()
    .addHelpText("after", `\nJPIP options:\n${describeOptions(false)}`)
    .action(async (words: string[], { cache }: { cache?: string }, command: Command) => {
      const refuse = (message: string): never => command.error(`error: ${message}`);
      const { target, overrides, asksFor } = parseJpipCommand(words, refuse);
      if (asksFor === "version") console.log(packageVersion());
      else if (asksFor) console.log(`Usage: skyquilt jpip ${USAGE}\n\n${describeOptions(asksFor === "brief usage")}`);
      else await serveJpip(target ?? refuse(`TARGET is missing; expected ${TARGET_HELP}`), overrides, cache);
    });
}

async function serveJpip(target: string, overrides: Partial<JpipSettings>, cache: string | undefined): Promise<void> {
  const { settings, files, log } = openTarget(target, cache);
  const chosen = ({ jpip }: Settings): JpipSettings => ({ ...(jpip ?? JPIP_DEFAULTS), ...overrides });
  const stopped = new Promise((resolve) => process.once("SIGTERM", resolve).once("SIGINT", resolve));
  const engine = await Engine.start(withoutMosaics(settings), { log, workers: 1 });
  const runner = new JpipRunner(engine);
  const watcher = watchConfig(files, log, () => {
    const reloaded = openTarget(target, cache);
    engine.configure(withoutMosaics(reloaded.settings));
    runner.follow(chosen(reloaded.settings));
    return reloaded.files;
  });
  process.on("SIGHUP", watcher.reload);
  try {
    await Promise.race([runner.apply(chosen(settings)), stopped]);
    await stopped;
  } finally {
    watcher.close();
    await runner.close();
    await engine.close();
  }
}

/** JPIP draws nothing, so it has no use for a mosaic's overviews. */
function withoutMosaics(settings: Settings): Settings {
  const catalogs = settings.catalogs.map((catalog) => ({
    ...catalog,
    spatialIndex: { ...catalog.spatialIndex, enabled: false },
  }));
  return { ...settings, catalogs };
}
