// The race's imagery: an aerial photograph, mirrored to fill a file, and that file laid side by side at 0.5 m.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { loadSharp } from "../../src/raster/sharp.js";
import { run, scratchFolder } from "./processes.js";
import { movedTo, NORTH, QUILT_CRS, WEST } from "./quilt.js";

const PIXEL = 0.5;
const JPEG_COG = ["COG", "OVERVIEW_RESAMPLING=AVERAGE", "COMPRESS=JPEG", "QUALITY=85"];
const JP2 = ["JP2OpenJPEG", "BLOCKXSIZE=1024", "BLOCKYSIZE=1024", "QUALITY=10", "RESOLUTIONS=6", "GMLJP2=NO"];

/** Files across, pixels across each, and GDAL's driver with its options. */
const SETS = {
  ortho: [4, 4096, JPEG_COG],
  deflate: [2, 4096, ["COG", "OVERVIEW_RESAMPLING=AVERAGE", "COMPRESS=DEFLATE", "PREDICTOR=YES"]],
  jp2: [2, 4096, JP2],
  archive: [12, 4096, JPEG_COG],
  archiveJp2: [10, 4096, JP2],
  many: [100, 256, ["GTiff", "COMPRESS=JPEG", "PHOTOMETRIC=YCBCR", "JPEG_QUALITY=85", "TILED=YES"]],
} as const;

export type SetName = keyof typeof SETS;

/** Returns a GeoTIFF or a GeoJP2 of `side` pixels square. */
export async function orthophoto(
  photo: string,
  side: number,
  [driver, ...options]: readonly string[],
): Promise<Buffer> {
  const sharp = await loadSharp();
  const folder = scratchFolder();
  const [plain, placed] = [join(folder, "plain.tif"), join(folder, driver === JP2[0] ? "a.jp2" : "a.tif")];
  const { width, height } = await sharp(photo).metadata();
  const more = { right: Math.max(0, side - width), bottom: Math.max(0, side - height), extendWith: "mirror" } as const;
  await sharp(photo).removeAlpha().extend(more).tiff({ compression: "none" }).toFile(plain);
  const place = ["-a_srs", QUILT_CRS, "-a_ullr", WEST, NORTH, WEST + side * PIXEL, NORTH - side * PIXEL];
  const creation = options.flatMap((option) => ["-co", option]);
  // From the middle, since a photograph's corners are often empty.
  const [left, top] = [width, height].map((length) => Math.max(0, length - side) >> 1);
  run("gdal_translate", "-q", "-of", driver, "-srcwin", left, top, side, side, ...place, ...creation, plain, placed);
  return readFileSync(placed);
}

/** Returns the folder. */
export async function writeOrthophotos(photo: string, name: SetName): Promise<string> {
  const [across, side, format] = SETS[name];
  const [folder, file] = [scratchFolder(), await orthophoto(photo, side, format)];
  for (let i = 0; i < across * across; i++) {
    const [column, row] = [i % across, Math.floor(i / across)];
    const moved = movedTo(file, WEST + column * side * PIXEL, NORTH - row * side * PIXEL);
    writeFileSync(join(folder, `${row}-${column}.${format === JP2 ? "jp2" : "tif"}`), moved);
  }
  return folder;
}
