// MapServer under FastCGI and MapCache under Apache, from Debian's packages, with the settings in bench/peers.
import { chmodSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { freePort } from "./ports.js";
import { Processes, run, scratchFolder } from "./processes.js";
import { LAYER, type Running } from "./product.js";
import type { Survey } from "./survey.js";

const CAPABILITIES = "?SERVICE=WMS&REQUEST=GetCapabilities";
const NOBODY = 65534;

function fill(template: string, scratch: string, values: Record<string, string | number>): string {
  const all: typeof values = { scratch, layer: LAYER, ...values };
  const text = readFileSync(join(import.meta.dirname, "..", "peers", template), "utf8");
  writeFileSync(
    join(scratch, template),
    text.replace(/\$(\w+)/g, (_, name) => String(all[name])),
  );
  return join(scratch, template);
}

/** A list of files for GDAL's `--optfile`. */
export function listFile(files: readonly string[]): string {
  const list = join(scratchFolder(), "files.txt");
  writeFileSync(list, files.map((file) => `"${file.replace(/["\\]/g, "\\$&")}"\n`).join(""));
  return list;
}

export function tileIndex(files: readonly string[]): string {
  const index = join(scratchFolder(), "index.shp");
  run("gdaltindex", index, "--optfile", listFile(files));
  run("shptree", index);
  return index;
}

export async function startMapServer({ crs, box }: Survey, index: string): Promise<Running> {
  const [processes, scratch, port] = [new Processes(), scratchFolder(), await freePort()];
  const mapfile = fill("mapserver.map", scratch, {
    index,
    crs,
    extent: `${box.minX} ${box.minY} ${box.maxX} ${box.maxY}`,
  });
  const env = { MAPSERVER_CONFIG_FILE: fill("mapserver.conf", scratch, { mapfile }) };
  const socket = join(scratch, "fastcgi.socket");
  // spawn-fcgi opens the socket, and leaves the workers in the foreground of a shell that we can stop.
  const workers = `${"/usr/bin/mapserv <&3 & ".repeat(availableParallelism())}wait`;
  processes.spawn("spawn-fcgi", ["-n", "-s", socket, "--", "/bin/sh", "-c", `exec 3<&0; ${workers}`], env);
  processes.spawn("/usr/sbin/lighttpd", ["-D", "-f", fill("lighttpd.conf", scratch, { port, socket })], {}, "ignore");
  const base = `http://127.0.0.1:${port}`;
  await processes.awaitOk(`${base}/wms${CAPABILITIES}`);
  return { processes, base, wms: "/wms", tiles: "" };
}

export async function startMapCache(imagery: Survey, index: string, cache: string): Promise<Running> {
  const { processes, base: source } = await startMapServer(imagery, index);
  const [scratch, port] = [scratchFolder(), await freePort()];
  const locks = join(scratch, "locks");
  mkdirSync(locks);
  for (const folder of [cache, locks]) chmodSync(folder, 0o777);
  const mapcache = fill("mapcache.xml", scratch, { cache, locks, source_port: new URL(source).port });
  const config = fill("apache.conf", scratch, {
    port,
    mapcache,
    uid: process.getuid?.() || NOBODY,
    gid: process.getgid?.() || NOBODY,
  });
  processes.spawn("/usr/sbin/apache2", ["-DFOREGROUND", "-f", config]);
  const base = `http://127.0.0.1:${port}`;
  await processes.awaitOk(`${base}/mapcache/${CAPABILITIES}`);
  return { processes, base, wms: "/mapcache/", tiles: `/mapcache/gmaps/${LAYER}@GoogleMapsCompatible/{z}/{x}/{y}.jpg` };
}
