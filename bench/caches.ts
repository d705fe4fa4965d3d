// What each pixel cache gains, and costs in disk. Usage: npm run bench -- caches FOLDER. It needs wrk.
import { join } from "node:path";
import { walkStore } from "../src/cache/sweep.js";
import { WEB_MERCATOR } from "../src/geo/crs.js";
import { fetchAll, measure } from "./support/load.js";
import { scratchFolder } from "./support/processes.js";
import { startProduct, writeConfig } from "./support/product.js";
import { survey } from "./support/survey.js";
import { printTable } from "./support/timing.js";
import { coveringMaps, randomMaps, seeded } from "./support/views.js";

const SECONDS = 5;

const { folder, crs, box, pixel, mercatorBox, mercatorPixel } = await survey(process.argv[2]);
const grids = [
  [box, crs, pixel, 4 * pixel],
  [mercatorBox, WEB_MERCATOR, mercatorPixel, 4 * mercatorPixel],
] as const;

const table: (string | number)[][] = [];
for (const cache of [undefined, "ImagePixelCache", "IndexPixelCache", "WarpPixelCache"]) {
  const scratch = scratchFolder();
  const server = await startProduct(writeConfig(scratch, folder, cache ? [cache] : []));
  const fill = grids.flatMap(([area, system, finest, coarsest]) => coveringMaps(area, system, finest, coarsest));
  await fetchAll(server, fill);
  const costs = [server.processes.cpuMs / fill.length];
  for (const [area, system, finest, coarsest] of grids)
    costs.push((await measure(server, randomMaps(area, system, finest, coarsest, seeded(1)), SECONDS)).cpuMs);
  await server.processes.stop();
  let bytes = 0;
  walkStore(join(scratch, "cache"), (entry) => {
    bytes += entry.bytes;
  });
  table.push([cache ?? "None", ...costs, bytes / 2 ** 20]);
}
printTable(["Cache", "Filling, CPU ms", "Own CRS, CPU ms", "Reprojected, CPU ms", "Disk MiB"], table);
