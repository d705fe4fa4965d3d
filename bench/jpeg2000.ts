// The JPEG 2000 decoder beside OpenJPEG's. Needs gdal_translate and opj_decompress. Usage: npm run bench -- jpeg2000
import { execFileSync } from "node:child_process";
import { statSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { packageFile } from "../src/base/package-files.js";
import { openPath } from "../src/formats/open.js";
import { Raster } from "../src/raster/raster.js";
import { readContext } from "../src/stages/read-context.js";
import { FOLDER, largeFile, makeJp2 } from "./support/large-jpeg2000.js";
import { cpuMs, printTable } from "./support/timing.js";

/** Opens the file anew, so that nothing decoded before is used. */
async function decodeAll(file: string): Promise<void> {
  const { reader, close } = await openPath(file);
  using raster = Raster.allocate(reader.levels[0].extent, reader.info);
  await reader.draw(raster, 0, readContext());
  await close();
}

/** The least of the times that opj_decompress reports, which leave out its start and its writing. */
function openJpegMs(file: string): number {
  const words = ["-threads", "1", "-i", file, "-o", join(FOLDER, "decoded.raw")];
  const runs = Array.from({ length: 7 }, () => String(execFileSync("opj_decompress", words, { stdio: "pipe" })));
  return Math.min(...runs.map((output) => Number(/decode time: (\d+)/.exec(output)?.[1])));
}

/** In a new process, from the built package: a first window and one elsewhere, and how far memory rose. */
function coldWindows(file: string, level: number): number[] {
  const from = (path: string): string => `await import("${pathToFileURL(packageFile(`dist/${path}.js`))}")`;
  const script = `
    const { openPath } = ${from("formats/open")}, { Raster } = ${from("raster/raster")};
    const { readContext } = ${from("stages/read-context")};
    const ms = () => (process.cpuUsage().user + process.cpuUsage().system) / 1000;
    const idle = process.memoryUsage.rss(), times = [ms()];
    const { reader } = await openPath(process.argv[1]);
    for (const share of [0.5, 0.2, 0.7]) {
      const at = Math.floor(share * reader.levels[${level}].extent.width) + 1;
      await reader.draw(Raster.allocate({ x: at, y: at, width: 256, height: 256 }, reader.info), ${level}, readContext());
      times.push(ms());
    }
    const peak = process.resourceUsage().maxRSS * 1024;
    console.log(JSON.stringify([times[1] - times[0], times[3] - times[2], peak / 1e6, idle / 1e6]));`;
  return JSON.parse(String(execFileSync(process.execPath, ["--input-type=module", "-e", script, file])));
}

const tiles: (string | number)[][] = [];
for (const [name, ...options] of [
  ["lossy, 1:10", "QUALITY=10"],
  ["lossless", "QUALITY=100", "REVERSIBLE=YES"],
]) {
  const file = join(FOLDER, "tile.jp2");
  makeJp2(file, 1024, 3, options);
  const [ours, theirs] = [await cpuMs(() => decodeAll(file), 9), openJpegMs(file)];
  tiles.push([name, ours, theirs, ours / theirs]);
}
printTable(["A whole 1024² RGB tile", "Skyquilt, CPU ms", "OpenJPEG, CPU ms", "Ratio"], tiles);

if (!process.argv.includes("--tile-only")) {
  const windows = (["tiled", "untiled"] as const).flatMap((layout) => {
    const file = largeFile(layout);
    return [0, 4].map((level) => [layout, statSync(file).size / 1e6, level, ...coldWindows(file, level)]);
  });
  console.log();
  printTable(["256² of 20,000²", "File MB", "Level", "First, CPU ms", "Later, CPU ms", "Peak MB", "Idle MB"], windows);
}
