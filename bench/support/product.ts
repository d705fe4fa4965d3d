import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { packageFile } from "../../src/base/package-files.js";
import { type Markup, tag } from "../../src/base/xml-writer.js";
import { freePort } from "./ports.js";
import { Processes } from "./processes.js";

export const LAYER = "imagery";
export const BIN: string = packageFile("dist/cli/main.js");
/** What `skyquilt serve FOLDER` switches on. */
export const USUAL_CACHES: readonly string[] = ["WarpPixelCache", "ResponseCache"];

export interface Running {
  readonly processes: Processes;
  readonly base: string;
  readonly wms: string;
  /** With {z}, {x} and {y}. */
  readonly tiles: string;
}

/** The cache's root is `cache` in `folder`. */
export function writeConfig(
  folder: string,
  imagery: string,
  caches: readonly string[],
  size = 8192,
  settings: readonly Markup[] = [],
): string {
  const file = join(folder, "skyquilt.xml");
  const diskCache = tag(
    "DiskCache",
    { root: "cache", size },
    caches.map((name) => tag(name, { enabled: "true" })),
  );
  const catalogs = tag(
    "CatalogConfig",
    {},
    tag("Globals", {}, tag("JpegQuality", {}, 75)),
    tag("Catalog", { name: LAYER }, tag("Path", {}, imagery), settings),
  );
  writeFileSync(file, tag("Skyquilt", {}, diskCache, catalogs).text);
  return file;
}

/** `wrapper` is a program, with its arguments, to run the server under. */
export async function startProduct(config: string, wrapper: readonly string[] = []): Promise<Running> {
  const processes = new Processes();
  const port = await freePort();
  const [program, ...words] = [...wrapper, process.execPath, BIN, "serve", config, "--port", String(port)];
  processes.spawn(program, words);
  const base = `http://127.0.0.1:${port}`;
  await processes.awaitOk(`${base}/healthz`);
  return { processes, base, wms: "/wms", tiles: `/tiles/${LAYER}/{z}/{x}/{y}.jpg` };
}
