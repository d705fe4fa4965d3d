// What a map of values costs beside a map of a picture. Usage: npm run bench -- values. It needs wrk and GDAL.
// All files are Deflate COGs of 4096², which fit in the tile memory, and there is no disk cache.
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

const [WARMING_SECONDS, SECONDS] = [8, 4];

const [pictures, heights, scene] = [scratchFolder(), scratchFolder(), scratchFolder()];
const photo = join(pictures, "a.tif");
writeFileSync(photo, await orthophoto(packageFile("sample/earth/north-east.tif"), 4096, ["COG", "COMPRESS=DEFLATE"]));
const asHeights = ["-b", 2, "-ot", "Float32", "-scale", 0, 255, 100, 130, "-a_nodata", -9999];
run("gdal_translate", "-q", "-of", "COG", "-co", "COMPRESS=DEFLATE", ...asHeights, photo, join(heights, "a.tif"));

const asReflectance = ["-q", "-of", "COG", "-co", "COMPRESS=DEFLATE", "-ot", "UInt16", "-scale", 0, 255, 1100, 5000];
for (const [code, band] of Object.entries({ B04: 1, B03: 2, B02: 3, B08: 2 }))
  run("gdal_translate", ...asReflectance, "-b", band, photo, join(scene, `T10SEE_20240611T185921_${code}.tif`));

const stops = ["#2b83ba", "#ffffbf", "#d7191c"].map((color, i) => tag("Stop", { value: 100 + 15 * i, color }));
const { crs, box, pixel, mercatorBox, mercatorPixel } = await survey(pictures);
const loads = [
  randomMaps(box, crs, pixel, 3 * pixel, seeded(1)),
  randomMaps(mercatorBox, WEB_MERCATOR, mercatorPixel, 3 * mercatorPixel, seeded(1)),
];

const costs: [string, number, number][] = [];
const ndvi = { expression: "(nir - red) / (nir + red)", colormap: "rdylgn" };
const cases = [
  ["picture", pictures],
  ["hillshade", heights, tag("Style", { name: "default", type: "hillshade" })],
  ["ramp", heights, tag("Style", { name: "default", type: "ramp" }, stops)],
  ["NDVI", scene, tag("Style", { name: "default", ...ndvi })],
  ["true colour", scene],
] as const;
for (const [name, folder, ...style] of cases) {
  const server = await startProduct(writeConfig(scratchFolder(), folder, [], undefined, style));
  const cpuMs: number[] = [];
  for (const views of loads) {
    await measure(server, views.toReversed(), WARMING_SECONDS);
    cpuMs.push((await measure(server, views, SECONDS)).cpuMs);
  }
  await server.processes.stop();
  costs.push([name, cpuMs[0], cpuMs[1]]);
}
printTable(
  ["1024×768 JPEG", "Own CRS, CPU ms", "Times a picture", "Reprojected, CPU ms", "Times a picture"],
  costs.map(([name, own, warped]) => [name, own, own / costs[0][1], warped, warped / costs[0][2]]),
);
