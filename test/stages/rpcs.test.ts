import { execFileSync } from "node:child_process";
import { mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { loadConfig } from "../../src/config/load.js";
import { getCrs } from "../../src/geo/crs.js";
import { inProcessServers } from "../support/engine.js";
import { gdalwarp } from "../support/gdal.js";
import { corpus, lack, testNeeding } from "../support/needs.js";
import { cropped, decode, worstDifference } from "../support/pictures.js";
import { run, skyquilt } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, writeConfig } from "../support/server.js";
import {
  compared,
  expectAsGdalwarp,
  graticule,
  mapOf,
  mapUrl,
  pngOf,
  rpcAuxiliary,
  sceneRpcs,
} from "../support/warping.js";

const newFolder = scratchFolders();
const folder = newFolder();
const start = inProcessServers();
const withGdal = testNeeding("gdalwarp");
const UTM = "EPSG:32632";
/** In the Alps, where the corpus has a terrain model. */
const SCENE = { longitude: 7.098, latitude: 45.9218, height: 1750, pixels: 400, metres: 1.5 };
const [X, Y] = getCrs(UTM).fromWgs84(SCENE.longitude, SCENE.latitude).map(Math.round);
const around = (reach, x = X, y = Y) => [x - reach, y - reach, x + reach, y + reach];
const view = { folder, crs: UTM, box: around(360), size: 480 };
const over = (dem) => ["-rpc", "-to", `RPC_DEM=${dem}`];

const at = (name, file = "a.tif") => join(folder, name, file);
const ridges = (x, y) => 1750 + 70 * Math.sin(x / 110 + Math.sin(y / 170)) + 9 * Math.sin(x / 23) * Math.cos(y / 19);

/** Cells of 10 m, from `west` metres east of the scene's middle. */
function writeTerrain(path, west, columns, heightAt = ridges) {
  const heights = Float32Array.from({ length: columns * 200 }, (_, i) =>
    heightAt(west + 10 * (i % columns), 10 * Math.floor(i / columns)),
  );
  const place = `map info = {UTM, 1, 1, ${X + west}, ${Y + 1000}, 10, 10, 32, North, WGS-84}`;
  writeFileSync(
    path.replace(/bil$/, "hdr"),
    `ENVI\nsamples = ${columns}\nlines = 200\nbands = 1\ndata type = 4\nbyte order = 0\n${place}\n`,
  );
  writeFileSync(path, heights);
}

let server: Awaited<ReturnType<typeof start>>;
let config = "";

beforeAll(async () => {
  if (lack("gdalwarp")) return;
  const names = ["pam", "tag", "rpb", "txt", "nitf", "both", "dem", "halves", "degrees"];
  for (const name of names) mkdirSync(join(folder, name));
  writeFileSync(at("pam", "a.png"), await pngOf(graticule(400, 400)));
  writeFileSync(at("pam", "a.png.aux.xml"), rpcAuxiliary(sceneRpcs(SCENE)));
  writeTerrain(at("dem", "a.bil"), -1000, 200);
  writeTerrain(at("halves", "west.bil"), -1000, 100);
  writeTerrain(at("halves", "east.bil"), 0, 100);
  const translated = (file, ...more) => run("gdal_translate", "-q", more, at("pam", "a.png"), file);
  await Promise.all([
    translated(at("tag")),
    translated(at("rpb"), "-co", "PROFILE=BASELINE", "-co", "RPB=YES"),
    translated(at("txt"), "-co", "PROFILE=BASELINE", "-co", "RPCTXT=YES"),
    translated(at("nitf", "a.ntf")),
    translated(at("both"), "-a_srs", UTM, "-a_ullr", X - 300, Y + 300, X + 300, Y - 300),
    run("gdalwarp", "-q", "-t_srs", "EPSG:4326", "-r", "cubic", "-dstnodata", -9999, at("dem", "a.bil"), at("degrees")),
  ]);
  for (const file of [at("rpb"), at("txt"), at("nitf", "a.ntf")]) rmSync(`${file}.aux.xml`, { force: true });
  const level = "<RpcHeight>1700</RpcHeight>";
  config = writeConfig(
    folder,
    {
      ...Object.fromEntries(["pam", "tag", "rpb", "txt", "nitf"].map((name) => [name, [name, level]])),
      plain: "tag",
      both: "both",
      ortho: ["tag", "<Terrain>dem</Terrain>"],
      raised: ["tag", "<Terrain>dem</Terrain><TerrainOffset>48</TerrainOffset>"],
      bothOrtho: ["both", "<Terrain>degrees</Terrain>"],
      onHalves: ["tag", `<Terrain>halves</Terrain>${level}`],
      ...{ dem: "dem", halves: "halves", degrees: "degrees" },
      ...(!lack("corpus") && {
        alps: corpus("geotiff/dem-float32-swiss.tif"),
        onAlps: ["tag", "<Terrain>alps</Terrain>"],
      }),
    },
    { caches: '<IndexPixelCache enabled="true" tileWidth="64" tileHeight="64"/>' },
  );
  server = await start(config);
}, 60_000);

withGdal("RPCs in every format place a scene where gdalwarp does, at a constant height", async () => {
  const level = { ...view, options: ["-rpc", "-to", "RPC_HEIGHT=1700"] };
  for (const [layer, file] of Object.entries({ pam: "a.png", tag: "a.tif", rpb: "a.tif", txt: "a.tif", nitf: "a.ntf" }))
    await expectAsGdalwarp(server, layer, at(layer, file), level);
  await expectAsGdalwarp(server, "plain", at("tag"), { ...view, box: around(500, X + 800, Y - 200), size: 660 });
  // A transform comes first, until the catalog gives heights.
  await expectAsGdalwarp(server, "both", at("both"), view);
});

withGdal("over a terrain, a scene is within half a pixel of gdalwarp's, at any scale", async () => {
  const options = over(at("dem", "a.bil"));
  await expectAsGdalwarp(server, "ortho", at("tag"), { ...view, options });
  await expectAsGdalwarp(server, "onHalves", at("tag"), { ...view, options });
  await expectAsGdalwarp(server, "ortho", at("tag"), { ...view, options, size: 120, reduction: 4 });
  await expectAsGdalwarp(server, "raised", at("tag"), { ...view, options: [...options, "-to", "RPC_HEIGHT=48"] });
  await expectAsGdalwarp(server, "bothOrtho", at("both"), { ...view, options: over(at("degrees")) });
});

testNeeding("gdalwarp", "corpus")("and so it is on real relief", async () => {
  await expectAsGdalwarp(server, "onAlps", at("tag"), {
    ...view,
    options: over(corpus("geotiff/dem-float32-swiss.tif")),
  });
});

withGdal("a pixel does not depend on the rectangle, and is identified where the terrain puts it", async () => {
  const uncached = await start(
    writeConfig(newFolder(), { ortho: [at("tag"), "<Terrain>dem</Terrain>"], dem: at("dem", "") }),
  );
  for (const metres of [2, 8]) {
    const whole = await mapOf(server, "ortho", UTM, around(360), 720 / metres);
    const part = await mapOf(uncached, "ortho", UTM, around(80, X + 40, Y + 40), 160 / metres);
    expect(worstDifference(part, cropped(whole, 320 / metres, 240 / metres, part.width, part.height))).toBe(0);
  }
  const place = [X + 101, Y - 77];
  const asked = ["-i", "-t_srs", UTM, ...over(at("dem", "a.bil")), at("tag")];
  const [column, row] = execFileSync("gdaltransform", asked, { input: `${place.join(" ")}\n`, encoding: "utf8" })
    .split(" ")
    .map(Number)
    .map(Math.floor);
  const query = `QUERY_LAYERS=ortho&LAYERS=ortho&SRS=${UTM}&BBOX=${around(1, ...place)}&WIDTH=1&HEIGHT=1&X=0&Y=0`;
  const { body } = await server.get(`/wms?VERSION=1.1.1&REQUEST=GetFeatureInfo&INFO_FORMAT=application/json&${query}`);
  expect(JSON.parse(String(body)).features[0].properties).toMatchObject({ column, row });
});

withGdal("a changed terrain file retires the pixels that it moved, and no others", async () => {
  const [west, east] = [-220, 180].map((x) => around(45, X + x));
  const etags = () =>
    Promise.all([west, east].map(async (box) => (await server.get(mapUrl("onHalves", UTM, box, 60))).etag));
  const before = await etags();
  const eastAt = async () => mapOf(server, "onHalves", UTM, east, 60);
  const onRidges = await eastAt();
  writeTerrain(at("halves", "east.bil"), 0, 100, () => 1700);
  await eventually("the east is retired", async () => (await etags())[1] !== before[1]);
  await eventually(
    "it is level",
    async () => compared(await eastAt(), await mapOf(server, "tag", UTM, east, 60)).shift < 0.2,
  );
  expect(compared(await eastAt(), onRidges).shift).toBeGreaterThan(2);
  expect((await etags())[0]).toBe(before[0]);

  // Where the terrain has nothing, RpcHeight holds.
  const level = (await etags())[1];
  rmSync(at("halves", "east.bil"));
  await eventually("it is retired again", async () => (await etags())[1] !== level);
  expect(compared(await eastAt(), await mapOf(server, "tag", UTM, east, 60)).shift).toBeLessThan(0.2);
});

withGdal("export orthorectifies one layer, and scans its terrain for that", async () => {
  const output = join(folder, "export.tif");
  const options = ["--layer", "ortho", "--display", "--crs", UTM, `--bbox=${view.box}`, "--size", "480x480"];
  expect(await skyquilt("export", config, output, ...options)).toMatchObject({ code: 0 });
  const theirs = await gdalwarp(folder, [at("tag")], UTM, view.box, 480, 480, ...over(at("dem", "a.bil")));
  const { shift, unshared } = compared(await decode(output), theirs);
  expect(shift).toBeLessThanOrEqual(0.5);
  expect(unshared).toBeLessThan(0.02);
});

withGdal("a .tab or .RPB that a file has no use for is not in its keys", async () => {
  const home = newFolder("imagery");
  await run("gdal_translate", "-q", "-co", "PROFILE=GeoTIFF", at("both"), join(home, "a.tif"));
  renameSync(join(home, "a.RPB"), join(home, "..", "a.RPB"));
  const own = await start(writeConfig(join(home, ".."), { a: home }));
  const urls = [mapUrl("a", UTM, view.box, 40), "/lizardtech/iserv/getimage?cat=a&item=a.tif&wid=20"];
  const etags = () => Promise.all(urls.map(async (url) => (await own.get(url)).etag));
  const before = await etags();
  renameSync(join(home, "..", "a.RPB"), join(home, "a.RPB"));
  await eventually("it is read", () => own.engine.state.catalog("a").item("a.tif").model?.rpcs);
  expect(await etags()).toEqual(before);
});

test("Terrain names an enabled catalog that has none, and one in Globals passes over that catalog", () => {
  const load = (catalogs, globals = "") => loadConfig(writeConfig(newFolder(), catalogs, { globals })).settings;
  const on = (name) => [folder, `<Terrain>${name}</Terrain>`];
  expect(() => load({ a: on("dme"), dem: folder })).toThrow(
    /config.xml:6: Terrain is "dme"; expected the name of an enabled/,
  );
  expect(() => load({ a: on("a") })).toThrow("no Terrain of its own");
  expect(() => load({ a: on("b"), b: on("a") })).toThrow("no Terrain of its own");
  const { catalogs } = load({ a: folder, dem: folder }, "<Terrain>dem</Terrain>");
  expect(catalogs.map(({ terrain }) => terrain)).toEqual(["dem", ""]);
});
