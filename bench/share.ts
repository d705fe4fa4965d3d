// The sweep on a slow share: 40,000 files, 5 ms added to each file operation, and no change events.
// Usage: npm run bench -- share. It needs strace and GDAL, and takes four minutes.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { firstSample } from "./support/grey.js";
import { fetchView } from "./support/load.js";
import { run, scratchFolder } from "./support/processes.js";
import { BIN, startProduct, writeConfig } from "./support/product.js";
import { boxOfPatches, makePatch, movedPatch, patchName, QUILT_CRS, writeQuilt } from "./support/quilt.js";
import { printTable } from "./support/timing.js";
import { mapIn } from "./support/views.js";

const CALLS = "statx,newfstatat,openat,getdents64,access";
const LONGEST_WAIT_S = 300;

const { folder, across } = writeQuilt(makePatch(), 40_000);
const config = writeConfig(scratchFolder(), folder, []);
run(process.execPath, BIN, "index", config);
const began = performance.now();
const server = await startProduct(config, [
  ...["strace", "-f", "--seccomp-bpf", "-qq", "-o", "/dev/null", "-e", `trace=${CALLS},inotify_add_watch`],
  // Each watch seems to succeed, and never fires.
  ...["-e", `inject=${CALLS}:delay_enter=5000`, "-e", "inject=inotify_add_watch:retval=1"],
]);
const table: [string, number][] = [["Restart, which is one sweep", (performance.now() - began) / 1000]];

// New files beside the first and the last folder's: a request for a changed file would have it looked at sooner.
const grey = makePatch(77);
for (const [name, row] of [
  ["first", 0],
  ["last", 99],
] as const) {
  writeFileSync(join(folder, patchName(across, row)), movedPatch(grey, across, row));
  const writtenAt = performance.now();
  const view = { ...mapIn(boxOfPatches(across, row), QUILT_CRS, 1, 0.5, 0.5, 8, 8), format: "png" as const };
  while (firstSample(await fetchView(server, view)) !== 77) {
    if (performance.now() - writtenAt > LONGEST_WAIT_S * 1000) throw new Error("the sweep did not find the file");
    await sleep(500);
  }
  table.push([`A file added to the ${name} folder shows`, (performance.now() - writtenAt) / 1000]);
}
await server.processes.stop();
printTable(["With 40,000 files at 5 ms an operation", "Seconds"], table);
