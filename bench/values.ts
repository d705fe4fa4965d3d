// What a map of heights costs beside a map of a picture. Usage: npm run bench -- values. It needs wrk and GDAL.
// Both files are Deflate COGs of 4096², which fit in the tile memory, and there is no disk cache.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { packageFile } from "../src/base/package-files.js";
import { tag } from "../src/base/xml-writer.js";
import { WEB_MERCATOR } from "../src/geo/crs.js";
import { measure } from "./support/load.js";
import { orthophoto } from "./support/orthophotos.js";
import { run, scratchFolder } from "./support/processes.js";
import { startProduct, writeConfig } from "./support/product.js";
import { survey } from "./support/survey.js";
import { printTable } from "./support/timing.js";
import { randomMaps, seeded } from "./support/views.js";

const SECONDS = 4;

const [pictures, heights] = [scratchFolder(), scratchFolder()];
const photo = join(pictures, "a.tif");
writeFileSync(photo, await orthophoto(packageFile("sample/earth/north-east.tif"), 4096, ["COG", "COMPRESS=DEFLATE"]));
const asHeights = ["-b", 2, "-ot", "Float32", "-scale", 0, 255, 100, 130, "-a_nodata", -9999];
run("gdal_translate", "-q", "-of", "COG", "-co", "COMPRESS=DEFLATE", ...asHeights, photo, join(heights, "a.tif"));

const stops = ["#2b83ba", "#ffffbf", "#d7191c"].map((color, i) => tag("Stop", { value: 100 + 15 * i, color }));
const { crs, box, pixel, mercatorBox, mercatorPixel } = await survey(pictures);
const loads = [
  randomMaps(box, crs, pixel, 3 * pixel, seeded(1)),
  randomMaps(mercatorBox, WEB_MERCATOR, mercatorPixel, 3 * mercatorPixel, seeded(1)),
];

const costs: [string, number, number][] = [];
for (const type of [undefined, "hillshade", "ramp"]) {
  const style = type ? [tag("Style", { name: "default", type }, type === "ramp" ? stops : [])] : [];
  const server = await startProduct(writeConfig(scratchFolder(), type ? heights : pictures, [], undefined, style));
  const cpuMs: number[] = [];
  for (const views of loads) {
    await measure(server, views.toReversed(), SECONDS);
    cpuMs.push((await measure(server, views, SECONDS)).cpuMs);
  }
  await server.processes.stop();
  costs.push([type ?? "picture", cpuMs[0], cpuMs[1]]);
}
printTable(
  ["1024×768 JPEG", "Own CRS, CPU ms", "Times a picture", "Reprojected, CPU ms", "Times a picture"],
  costs.map(([name, own, warped]) => [name, own, own / costs[0][1], warped, warped / costs[0][2]]),
);
