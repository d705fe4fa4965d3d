import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { GeoTiffWriter } from "../../src/encode/geotiff-writer/geotiff-writer.js";
import { encodeValues } from "../../src/encode/values.js";
import { getCrs } from "../../src/geo/crs.js";
import { SAMPLE_ARRAYS } from "../../src/raster/sample-types.js";
import { gdalSamples } from "../support/gdal.js";
import { testNeeding } from "../support/needs.js";
import { run } from "../support/programs.js";
import { readFile } from "../support/read.js";
import { scratchFolders } from "../support/scratch.js";

const folder = scratchFolders();
const test = testNeeding("gdal_translate", "gdalinfo");

async function write(image, options = {}) {
  const length = image.width * image.height * image.bands;
  const samples = Buffer.from(SAMPLE_ARRAYS[image.type].from({ length }, (_, i) => ((i * 7919) % 70_001) - 300).buffer);
  const writer = new GeoTiffWriter({ colorModel: "bands", ...image }, options);
  const body = [...(await writer.add(samples.subarray(0, 5))), ...(await writer.add(samples.subarray(5)))];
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
    const { file, samples } = await write({ width: 301, height: 257, type, bands }, options);
    expect((await gdalSamples(folder(), file)).equals(samples)).toBe(true);
  });
}

for (const meaning of [{ noData: [256] }, { noData: [-9999] }, { alphaBand: 0 }]) {
  test(`values with ${JSON.stringify(meaning)}, which a TIFF of bytes cannot heed, get a mask`, async () => {
    const image = { width: 2, height: 1, type: "uint8", bands: 2, colorModel: "bands", ...meaning } as const;
    const file = join(folder(), "values.tif");
    writeFileSync(file, await encodeValues(image, Uint8Array.of(255, 9, 0, 0), Uint8Array.of(255, 0)));
    expect([...(await gdalSamples(folder(), file, "-b", "mask"))]).toEqual([255, 0]);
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
      JSON.parse(await run("gdalinfo", "-json", (await write({ ...image, crs })).file)).wgs84Extent.coordinates.flat(2);
    expect(await corners(getCrs(code).definition)).toEqual(
      (await corners(code)).map((degrees) => expect.closeTo(degrees, 4)),
    );
  });
}

for (const [crs, longitude, latitude] of [
  ["+proj=utm +zone=33 +south +datum=WGS84", 14, -20],
  ["+proj=tmerc +lon_0=9.5 +k=0.9998 +ellps=intl +towgs84=-87,-98,-121,1,2,3,4 +units=us-ft", 10, 50],
  ["+proj=lcc +lat_1=40 +lat_0=30 +a=6378137 +rf=298.257223563", 2, 42],
  ["+proj=laea +lat_0=52 +ellps=GRS80 +pm=-17", 12, 50],
  [getCrs("EPSG:4807").definition, 2, 47],
  ["ESRI:54009", 20, 45],
  ["ESRI:102035", 20, 75],
  ["ESRI:102631", -134, 57],
] as const) {
  testNeeding("gdaltransform")(`GDAL and our reader find an image that was written in ${crs}`, async () => {
    const [x, y] = getCrs(crs).fromWgs84(longitude, latitude);
    const { file } = await write({ width: 4, height: 4, type: "uint8", bands: 1, crs, transform: [x, 1, 0, y, 0, -1] });
    const theirs = String(
      execFileSync("gdaltransform", ["-t_srs", "EPSG:4326", "-output_xy", file], { input: "0 0\n" }),
    );
    const place = [expect.closeTo(longitude, 5), expect.closeTo(latitude, 5)];
    expect(theirs.split(" ").map(Number)).toEqual(place);
    expect(getCrs((await readFile(file)).reader.info.crs).toWgs84(x, y)).toEqual(place);
  });
}
