// The commands, on catalogs with dates, styles, collars and clips.
import { utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { filesUnder } from "../support/faults.js";
import { gdalSamples } from "../support/gdal.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { coloursOf, decode, painted, waves, worstDifference } from "../support/pictures.js";
import { boxOf, flat, NORTH, tileAt, UTM, WEST } from "../support/places.js";
import { run, skyquilt } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { type Server, servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();
const root = folder();
let config: string;
let server: Server;

/** A white collar, then black, which the file declares as its no-data, then pure red. */
const collared = (x: number): number[] => (x < 10 ? [255, 255, 255] : x < 20 ? [0, 0, 0] : [255, 0, 0]);

beforeAll(async () => {
  writeGeoTiff(join(root, "years/2019/a.tif"), flat([10, 20, 30]));
  writeGeoTiff(join(root, "years/2021/a.tif"), flat([200, 200, 200], 200, 100));
  writeGeoTiff(join(root, "hills.tif"), painted(100, 100, waves));
  writeGeoTiff(join(root, "collar.tif"), painted(40, 40, collared), { noData: 0 });
  const corners = [
    [0, 0],
    [40, 0],
    [0, 40.2],
  ];
  const triangle = corners.map(([x, y]) => [WEST + x * 1.005, NORTH - y]);
  const crs = { type: "name", properties: { name: UTM } };
  writeFileSync(join(root, "clip.json"), JSON.stringify({ type: "Polygon", crs, coordinates: [triangle] }));
  const catalogs = {
    years: ["years", '<DateFromPath>{yyyy}/**</DateFromPath><Style name="bgr" bands="3,2,1"/>'],
    hills: ["hills.tif", '<Style name="default" type="hillshade"/><Style name="heights" type="terrain-rgb"/>'],
    collar: ["collar.tif", "<NoData>255,255,255</NoData><Clip>clip.json</Clip>"],
  };
  config = writeConfig(root, catalogs, { caches: '<ResponseCache enabled="true"/>' });
  server = await serve([config, "--workers", "1"]);
});

async function exported(name: string, ...words: string[]): Promise<string> {
  const { code, stderr } = await skyquilt("export", config, join(root, name), ...words);
  expect(code, stderr).toBe(0);
  return join(root, name);
}

test("seed fills the tiles of one style and time, and no others; cache keeps to the age that it is given", async () => {
  const { z, path, row, column } = tileAt(50, 50, 17);
  await Promise.all([
    skyquilt("seed", config, "--layer", "years", "--zoom", z, "--style", "bgr", "--time", "2019"),
    skyquilt("seed", config, "--layer", "hills", "--zoom", z, "--style", "heights"),
  ]);
  const seeded = await Promise.all([
    server.get(`/tiles/years/${path}.jpg`, { style: "bgr", time: 2019 }),
    server.get(`/wmts/1.0.0/years/bgr/WebMercatorQuad/${z}/${row}/${column}.jpg`, { time: 2019 }),
    server.get(`/tiles/hills/${path}.png`, { style: "heights" }),
  ]);
  expect([seeded.map(({ status }) => status), await server.metric("skyquilt_renders_total")]).toEqual([
    [200, 200, 200],
    0,
  ]);
  await server.get(`/tiles/years/${path}.jpg`, { style: "bgr" });
  await server.get(`/tiles/years/${path}.jpg`, { time: 2019 });
  expect(await server.metric("skyquilt_renders_total")).toBe(2);

  const tiles = (): string[] =>
    filesUnder(join(root, "cache"))
      .map((file) => file.path)
      .filter((name) => name.includes("response") && !name.endsWith(".tmp"));
  const [old, ...fresh] = tiles();
  utimesSync(old, 0, 0);
  await skyquilt("cache", config, "clear", "--older-than", "30");
  expect(tiles()).toEqual(expect.arrayContaining(fresh));
  expect(tiles()).not.toContain(old);
});

test("export draws the time and the style that it is asked for, or else the default style, as the map does", async () => {
  const [dated, shaded] = await Promise.all([
    exported("2019.png", "--layer", "years", "--time", "2019", "--style", "bgr").then(decode),
    exported("shade.png", "--layer", "hills").then(decode),
  ]);
  expect([dated.width, dated.height, coloursOf(dated)]).toEqual([100, 100, ["30,20,10,255"]]);
  expect(worstDifference(shaded, await server.map("hills", UTM, boxOf(100, 100), 100, 100))).toBe(0);
});

testNeeding("gdal_translate")(
  "an export has no imagery in the NoData and outside the Clip, and only there",
  async () => {
    const file = await exported("collar-out.tif", "--layer", "collar");
    const samples = await gdalSamples(root, file, "-b", 1, "-b", 2, "-b", 3, "-b", "mask");
    const { data } = painted(40, 40, (x, y) => (x < 10 || x + y > 39 ? [0, 0, 0, 0] : collared(x)));
    expect([...samples]).toEqual([...data]);
  },
);

testNeeding("gdal_translate")("an export of one band declares the catalog's NoData", async () => {
  const home = folder();
  const [heights, output] = [join(home, "heights.tif"), join(home, "out.tif")];
  const scale = ["-ot", "Int16", "-scale", 0, 255, 0, -9999];
  await run("gdal_translate", "-q", "-b", 2, scale, join(root, "collar.tif"), heights);
  await skyquilt("export", writeConfig(home, { dem: [heights, "<NoData>-9999</NoData>"] }), output);
  expect(await run("gdalinfo", output)).toContain("NoData Value=-9999");
  expect((await gdalSamples(home, output)).equals(await gdalSamples(home, heights))).toBe(true);
});
