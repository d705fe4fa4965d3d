import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { packageFile } from "../../src/base/package-files.js";
import { escapeXml } from "../../src/base/xml-writer.js";

export const SIDE = 20_000;
const PATCH = 500;
const WHOLE = Array(9).fill("{32768,32768}").join();

/** GDAL's creation options for each layout. */
export const LAYOUTS = {
  tiled: ["BLOCKXSIZE=1024", "BLOCKYSIZE=1024", "RESOLUTIONS=6", "PROGRESSION=RPCL", "PLT=ON", "TLM=ON"],
  untiled: [`BLOCKXSIZE=${SIDE}`, `BLOCKYSIZE=${SIDE}`, "RESOLUTIONS=9", `PRECINCTS=${WHOLE}`],
} as const;

const PHOTO = process.env.SKYQUILT_BENCH_PHOTO ?? packageFile("sample/earth/north-east.tif");
export const FOLDER: string = join(tmpdir(), "skyquilt-bench-jpeg2000");

/** Has GDAL write a JP2 file of a photograph, repeated. */
export function makeJp2(file: string, side: number, bandCount: number, options: readonly string[]): void {
  mkdirSync(join(FOLDER, "large"), { recursive: true });
  const [across, size] = [Math.ceil(side / PATCH), `xSize="${PATCH}" ySize="${PATCH}"`];
  const bands = Array.from({ length: bandCount }, (_, band) => {
    const source = `<SourceFilename>${escapeXml(PHOTO)}</SourceFilename><SourceBand>${band + 1}</SourceBand>`;
    const patches = Array.from({ length: across ** 2 }, (_, n) => {
      const place = `xOff="${(n % across) * PATCH}" yOff="${Math.floor(n / across) * PATCH}"`;
      return `<SimpleSource>${source}<SrcRect xOff="0" yOff="0" ${size}/><DstRect ${place} ${size}/></SimpleSource>`;
    });
    return `<VRTRasterBand dataType="Byte" band="${band + 1}">${patches.join("")}</VRTRasterBand>`;
  });
  const [mosaic, partial] = [join(FOLDER, "mosaic.vrt"), join(FOLDER, "partial.jp2")];
  writeFileSync(mosaic, `<VRTDataset rasterXSize="${side}" rasterYSize="${side}">${bands.join("")}</VRTDataset>`);
  const words = options.flatMap((option) => ["-co", option]);
  execFileSync("gdal_translate", ["-q", "-of", "JP2OpenJPEG", ...words, mosaic, partial]);
  renameSync(partial, file);
}

/** Grey, at a tenth of its size, in three layers. It is made once, in about a minute and 4 GB of memory. */
export function largeFile(layout: keyof typeof LAYOUTS): string {
  const file = join(FOLDER, "large", `${layout}.jp2`);
  if (!existsSync(file)) makeJp2(file, SIDE, 1, [...LAYOUTS[layout], "QUALITY=2,5,10"]);
  return file;
}
