import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { mosaic, openImage, warp, writeGeoTiff } from "../../src/index.js";
import { compared, computed, gdalInfo, gdalValues, placedAt } from "../library/support.js";
import { testNeeding } from "../support/needs.js";
import { attempt, BIN, run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { writeConfig } from "../support/server.js";

const folder = scratchFolders();
const withGdal = testNeeding("gdalwarp");
const NO_DATA = -9999;
const BOX = [-123.01, 36.06, -122.88, 36.15];
const [terrain, cache] = [folder("terrain"), folder()];
const files = [join(terrain, "west.tif"), join(terrain, "east.tif")];

/** Slopes of up to 14 m a pixel, and a lake of no-data across the join. */
const heightAt = (x, y) =>
  Math.hypot(x - 150, y - 100) < 25 ? NO_DATA : 1200.25 + 300 * Math.sin(x / 30) + 200 * Math.cos(y / 20);

beforeAll(async () => {
  for (const [i, file] of files.entries()) {
    const options = { type: "float32", noData: [NO_DATA], ...placedAt(160 * i, 0) };
    await writeGeoTiff(
      computed(160, 260, (x, y) => heightAt(x + 160 * i, y), options),
      file,
    );
  }
});

async function exported(target, name, ...words) {
  const path = join(folder(), name);
  return { path, ...(await attempt(process.execPath, [BIN, "export", target, path, "--cache", cache, ...words])) };
}

async function byGdal(...words) {
  const [whole, path] = [join(folder(), "whole.vrt"), join(folder(), "warped.tif")];
  await run("gdalbuildvrt", "-q", whole, files);
  await run("gdalwarp", "-q", "-et", 0, ...words, whole, path);
  return gdalValues(folder(), path, "float32");
}

withGdal("in the layer's own CRS, an export copies the files' values", async () => {
  const { path, stderr } = await exported(terrain, "all.tif");
  expect(stderr).toContain("100% (260 of 260)");
  expect(await gdalValues(folder(), path, "float32")).toEqual(await byGdal());
  const part = await exported(terrain, "part.TIF", "--bbox", "504010, 3996010, 505990, 3998000");
  const { geoTransform, size } = await gdalInfo(part.path);
  expect(geoTransform).toEqual([503_990, 30, 0, 3_998_020, 0, -30]);
  expect(size).toEqual([67, 67]);
});

/** The most that heights change in one pixel, and the most that their slopes do. */
const [SLOPE, CURVATURE] = [Math.hypot(300 / 30, 200 / 20), 300 / 30 ** 2 + 200 / 20 ** 2];
/** In pixels: an eighth of what gdalwarp itself allows by default. */
const STRAY = 1 / 64;
/** The files' outline and the lake's shore, in pixels, over the area of the box. */
const SHORE = (2 * (320 + 260) + 2 * Math.PI * 25) / (390 * 333);

for (const [kernel, metres] of [
  ["nearest", SLOPE],
  ["bilinear", SLOPE * STRAY],
  ["cubic", SLOPE * STRAY],
]) {
  withGdal(`heights survive the mosaic and a ${kernel} warp, as in gdalwarp`, async () => {
    const truth = await byGdal(
      "-r",
      kernel.replace("nearest", "near"),
      "-t_srs",
      "EPSG:4326",
      "-te",
      BOX,
      "-ts",
      500,
      400,
    );
    const words = ["--crs", "EPSG:4326", "--bbox", BOX.join(), "--size", "500x400", "--resampling", kernel];
    const { path } = await exported(terrain, "warped.tif", ...words);
    expect((await gdalInfo(path)).bands).toMatchObject([{ type: "Float32", noDataValue: NO_DATA }]);
    const joined = mosaic(await Promise.all(files.map((file) => openImage(file))));
    const warped = warp(joined, { crs: "EPSG:4326", bounds: BOX, width: 500, height: 400, resampling: kernel });
    for (const ours of [await gdalValues(folder(), path, "float32"), (await warped.read()).data]) {
      const { worst, lone, both } = compared(ours, truth, NO_DATA);
      expect(worst).toBeLessThan(metres);
      // An edge that runs along the pixels can take a long run of them with it, so it is allowed a sixteenth.
      expect(lone).toBeLessThan(SHORE / 16);
      expect(both).toBeGreaterThan(0.5);
      if (kernel === "nearest")
        expect(ours.filter((value, i) => value !== truth[i]).length).toBeLessThan(STRAY * ours.length);
    }
  });
}

withGdal("reduced heights are near the true ones, with no trace of no-data", async () => {
  const box = [500_300, 3_992_500, 509_300, 3_999_700];
  const truth = await byGdal("-r", "average", "-te", box, "-tr", 100, 100);
  const { path } = await exported(terrain, "coarse.tif", "--bbox", box.join(), "--resolution", "100");
  const ours = await gdalValues(folder(), path, "float32");
  const step = 100 / 30;
  for (const [i, value] of ours.entries()) {
    const [x, y] = [i % 90, Math.floor(i / 90)].map((at) => 9.5 + step * (at + 0.5));
    const fromShore = Math.hypot(x - 150, y - 100) - 25;
    if (fromShore > 2 * step) {
      // A kernel of variance v lowers a peak by curvature × v / 2. Two triangles are allowed: one as wide as the
      // answer's pixel, and one as the halved level's. The variance of each is its width² / 6.
      expect(Math.abs(value - heightAt(x, y))).toBeLessThan((CURVATURE * (step ** 2 + 2 ** 2)) / 12);
    } else if (value === NO_DATA) expect(fromShore).toBeLessThan(step / 2);
    // At the shore, the two take their means over different pixels.
    else if (truth[i] !== NO_DATA) expect(Math.abs(value - truth[i])).toBeLessThan((SLOPE * step) / 2);
    else expect(fromShore).toBeGreaterThan(-step);
  }
});

withGdal("a group keeps all bands, or those chosen, or shows its colours", async () => {
  const [here, upper, lower] = [folder(), folder(), folder()];
  const four = (start, x) =>
    computed(4, 2, (_, __, band) => start + band, { bands: 4, type: "uint16", ...placedAt(x, 0) });
  await writeGeoTiff(four(1000, 0), join(upper, "a.tif"));
  await writeGeoTiff(four(2000, 2), join(lower, "b.tif"));
  const config = writeConfig(here, { upper, lower }, { globals: '<DynamicRange minimum="0" maximum="2550"/>' });
  const group =
    '<MultiCatalog name="both"><SubCatalog name="upper"/><SubCatalog name="lower"/></MultiCatalog></CatalogConfig>';
  writeFileSync(config, readFileSync(config, "utf8").replace("</CatalogConfig>", group));
  const ends = async (name, type, bands, ...words) => {
    const { path, stderr, code } = await exported(config, name, "--layer", "both", ...words);
    expect(code, stderr).toBe(0);
    const samples = await gdalValues(folder(), path, type);
    return [...samples.slice(0, bands), ...samples.slice(-bands)];
  };
  expect(await ends("all.tif", "uint16", 4)).toEqual([1000, 1001, 1002, 1003, 2000, 2001, 2002, 2003]);
  expect(await ends("two.tif", "uint16", 2, "--bands", "4,1")).toEqual([1003, 1000, 2003, 2000]);
  expect(await ends("shown.png", "uint8", 3)).toEqual([100, 100, 100, 200, 200, 200]);
  expect((await exported(config, "which.tif")).stderr).toMatch(
    /--layer is missing; expected one of upper, lower, both/,
  );
});

test("a bad request or a damaged file fails by name, and leaves nothing", async () => {
  const damaged = folder();
  writeFileSync(join(damaged, "torn.tif"), readFileSync(files[0]).fill(255, 16, 5000));
  for (const [target, name, words, message] of [
    [terrain, "a.doc", [], /OUTPUT.*\.tif/],
    [terrain, "a.tif", ["--bbox", "0,0,1,1"], /a box that meets the layer/],
    [terrain, "a.tif", ["--size", "9"], /a width and a height/],
    [terrain, "a.tif", ["--bands", "2"], /from 1 to 1/],
    [damaged, "a.tif", [], /"torn.tif" cannot be read/],
  ]) {
    const { path, code, stderr } = await exported(target, name, ...words);
    expect([code > 0, readdirSync(join(path, ".."))]).toEqual([true, []]);
    expect(stderr).toMatch(message);
  }
});
