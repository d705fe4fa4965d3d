import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { packageFile } from "../../src/base/package-files.js";
import { escapeXml } from "../../src/base/xml-writer.js";

export const SIDE = 20_000;
const PATCH = 1000;
const WHOLE = Array(9).fill("{32768,32768}").join();

/** GDAL's creation options for each layout. */
export const LAYOUTS = {
  tiled: ["BLOCKXSIZE=1024", "BLOCKYSIZE=1024", "RESOLUTIONS=6", "PROGRESSION=RPCL", "PLT=ON", "TLM=ON"],
  untiled: [`BLOCKXSIZE=${SIDE}`, `BLOCKYSIZE=${SIDE}`, "RESOLUTIONS=9", `PRECINCTS=${WHOLE}`],
} as const;

export const PHOTO: string = process.env.SKYQUILT_BENCH_PHOTO ?? packageFile("sample/earth/north-east.tif");
export const FOLDER: string = join(tmpdir(), "skyquilt-bench-jpeg2000");

/** A grey photograph, repeated, at a tenth of its size in three layers. GDAL makes it once, in a minute and 4 GB. */
export function largeFile(layout: keyof typeof LAYOUTS): string {
  const file = join(FOLDER, "large", `${layout}.jp2`);
  if (existsSync(file)) return file;
  mkdirSync(join(FOLDER, "large"), { recursive: true });
  const size = `xSize="${PATCH}" ySize="${PATCH}"`;
  const patches = Array.from({ length: (SIDE / PATCH) ** 2 }, (_, n) => {
    const [x, y] = [(n * PATCH) % SIDE, Math.floor((n * PATCH) / SIDE) * PATCH];
    const rects = `<SrcRect xOff="0" yOff="0" ${size}/><DstRect xOff="${x}" yOff="${y}" ${size}/>`;
    return `<SimpleSource><SourceFilename>${escapeXml(PHOTO)}</SourceFilename>${rects}</SimpleSource>`;
  });
  const [mosaic, partial] = [join(FOLDER, "mosaic.vrt"), join(FOLDER, "partial.jp2")];
  const band = `<VRTRasterBand dataType="Byte" band="1">${patches.join("")}</VRTRasterBand>`;
  writeFileSync(mosaic, `<VRTDataset rasterXSize="${SIDE}" rasterYSize="${SIDE}">${band}</VRTDataset>`);
  const options = [...LAYOUTS[layout], "QUALITY=2,5,10"].flatMap((option) => ["-co", option]);
  execFileSync("gdal_translate", ["-q", "-of", "JP2OpenJPEG", ...options, mosaic, partial]);
  renameSync(partial, file);
  return file;
}
