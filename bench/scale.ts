// From a hundred files to a hundred thousand. Usage: npm run bench -- scale [COUNT ...]. It needs wrk, GDAL and 2 GB of disk.
import { fetchView, measure } from "./support/load.js";
import { run, scratchFolder } from "./support/processes.js";
import { BIN, type Running, startProduct, writeConfig } from "./support/product.js";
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

const patch = makePatch();
const counts = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [100, 10_000, 100_000];
const table: (string | number)[][] = [];
for (const count of counts) {
  const { folder, across } = writeQuilt(patch, count);
  const config = writeConfig(scratchFolder(), folder, []);
  const [first, scanSeconds] = await timed(() => startProduct(config));
  await first.processes.stop();
  const [, overviewSeconds] = await timed(() => run(process.execPath, BIN, "index", config));

  const [server, restartSeconds] = await timed(() => startProduct(config));
  const idleMb = server.processes.memoryMb;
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
  table.push([
    String(across ** 2),
    scanSeconds,
    overviewSeconds,
    restartSeconds,
    idleMb,
    ...costs,
    server.processes.openFiles,
    Math.max(...addedMb),
  ]);
  await server.processes.stop();
}
printTable(
  [
    "Files",
    "First scan s",
    "Overviews s",
    "Restart s",
    "Idle MB",
    "Tile among 100 files, CPU ms",
    "Tile anywhere, CPU ms",
    "Open files",
    "8192² map adds MB",
  ],
  table,
);
