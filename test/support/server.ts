import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, expect } from "vitest";
import { decode } from "./pictures.js";
import { BIN } from "./programs.js";

/** Polls until `probe` gives something truthy, and returns that. */
export async function eventually(what, probe, ms = 30_000) {
  for (const deadline = Date.now() + ms; ; await sleep(40)) {
    const result = await probe();
    if (result) return result;
    if (Date.now() > deadline) throw new Error(`gave up waiting until ${what}`);
  }
}

/** Writes `config.xml` into a folder, with its cache beside it. `catalogs` maps names to paths, or to [path, xml]. */
export function writeConfig(folder, catalogs, { caches = "", cacheAttributes = "", globals = "", base = "" } = {}) {
  const entries = Object.entries(catalogs).map(([name, value]) => {
    const [path, extra = ""] = [value].flat();
    return `<Catalog name="${name}"><Path>${path}</Path>${extra}</Catalog>`;
  });
  const file = join(folder, "config.xml");
  writeFileSync(
    file,
    `<Skyquilt>\n<DiskCache root="cache" ${cacheAttributes}>${caches}</DiskCache>\n${base}\n` +
      `<CatalogConfig>\n<Globals>${globals}</Globals>\n${entries.join("\n")}\n</CatalogConfig>\n</Skyquilt>\n`,
  );
  return file;
}

/** The built server, as a child process on a free loopback port. */
export class Server {
  url = "";
  /** All that it printed, with each JSON message as plain text. */
  log = "";
  lines: string[] = [];
  child;
  private exited;

  /** `limits` are options of prlimit. */
  async start(words, env, { limits = [], isHealthy = true } = {}) {
    const [program, ...first] = [...(limits.length > 0 ? ["prlimit", ...limits] : []), process.execPath];
    this.child = spawn(program, [...first, BIN, "serve", "--port", "0", ...words], { env: { ...process.env, ...env } });
    this.exited = once(this.child, "exit");
    for (const input of [this.child.stdout, this.child.stderr]) {
      createInterface({ input }).on("line", (line) => {
        const { level, message } = line.startsWith("{") ? JSON.parse(line) : {};
        this.lines.push(line);
        this.log += `${level ? `${level}: ${message}` : line}\n`;
      });
    }
    this.url = await eventually("the server listens", () => {
      if (this.child.exitCode !== null) throw new Error(`the server ended: ${this.log}`);
      return /serving at (http:\S+)\//.exec(this.log)?.[1];
    });
    if (isHealthy) await eventually("the server is healthy", async () => (await this.get("/healthz")).status === 200);
    return this;
  }

  /** With `posted`, which is text or JSON, it is a POST. */
  async get(path, query = {}, headers = {}, posted = undefined) {
    const pairs = Object.entries(query).filter(([, value]) => value !== undefined);
    const search = new URLSearchParams(pairs.map(([name, value]) => [name, String(value)]));
    const sent = posted && { method: "POST", body: typeof posted === "string" ? posted : JSON.stringify(posted) };
    const response = await fetch(`${this.url}${path}${pairs.length ? `?${search}` : ""}`, { headers, ...sent });
    const body = Buffer.from(await response.arrayBuffer());
    return { status: response.status, headers: response.headers, body, text: body.toString() };
  }

  /** Waits for a text or a pattern, since the log comes by another way than the answers, and may come later. */
  logs(wanted) {
    return expect.poll(() => this.log, { timeout: 30_000 }).toMatch(wanted);
  }

  /** A transparent PNG through WMS 1.1.1, whose boxes are always x first. */
  getMap(layers, srs, bbox, width, height, more = {}, headers = {}) {
    const fixed = { service: "WMS", version: "1.1.1", request: "GetMap", format: "image/png", transparent: true };
    return this.get("/wms", { ...fixed, layers, srs, bbox, width, height, ...more }, headers);
  }

  /** The same, decoded. */
  async map(layers, srs, bbox, width, height, more = {}) {
    return pictureOf(await this.getMap(layers, srs, bbox, width, height, more));
  }

  getImage(query) {
    return this.get("/lizardtech/iserv/getimage", { oif: "png", ...query });
  }

  async image(query) {
    return pictureOf(await this.getImage(query));
  }

  async metric(series) {
    const line = (await this.get("/metrics")).text.split("\n").find((text) => text.startsWith(`${series} `));
    if (!line) throw new Error(`there is no series ${series}`);
    return Number(line.slice(series.length));
  }

  blocks(cache, result) {
    return this.metric(`skyquilt_pixel_cache_blocks_total{cache="${cache}",result="${result}"}`);
  }

  /** Returns the exit code. */
  async stop(signal = "SIGTERM") {
    this.child.kill(signal);
    return (await this.exited)[0];
  }
}

function pictureOf({ status, body, text }) {
  if (status !== 200) throw new Error(`status ${status}: ${text}`);
  return decode(body);
}

/** Call at the top of a test file, after `scratchFolders`. Returns a starter of servers that stop after its tests. */
export function servers() {
  const started: Server[] = [];
  afterAll(() => Promise.all(started.map((server) => server.stop("SIGKILL"))));
  return (words, env = {}, options = {}) => {
    const server = new Server();
    started.push(server);
    return server.start([words].flat(), env, options);
  };
}
