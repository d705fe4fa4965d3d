// The JPIP server on 20,000² files. Needs gdal_translate, and Linux for the memory. Usage: npm run bench -- jpip
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { Agent, get, type IncomingMessage } from "node:http";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { packageFile } from "../src/base/package-files.js";
import { largeFile, SIDE } from "./support/large-jpeg2000.js";
import { printTable } from "./support/timing.js";

const CLIENTS = 100;
const SECONDS = 5;
const agent = new Agent({ keepAlive: true });
const folder = dirname(["tiled" as const, "untiled" as const].map(largeFile)[0]);
const cache = mkdtempSync(join(tmpdir(), "skyquilt-bench-"));

async function withServer(options: string[], use: (url: string, pid: number) => Promise<void>): Promise<void> {
  const words = [packageFile("dist/cli/main.js"), "jpip", folder, "--cache", cache, "-port", "0", ...options];
  const server = spawn(process.execPath, words, { stdio: ["ignore", "pipe", "inherit"] });
  try {
    const [line] = await once(server.stdout, "data");
    await use(`${/http:\S+/.exec(String(line))?.[0]}large`, server.pid as number);
  } finally {
    server.kill();
    await once(server, "exit");
  }
}

async function ask(url: string): Promise<{ bytes: number; cid?: string; firstMs: number; allMs: number }> {
  const began = performance.now();
  const [reply] = (await once(get(url, { agent }), "response")) as [IncomingMessage];
  if (reply.statusCode !== 200) throw new Error(`${url} answered ${reply.statusCode}`);
  const firstMs = performance.now() - began;
  let bytes = 0;
  for await (const chunk of reply) bytes += chunk.length;
  return {
    bytes,
    cid: /cid=(\w+)/.exec(String(reply.headers["jpip-cnew"]))?.[1],
    firstMs,
    allMs: performance.now() - began,
  };
}

function windowAt(level: number, across: number, down: number): string {
  const side = Math.ceil(SIDE / 2 ** level);
  const corner = [across, down].map((share) => Math.floor(share * (side - 1024)));
  return `fsiz=${side},${side}&roff=${corner}&rsiz=1024,1024`;
}

const UNLIMITED = ["-max_rate", "1e12"];
const firsts: (string | number)[][] = [];
for (const [name, layout] of [
  ["tiled, with PLT", "tiled"],
  ["one tile, no precincts, no PLT", "untiled"],
  ["the same after a restart", "untiled"],
]) {
  await withServer(UNLIMITED, async (url) => {
    const { bytes, firstMs, allMs } = await ask(`${url}/${layout}.jp2?${windowAt(0, 0.5, 0.5)}`);
    const next = await ask(`${url}/${layout}.jp2?${windowAt(0, 0.2, 0.2)}`);
    firsts.push([name, firstMs, allMs, bytes / 1e6, next.firstMs]);
  });
}
printTable(["First 1024² window", "First byte, ms", "Last byte, ms", "MB", "Next window's first byte, ms"], firsts);

const crowds: (string | number)[][] = [];
for (const [name, options] of [
  ["the default", []],
  ["none", UNLIMITED],
] as [string, string[]][]) {
  await withServer(options, async (url, pid) => {
    const began = performance.now();
    let [bytes, windows] = [0, 0];
    const browse = async (client: number): Promise<void> => {
      const { cid } = await ask(`${url}/tiled.jp2?cnew=http`);
      for (let n = 997 * client; performance.now() - began < SECONDS * 1000; n++, windows++) {
        const reply = await ask(`${url}?cid=${cid}&${windowAt(n % 3, (n * 0.7548777) % 1, (n * 0.5698403) % 1)}`);
        bytes += reply.bytes;
      }
    };
    await Promise.all(Array.from({ length: CLIENTS }, (_, client) => browse(client)));
    const seconds = (performance.now() - began) / 1000;
    const peak = Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) / 1000;
    crowds.push([name, windows / seconds, bytes / 1e6 / seconds, peak]);
  });
}
console.log();
printTable([`${CLIENTS} clients; rate limit`, "Windows a second", "MB a second", "Peak MB"], crowds);
agent.destroy();
rmSync(cache, { recursive: true });
