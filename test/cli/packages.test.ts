import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { PMTiles, zxyToTileId } from "pmtiles";
import { expect } from "vitest";
import { tileId } from "../../src/encode/packages/package-writer.js";
import { PmTilesWriter } from "../../src/encode/packages/pmtiles.js";
import { photo, site } from "../clients/site.js";
import { gdalSamples, gdalwarp } from "../support/gdal.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { decode, displacement, meanDifference, worstDifference } from "../support/pictures.js";
import { flat, tileAt } from "../support/places.js";
import { BIN, PYTHON, run, skyquilt } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually } from "../support/server.js";

const here = site();
const folder = scratchFolders();
const test = testNeeding("gdalinfo");
const config = () => join(here.root, "config.xml");
async function exported(name, layer, ...more) {
  const file = join(folder(), name);
  const { code, stderr } = await skyquilt("export", config(), file, "--layer", layer, ...more);
  expect(code, stderr).toBe(0);
  return file;
}
const validate = (kind, ...words) => run(PYTHON, "-m", `osgeo_utils.samples.validate_${kind}`, ...words);
function pmTilesOf(file) {
  const bytes = readFileSync(file);
  return new PMTiles({
    getKey: () => file,
    getBytes: async (at, length) => ({ data: new Uint8Array(bytes.subarray(at, at + length)).buffer }),
  });
}

test("a COG passes GDAL's validator, holds the values, and has overviews where GDAL would put them", async () => {
  for (const layer of ["dem", "5 bands", "years"]) {
    const size = ["--size", "1301x701"];
    const [cog, plain] = await Promise.all([
      exported("a.tif", layer, "--cog", ...size),
      exported("b.tif", layer, ...size),
    ]);
    expect(await validate("cloud_optimized_geotiff", "--full-check=yes", cog)).toMatch(/^\S+ is a valid cloud/);
    for (const bands of [[], ["-b", "mask"]])
      expect(
        (await gdalSamples(here.root, cog, ...bands)).equals(await gdalSamples(here.root, plain, ...bands)),
        layer,
      ).toBe(true);
    if (layer !== "years") continue;
    const [overview, reduced] = await Promise.all(
      [
        [cog, "-oo", "OVERVIEW_LEVEL=1"],
        [plain, "-outsize", 326, 176, "-r", "bilinear"],
      ].map(async ([file, ...more]) => ({
        width: 326,
        height: 176,
        data: await gdalSamples(here.root, file, "-b", 1, "-b", 2, "-b", 3, "-b", "mask", ...more),
      })),
    );
    expect(displacement(overview, reduced)).toBeLessThan(0.1);
  }
});

test("a JPEG COG shows the map, and its mask tells where there is none", async () => {
  const cog = await exported("a.tif", "years", "--compression", "jpeg", "--quality", 90);
  await validate("cloud_optimized_geotiff", "--full-check=yes", cog);
  expect(await run("gdalinfo", cog)).toMatch(/COMPRESSION=YCbCr JPEG[\s\S]*LAYOUT=COG/);
  const read = (x, width) =>
    gdalSamples(here.root, cog, "-b", 1, "-b", 2, "-b", 3, "-b", "mask", "-srcwin", x, 0, width, 200);
  expect(meanDifference({ data: await read(0, 300) }, photo)).toBeLessThan(3);
  const beside = await read(310, 1);
  expect([beside[4 * 49 + 3], beside[4 * 50 + 3]]).toEqual([255, 0]);
});

test("a file that only GDAL reads is converted", async () => {
  const [source, cog] = ["a.img", "a.tif"].map((name) => join(folder(), name));
  await run("gdal_translate", "-q", "-of", "HFA", join(here.root, "photo/a.tif"), source);
  expect((await skyquilt("export", source, cog, "--cog", "--cache", folder())).code).toBe(0);
  expect((await gdalSamples(here.root, cog)).equals(await gdalSamples(here.root, source))).toBe(true);
});

test("GDAL reads MBTiles and GeoPackages in their place", async () => {
  const place = ["EPSG:32610", [500_020, 3_999_820, 500_280, 3_999_980], 260, 160];
  const truth = await gdalwarp(here.root, join(here.root, "photo/a.tif"), ...place);
  for (const [name, ...more] of [["a.mbtiles"], ["a.gpkg"], ["a.gpkg", "--format", "webp", "--zoom", "16-18"]]) {
    const file = await exported(name, "photo", ...more);
    if (name === "a.gpkg") await validate("gpkg", file);
    const read = await gdalwarp(here.root, file, ...place);
    expect([meanDifference(read, truth) < 4, displacement(read, truth) < 0.1], name).toEqual([true, true]);
    expect(readdirSync(join(file, ".."))).toEqual([name]);
  }
});

test("PMTiles' own library finds the server's tiles", async () => {
  const archive = pmTilesOf(await exported("a.pmtiles", "photo", "--zoom", "3-20"));
  expect(await archive.getHeader()).toMatchObject({
    minZoom: 3,
    maxZoom: 20,
    clustered: true,
    tileType: 2,
    minLon: expect.closeTo(-123, 4),
  });
  for (const zoom of [3, 17, 20]) {
    const { z, column, row, path } = tileAt(200, 100, zoom);
    const { data } = await archive.getZxy(z, column, row);
    expect(
      worstDifference(
        await decode(Buffer.from(data)),
        await decode((await here.server.get(`/tiles/photo/${path}.png`)).body),
      ),
    ).toBe(0);
  }
  expect(await archive.getZxy(20, 0, 0)).toBeUndefined();
});

async function packaged(files, ...options) {
  const home = folder();
  for (const [i, place] of files.entries()) writeGeoTiff(join(home, `in/${i}.tif`), flat([9, 99, 199], 36, 18), place);
  await skyquilt("export", join(home, "in"), join(home, "a.pmtiles"), "--cache", join(home, "cache"), ...options);
  return pmTilesOf(join(home, "a.pmtiles"));
}
const WORLD = { epsg: 4326, west: -180, north: 90, size: 10 };

test("tiles hold files that are far from the finest one's zone", async () => {
  const archive = await packaged([{ size: 100 }, { epsg: 32624, north: 104_000, size: 200 }], "--zoom", "8");
  expect(await archive.getZxy(8, 100, 127)).toBeDefined();
});

test("tiles of the whole world reach Web Mercator's edge", async () => {
  const { minLat, maxLat } = await (await packaged([WORLD], "--zoom", "1")).getHeader();
  expect([minLat, maxLat]).toEqual([expect.closeTo(-85.05, 2), expect.closeTo(85.05, 2)]);
});

test("a box across the antimeridian gets only the tiles on either side", async () => {
  const archive = await packaged([WORLD], "--zoom", "0-3", "--bbox", "170,1,190,10");
  expect((await archive.getHeader()).numAddressedTiles).toBe(7);
  for (const column of [0, 7]) expect(await archive.getZxy(3, column, 3)).toBeDefined();
});

test("tiles are numbered as that library does, and found through leaf directories", async () => {
  fc.assert(
    fc.property(
      fc.nat(24),
      fc.nat(),
      fc.nat(),
      (z, x, y) => tileId(z, x % 2 ** z, y % 2 ** z) === zxyToTileId(z, x % 2 ** z, y % 2 ** z),
    ),
    { seed: 1 },
  );
  const [file, box] = [join(folder(), "a.pmtiles"), { minX: 0, minY: 0, maxX: 1, maxY: 1 }];
  const tiles = Array.from({ length: 40_000 }, (_, i) => [i % 200, Math.floor(i / 200)]).sort(
    (a, b) => tileId(8, ...a) - tileId(8, ...b),
  );
  using writer = new PmTilesWriter(file, { name: "a", title: "a", format: "png", zooms: [8], box, lonLat: box });
  for (const tile of tiles) writer.add(8, ...tile, Buffer.from(String(tile)));
  writer.finish();
  for (const tile of [0, 16_383, 16_384, 39_999].map((i) => tiles[i]))
    expect(String(Buffer.from((await pmTilesOf(file).getZxy(8, ...tile)).data))).toBe(String(tile));
});

test("a stop leaves no file, and options that do not fit are refused", async () => {
  const home = folder();
  for (const [name, ...more] of [
    ["a.gpkg", "--zoom", "24"],
    ["a.tif", "--cog", "--size", "90000x60000"],
  ]) {
    const child = spawn(process.execPath, [BIN, "export", config(), join(home, name), "--layer", "photo", ...more]);
    await eventually("it writes", () => readdirSync(home).length > 0);
    child.kill("SIGINT");
    expect([(await once(child, "exit"))[0], readdirSync(home)]).toEqual([1, []]);
  }
  for (const [name, ...more] of [
    ["a.png", "--cog"],
    ["a.tif", "--zoom", "3"],
    ["a.gpkg", "--size", "9x9"],
    ["a.pmtiles", "--format", "jpgpng"],
  ])
    expect((await skyquilt("export", config(), join(home, name), "--layer", "photo", ...more)).stderr).toContain(
      more[0],
    );
});
