// What collars, colour balance and feathering cost. Usage: npm run bench -- seams PHOTO. It needs wrk and GDAL.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { packageFile } from "../src/base/package-files.js";
import { tag } from "../src/base/xml-writer.js";
import { WEB_MERCATOR } from "../src/geo/crs.js";
import { measure } from "./support/load.js";
import { orthophoto } from "./support/orthophotos.js";
import { run, scratchFolder } from "./support/processes.js";
import { BIN, startProduct, writeConfig } from "./support/product.js";
import { makePatch, movedTo, NORTH, WEST, writeQuilt } from "./support/quilt.js";
import { survey } from "./support/survey.js";
import { printTable } from "./support/timing.js";
import { randomMaps, seeded } from "./support/views.js";

const [WARMING_SECONDS, SECONDS] = [6, 5];
const [SIDE, COLLAR, STEP] = [4096, 100, 1800];
const SEAMLESS = [tag("Collars", {}, "auto"), tag("ColorBalance", {}, "true"), tag("Feather", {})];

// Nine JPEG COGs of 0.5 m, with black collars, which overlap by 300 pixels inside those.
const [sheets, scratch] = [scratchFolder(), scratchFolder()];
const photo = await orthophoto(process.argv[2] ?? packageFile("sample/earth/north-east.tif"), SIDE - 2 * COLLAR, [
  "GTiff",
]);
for (let i = 0; i < 9; i++) {
  const plain = join(scratch, "plain.tif");
  writeFileSync(plain, movedTo(photo, WEST + (i % 3) * STEP, NORTH - Math.floor(i / 3) * STEP));
  const options = ["-of", "COG", "-co", "COMPRESS=JPEG", "-co", "OVERVIEW_RESAMPLING=AVERAGE"];
  const graded = join(scratch, "graded.vrt");
  run("gdal_translate", "-q", "-scale", 0, 255, 30, 200 + 6 * i, plain, graded);
  run("gdal_translate", "-q", ...options, "-srcwin", -COLLAR, -COLLAR, SIDE, SIDE, graded, join(sheets, `${i}.tif`));
}

const { crs, box, pixel, mercatorBox, mercatorPixel } = await survey(sheets);
const loads = [
  randomMaps(box, crs, pixel, 3 * pixel, seeded(1)),
  randomMaps(mercatorBox, WEB_MERCATOR, mercatorPixel, 3 * mercatorPixel, seeded(1)),
];
const costs: number[][] = [];
for (const settings of [[], SEAMLESS]) {
  const config = writeConfig(scratchFolder(), sheets, [], undefined, settings);
  run(process.execPath, BIN, "index", config);
  const server = await startProduct(config);
  const cpuMs: number[] = [];
  for (const views of loads) {
    await measure(server, views.toReversed(), WARMING_SECONDS);
    cpuMs.push((await measure(server, views, SECONDS)).cpuMs);
  }
  await server.processes.stop();
  costs.push(cpuMs);
}
printTable(
  ["1024×768 JPEG", "Plain, CPU ms", "Seamless, CPU ms", "Times"],
  ["Own CRS", "Reprojected"].map((name, i) => [name, costs[0][i], costs[1][i], costs[1][i] / costs[0][i]]),
);

const { folder } = writeQuilt(makePatch(), 10_000);
const config = writeConfig(scratchFolder(), folder, [], undefined, SEAMLESS);
const seconds = ["First", "After a restart"].map((name): [string, number] => [name, 0]);
for (const row of seconds) {
  const began = performance.now();
  const server = await startProduct(config);
  const isFinal = async (): Promise<boolean> => {
    const answer = await fetch(`${server.base}/tiles/imagery/20/0/0.png`);
    await answer.arrayBuffer();
    return !answer.headers.get("cache-control")?.includes("no-store");
  };
  while (!(await isFinal())) await new Promise((resolve) => setTimeout(resolve, 200));
  row[1] = (performance.now() - began) / 1000;
  await server.processes.stop();
}
printTable(["10,000 files", "Balanced after, s"], seconds);
