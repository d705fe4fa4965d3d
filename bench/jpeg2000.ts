// The JPEG 2000 decoder beside OpenJPEG's. Needs gdal_translate and opj_decompress. Usage: npm run bench -- jpeg2000
import { execFileSync } from "node:child_process";
import { statSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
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

/** In a new process: a first window and one elsewhere, and how far memory rose. */
function coldWindows(file: string, level: number): number[] {
  // Built, so that no compiler is in that process, and put as deep as the package's own code.
  const outfile = packageFile("node_modules/.cache/cold-windows.mjs");
  const entryPoints = [packageFile("bench/support/cold-windows.ts")];
  buildSync({
    entryPoints,
    outfile,
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    target: "node20",
  });
  return JSON.parse(String(execFileSync(process.execPath, [outfile, file, String(level)])));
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
