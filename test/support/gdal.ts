import { readFileSync } from "node:fs";
import { join } from "node:path";
import { decode } from "./pictures.js";
import { run } from "./programs.js";

let made = 0;

/** gdalwarp's picture of a box, from full resolution and with no approximation. `folder` is for scratch files. */
export async function gdalwarp(folder, files, crs, box, width, height, ...more) {
  const output = join(folder, `warped-${made++}.tif`);
  const exact = ["-q", "-et", 0, "-ovr", "NONE", "-r", "bilinear", "-dstalpha"];
  await run("gdalwarp", exact, "-t_srs", crs, "-te", box, "-ts", width, height, more, files, output);
  return decode(output);
}

/** A file's samples as GDAL reads them, interleaved. */
export async function gdalSamples(folder, file, ...more) {
  const output = join(folder, `samples-${made++}.raw`);
  await run("gdal_translate", "-q", "-of", "ENVI", "-co", "INTERLEAVE=BIP", more, file, output);
  return readFileSync(output);
}
