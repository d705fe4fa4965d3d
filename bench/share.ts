// The sweep on a slow share: 40,000 files, 5 ms added to each file operation, and no change events.
// Usage: npm run bench -- share. It needs strace and GDAL, and takes four minutes.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { secondsUntil } from "./support/changes.js";
import { run, scratchFolder } from "./support/processes.js";
import { BIN, startProduct, writeConfig } from "./support/product.js";
import { makePatch, movedPatch, patchName, writeQuilt } from "./support/quilt.js";
import { printTable } from "./support/timing.js";

const CALLS = "statx,newfstatat,openat,getdents64,access";

const { folder, across } = writeQuilt(makePatch(), 40_000);
const config = writeConfig(scratchFolder(), folder, []);
run(process.execPath, BIN, "index", config);
const began = performance.now();
const server = await startProduct(config, [
  ...["strace", "-f", "--seccomp-bpf", "-qq", "-o", "/dev/null", "-e", `trace=${CALLS},inotify_add_watch`],
  // Each watch seems to succeed, and never fires.
  ...["-e", `inject=${CALLS}:delay_enter=5000`, "-e", "inject=inotify_add_watch:retval=1"],
]);
const table: [string, number][] = [["Restart", (performance.now() - began) / 1000]];

// New files beside the first and the last folder's: a request for a changed file would have it looked at sooner.
const grey = makePatch(77);
for (const [name, row] of [
  ["first", 0],
  ["last", 99],
] as const) {
  writeFileSync(join(folder, patchName(across, row)), movedPatch(grey, across, row));
  const seconds = await secondsUntil(server, [across, row], (value) => value === 77);
  table.push([`A file added to the ${name} folder shows`, seconds]);
}
await server.processes.stop();
printTable(["With 40,000 files at 5 ms an operation", "Seconds"], table);
