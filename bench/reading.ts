// Usage: tsx bench/reading.ts FILE. Times opening the file, and reading its last 256² window, and gives the peak memory.
import { openPath } from "../src/formats/open.js";
import { Raster } from "../src/raster/raster.js";
import { readContext } from "../src/stages/read-context.js";

const OPENINGS = 2000;
const [path] = process.argv.slice(2);

async function cpuMs(work: () => Promise<unknown>): Promise<number> {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

const idle = process.resourceUsage().maxRSS;
const { reader, close } = await openPath(path);
const { width, height } = reader.bounds;
const window = {
  x: Math.max(0, width - 256),
  y: Math.max(0, height - 256),
  width: Math.min(256, width),
  height: Math.min(256, height),
};
const reading = await cpuMs(() => reader.draw(Raster.allocate(window, reader.info), 0, readContext()).finally(close));
const grown = (process.resourceUsage().maxRSS - idle) / 1024;
const opening = await cpuMs(async () => {
  for (let i = 0; i < OPENINGS; i++) await (await openPath(path)).close();
});
console.log(
  `${width} × ${height}: window ${reading.toFixed(0)} ms, memory +${grown.toFixed(0)} MiB, opening ${(opening / OPENINGS).toFixed(3)} ms`,
);
