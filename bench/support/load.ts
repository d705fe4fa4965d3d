import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { inLanes } from "../../src/base/lanes.js";
import { scratchFolder } from "./processes.js";
import type { Running } from "./product.js";
import { pathOf, type View } from "./views.js";

const CLIENTS = 4;

export interface Score {
  readonly perSecond: number;
  readonly p99Ms: number;
  readonly cpuMs: number;
  readonly memoryMb: number;
  readonly bytes: number;
}

export async function fetchView(server: Running, view: View): Promise<Buffer> {
  const response = await fetch(server.base + pathOf(view, server));
  const body = Buffer.from(await response.arrayBuffer());
  if (response.headers.get("content-type") !== `image/${view.format}`)
    throw new Error(`not a picture: ${body.toString("utf8", 0, 500)}`);
  return body;
}

/** Runs `work` for each number below `count`, on four clients. */
export async function onClients(count: number, work: (index: number) => Promise<unknown>): Promise<void> {
  await inLanes(Array(count).keys(), CLIENTS, work);
}

export function fetchAll(server: Running, views: readonly View[]): Promise<void> {
  return onClients(views.length, (index) => fetchView(server, views[index]));
}

/** Four clients for `seconds`, through wrk, which leaves the cores to the server. */
export async function measure(server: Running, views: readonly View[], seconds: number): Promise<Score> {
  const list = join(scratchFolder(), "paths");
  writeFileSync(list, views.map((view) => `${pathOf(view, server)}\n`).join(""));
  const words = [
    `-t${CLIENTS}`,
    `-c${CLIENTS}`,
    `-d${seconds}`,
    "-T120",
    "-s",
    join(import.meta.dirname, "load.lua"),
    server.base,
    "--",
    list,
    `${CLIENTS}`,
  ];
  const cpuBefore = server.processes.cpuMs;
  const running = promisify(execFile)("wrk", words);
  const memoryMb = await server.processes.peakMb(running, 500);
  const result = JSON.parse((await running).stdout.trim().split("\n").at(-1) as string);
  if (result.errors > 0) throw new Error(`${result.errors} requests failed`);
  const { requests, bytes, p99 } = result;
  return {
    perSecond: requests / result.seconds,
    p99Ms: p99,
    cpuMs: (server.processes.cpuMs - cpuBefore) / requests,
    memoryMb,
    bytes: bytes / requests,
  };
}
