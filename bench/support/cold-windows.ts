// Reads three windows of FILE at LEVEL. Prints the CPU ms of the first and the last, and the peak and idle MB.
import { openPath } from "../../src/formats/open.js";
import { Raster } from "../../src/raster/raster.js";
import { readContext } from "../../src/stages/read-context.js";

const ms = (): number => (process.cpuUsage().user + process.cpuUsage().system) / 1000;
const [file, level] = [process.argv[2], Number(process.argv[3])];
const idle = process.memoryUsage.rss();
const times = [ms()];
const { reader } = await openPath(file);
for (const share of [0.5, 0.2, 0.7]) {
  const at = Math.floor(share * reader.levels[level].extent.width) + 1;
  await reader.draw(Raster.allocate({ x: at, y: at, width: 256, height: 256 }, reader.info), level, readContext());
  times.push(ms());
}
const peak = process.resourceUsage().maxRSS * 1024;
console.log(JSON.stringify([times[1] - times[0], times[3] - times[2], peak / 1e6, idle / 1e6]));
