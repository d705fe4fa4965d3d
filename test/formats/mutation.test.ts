import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { SkyquiltError } from "../../src/base/errors.js";
import { getCrs } from "../../src/geo/crs.js";
import { Display } from "../../src/stages/display.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { painted, waves } from "../support/pictures.js";
import { run } from "../support/programs.js";
import { drawn } from "../support/read.js";
import { scratchFolders } from "../support/scratch.js";
import { openInMemory, translate } from "./samples.js";

const ROUNDS = Number(process.env.SKYQUILT_MUTATIONS ?? 150);
const folder = scratchFolders();
const source = writeGeoTiff(join(folder(), "source.tif"), painted(24, 20, waves));
const EXTREMES = [0, 1, 0x7f, 0x80, 0xff];

function mutated(bytes, random) {
  const copy = Buffer.from(bytes);
  if (random(12) === 0) return copy.subarray(0, random(copy.length));
  for (let edits = 1 + random(4); edits > 0; edits--) {
    const at = random(random(3) ? Math.min(copy.length, 600) : copy.length);
    copy.fill(
      [random(256), EXTREMES[random(5)], 48 + random(10)][random(3)],
      at,
      Math.min(copy.length, at + (random(4) ? 1 : 4)),
    );
  }
  return copy;
}

async function drawCorners(files) {
  const reader = await openInMemory(files);
  for (const [level, { extent }] of reader.levels.entries()) {
    const [width, height] = [Math.min(24, extent.width), Math.min(20, extent.height)];
    await drawn(new Display(reader), { x: extent.width - width, y: extent.height - height, width, height }, level);
  }
  if (reader.info.crs) getCrs(reader.info.crs).toWgs84(1000, 50);
}

for (const [name, options] of [
  ["a.tif", "-a_srs ESRI:102003 COMPRESS=LZW PREDICTOR=2 TILED=YES BLOCKXSIZE=16 BLOCKYSIZE=16"],
  ["a.tif", "-a_srs ESRI:54009 -ot Float32 -a_nodata 3 BIGTIFF=YES COMPRESS=DEFLATE PREDICTOR=3 INTERLEAVE=BAND"],
  ["a.tif", "-mask 1 COMPRESS=JPEG"],
  ["a.tif", "-b 1 -scale 0 255 0 1 NBITS=1 COMPRESS=CCITTFAX4"],
  ["a.tif", "-ot UInt16 NBITS=11 COMPRESS=PACKBITS"],
  ["a.tif", "COMPRESS=ZSTD"],
  ["a.tif", "COMPRESS=LERC"],
  ["a.tif", "COMPRESS=WEBP"],
  ["a.png", "WORLDFILE=YES"],
  ["a.jpg", ""],
  ["a.bil", "-of EHdr"],
  ["a.bsq", "-of ENVI"],
]) {
  testNeeding("gdal_translate")(
    `a damaged file gives pixels or a named error: ${name} ${options}`,
    async () => {
      const home = folder();
      const file = await translate(source, home, name, options);
      if (options.includes("LZW")) await run("gdaladdo", "-q", file, 2);
      if (name === "a.png") writeFileSync(`${file}.aux.xml`, "<PAMDataset/>");
      const names = [...new Set([name, ...readdirSync(home)])];
      const files = Object.fromEntries(names.map((other) => [other, readFileSync(join(home, other))]));
      await drawCorners(files);
      let [seed, refused] = [options.length + 1, 0];
      const random = (below) => {
        seed = (seed * 48271) % 2147483647;
        return seed % Math.max(1, below);
      };
      for (let round = 0; round < ROUNDS; round++) {
        const victim = names[random(names.length)];
        await drawCorners({ ...files, [victim]: mutated(files[victim], random) }).catch((error) => {
          if (!(error instanceof SkyquiltError)) throw error;
          refused++;
        });
      }
      expect(refused).toBeGreaterThan(0);
    },
    600_000,
  );
}
