import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { GeoTiffWriter } from "../../src/formats/geotiff-writer/geotiff-writer.js";
import { getCrs } from "../../src/geo/crs.js";
import { SAMPLE_ARRAYS } from "../../src/raster/sample-types.js";
import { gdalSamples } from "../support/gdal.js";
import { testNeeding } from "../support/needs.js";
import { run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";

const folder = scratchFolders();
const test = testNeeding("gdal_translate", "gdalinfo");

function write(image, options = {}) {
  const length = image.width * image.height * image.bands;
  const samples = Buffer.from(SAMPLE_ARRAYS[image.type].from({ length }, (_, i) => ((i * 7919) % 70_001) - 300).buffer);
  const writer = new GeoTiffWriter({ colorModel: "bands", ...image }, options);
  const body = [...writer.add(samples.subarray(0, 5)), ...writer.add(samples.subarray(5))];
  const { head, tail } = writer.finish();
  const file = join(folder(), "out.tif");
  writeFileSync(file, Buffer.concat([head, ...body, tail]));
  return { file, samples };
}

for (const [type, bands, options] of [
  ["uint8", 1, { compression: "none" }],
  ["int16", 5, {}],
  ["uint32", 2, { bigTiff: true }],
  ["float32", 3, {}],
]) {
  test(`GDAL reads back ${bands} bands of ${type}, written with ${JSON.stringify(options)}`, async () => {
    const { file, samples } = write({ width: 301, height: 257, type, bands }, options);
    expect((await gdalSamples(folder(), file)).equals(samples)).toBe(true);
  });
}

for (const code of ["EPSG:2263", "EPSG:3035", "EPSG:3413", "EPSG:5070", "EPSG:32618"]) {
  test(`GDAL places a rotated image whose system is like ${code}, but has no code`, async () => {
    const image = {
      width: 4,
      height: 4,
      type: "uint8",
      bands: 1,
      transform: [900_000, 8000, 900, 200_000, 900, -8000],
    };
    const corners = async (crs) =>
      JSON.parse(await run("gdalinfo", "-json", write({ ...image, crs }).file)).wgs84Extent.coordinates.flat(2);
    expect(await corners(getCrs(code).definition)).toEqual(
      (await corners(code)).map((degrees) => expect.closeTo(degrees, 4)),
    );
  });
}
