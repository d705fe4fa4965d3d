import type { AddressInfo } from "node:net";
import type { Command } from "commander";
import { messageOf, SkyquiltError, systemCode } from "../base/errors.js";
import { createLog } from "../base/log.js";
import { urlOf, withoutSecrets } from "../base/urls.js";
import type { Settings } from "../config/settings/tables.js";
import { madeSeamless } from "../config/target.js";
import { watchConfig } from "../config/watch.js";
import { Engine } from "../engine/engine.js";
import { JpipRunner } from "./jpip.js";
import { CACHE_OPTION, integerOption, openTarget, TARGET_HELP } from "./options.js";

interface ServeOptions {
  readonly seamless?: boolean;
  readonly port: number;
  readonly host: string;
  readonly workers?: number;
  readonly cache?: string;
}

export function addServe(program: Command): void {
  program
    .command("serve")
    .description("serve imagery as a map")
    .argument("[TARGET]", `${TARGET_HELP} (default: the bundled sample)`)
    .option("--port <N>", "the port to listen on; 0 takes a free one", integerOption(0, 65535), 8080)
    .option("--host <ADDRESS>", "the address to listen on; 0.0.0.0 is all of them", "127.0.0.1")
    .option("--workers <N>", "how many threads render (default: one for each core)", integerOption(1, 1024))
    .option("--seamless", "take off collars, balance colours and feather overlaps")
    .option(...CACHE_OPTION)
    .action(serve);
}

async function serve(
  target: string | undefined,
  { port, host, workers, cache, seamless }: ServeOptions,
): Promise<void> {
  const open = (): ReturnType<typeof openTarget> =>
    seamless ? madeSeamless(openTarget(target, cache)) : openTarget(target, cache);
  const { settings, files } = open();
  let logOptions = settings.log;
  const log = createLog(() => logOptions);
  const stopped = new Promise((resolve) => process.once("SIGTERM", resolve).once("SIGINT", resolve));
  const engine = await Engine.start(settings, { log, workers });
  // Loaded while the threads start, and by no other command.
  const { createServer } = await import("../server/server.js");
  const app = createServer(engine);
  const jpip = new JpipRunner(engine);
  const watcher = watchConfig(files, log, () => {
    const reloaded = engine.reload(open);
    logOptions = reloaded.settings.log;
    jpip.follow(enabledJpip(reloaded.settings));
    return reloaded.files;
  });
  process.on("SIGHUP", watcher.reload);
  try {
    await app.listen({ port, host }).catch((error) => {
      const cause =
        systemCode(error) === "EADDRINUSE" ? "the port is in use; choose another with --port" : messageOf(error);
      throw new SkyquiltError("io", `cannot listen on ${host}:${port}: ${cause}`, { cause: error });
    });
    printUrls(app.server.address() as AddressInfo, settings);
    jpip.follow(enabledJpip(settings));
    void engine.scanned().then(() => warnOfEmptyCatalogs(engine));
    await stopped;
  } finally {
    watcher.close();
    await Promise.all([app.close(), jpip.close()]);
    await engine.close();
  }
}

/** A wrong folder would otherwise show only as a blank map. */
function warnOfEmptyCatalogs({ state, log }: Engine): void {
  for (const [name, { files, snapshot, settings }] of state.scanned) {
    if (files.items.length + snapshot.skipped.length === 0)
      log("warning", `${name}: no image was found in ${withoutSecrets(settings.path)}`);
  }
}

function enabledJpip({ jpip }: Settings): Settings["jpip"] {
  return jpip?.enabled ? jpip : undefined;
}

const MOST_LISTED = 5;

/** The first line is the server's own address, which scripts may read. */
function printUrls(address: AddressInfo, { catalogs, groups }: Settings): void {
  const base = urlOf(address);
  const listed = [...catalogs, ...groups].map(({ name }) => name).filter((name) => !name.startsWith("."));
  const lines = [
    `Skyquilt is serving at ${base}/`,
    `  Viewer    ${base}/`,
    `  Status    ${base}/status`,
    `  WMS       ${base}/wms?SERVICE=WMS&REQUEST=GetCapabilities`,
    `  WMTS      ${base}/wmts/1.0.0/WMTSCapabilities.xml`,
  ];
  for (const name of listed.slice(0, MOST_LISTED).map(encodeURIComponent)) {
    lines.push(
      `  XYZ       ${base}/tiles/${name}/{z}/{x}/{y}.png`,
      `  getimage  ${base}/lizardtech/iserv/getimage?cat=${name}&wid=1024&hei=768&method=scale`,
    );
  }
  if (listed.length > MOST_LISTED) lines.push(`  The viewer lists all ${listed.length} layers.`);
  console.log(lines.join("\n"));
}
