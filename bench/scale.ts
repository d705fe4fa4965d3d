// From a hundred files to a million. Usage: npm run bench -- scale [COUNT ...], where COUNT-flat puts all in one folder.
// It needs wrk and GDAL, and for a million files 20 GB of disk and half an hour.
import { readdirSync, rmSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { kindFolder, layerFolder } from "../src/cache/layout.js";
import { awaitQuiet, changeCosts } from "./support/changes.js";
import { fetchView, measure } from "./support/load.js";
import { run, scratchFolder } from "./support/processes.js";
import { BIN, LAYER, type Running, startProduct, writeConfig } from "./support/product.js";
import { boxOfPatches, makePatch, QUILT_CRS, SIDE, writeQuilt } from "./support/quilt.js";
import { printTable } from "./support/timing.js";
import { mapIn, seeded, type View } from "./support/views.js";

const SECONDS = 4;

async function timed<T>(work: () => Promise<T> | T): Promise<[T, number]> {
  const began = performance.now();
  return [await work(), (performance.now() - began) / 1000];
}

async function tileCost(server: Running, across: number): Promise<number> {
  const random = seeded(1);
  const tiles = Array.from({ length: 40_000 }, () =>
    mapIn(boxOfPatches(0, 0, across), QUILT_CRS, 1, random(), random(), SIDE, SIDE),
  );
  await measure(server, tiles.slice(20_000), SECONDS);
  return (await measure(server, tiles, SECONDS)).cpuMs;
}

function storedIndexMb(config: string): number {
  const folder = kindFolder(join(dirname(config), "cache"), layerFolder(LAYER), "headers");
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" });
  return names.reduce((sum, name) => sum + statSync(join(folder, name)).size, 0) / 2 ** 20;
}

const patch = makePatch();
const counts = process.argv.length > 2 ? process.argv.slice(2) : ["100", "10000", "1000000", "1000000-flat"];
const [table, changes]: (string | number)[][][] = [[], []];
for (const count of counts) {
  const { folder, across } = writeQuilt(patch, Number.parseInt(count, 10), count.endsWith("-flat"));
  const config = writeConfig(scratchFolder(), folder, [], 16_384);
  const [first, scanSeconds] = await timed(() => startProduct(config));
  await first.processes.stop();
  const [, overviewSeconds] = await timed(() => run(process.execPath, BIN, "index", config));

  const [server, restartSeconds] = await timed(() => startProduct(config));
  const [, checkSeconds] = await timed(() => awaitQuiet(server));
  const idleMb = server.processes.memoryMb;
  const { seconds, fileCpuMs, noteCpuMs } = await changeCosts(server, folder, across);
  const checked = restartSeconds + checkSeconds;
  changes.push([count, restartSeconds, checked, idleMb, storedIndexMb(config), seconds, fileCpuMs, noteCpuMs]);
  const addedMb: number[] = [];
  const poster = mapIn(
    boxOfPatches(0, 0, Math.min(across, 40)),
    QUILT_CRS,
    (Math.min(across, 40) * SIDE) / 8192,
    0,
    0,
    8192,
    8192,
  );
  for (const format of ["jpeg", "png"] as View["format"][])
    addedMb.push((await server.processes.peakMb(fetchView(server, { ...poster, format }), 50)) - idleMb);
  const costs = [await tileCost(server, 10), await tileCost(server, across)];
  table.push([count, scanSeconds, overviewSeconds, ...costs, server.processes.openFiles, Math.max(...addedMb)]);
  await server.processes.stop();
  for (const used of [folder, dirname(config)]) rmSync(used, { recursive: true });
}
printTable(
  [
    "Files",
    "Restart s",
    "Quiet after s",
    "Idle MB",
    "Stored index MB",
    "A change shows, s",
    "Its CPU ms",
    "A stray note, CPU ms",
  ],
  changes,
);
printTable(
  [
    "Files",
    "First scan s",
    "Overviews s",
    "Tile among 100 files, CPU ms",
    "Tile anywhere, CPU ms",
    "Open files",
    "8192² map adds MB",
  ],
  table,
);
