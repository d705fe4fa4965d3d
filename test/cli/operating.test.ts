import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { settingsReference } from "../../scripts/settings-reference.js";
import { settingsSchema } from "../../scripts/settings-schema.js";
import { filesUnder } from "../support/faults.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { painted, speckle } from "../support/pictures.js";
import { attempt, BIN, skyquilt } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();
const imagery = folder();
const caches = '<WarpPixelCache enabled="true"/><ResponseCache enabled="true"/>';
const tilesIn = (config) => {
  const root = join(dirname(config), "cache");
  return existsSync(root)
    ? filesUnder(root).filter(({ path }) => path.includes("response") && !path.endsWith(".tmp")).length
    : 0;
};
const tallyOf = ({ stdout }) => stdout.match(/\d+/g).map(Number);

beforeAll(() => {
  // Two files far apart, with much empty land between them.
  writeGeoTiff(join(imagery, "a.tif"), painted(400, 400, speckle));
  writeGeoTiff(join(imagery, "b.tif"), painted(400, 400, speckle), { west: 600_000, north: 4_100_000 });
});

test("seed draws the tiles that have imagery, which a server then sends with no render", async () => {
  const config = writeConfig(folder(), { a: imagery, other: imagery }, { caches });
  const first = await skyquilt("seed", config, "--layer", "a", "--zoom", "0-17");
  const [drawn, kept] = tallyOf(first);
  // At zoom 17 each file is 1.6 tiles across, and at each of the zooms below it touches one to four.
  expect([first.code, kept, drawn > 18 + 8, drawn < 80, tilesIn(config)]).toEqual([0, 0, true, true, drawn]);
  expect(first.stderr).toMatch(/Up to \d{2,3} tiles.*100%/s);
  expect(first.stderr).not.toContain("will not fit");
  expect(tallyOf(await skyquilt("seed", config, "--layer", "a", "--zoom", "0-17")).slice(0, 2)).toEqual([0, drawn]);

  const server = await serve(config);
  for (const tile of ["17/20753/51406", "16/10376/25703", "3/1/3"])
    expect((await server.get(`/tiles/a/${tile}.jpg`)).status).toBe(200);
  expect(await server.metric("skyquilt_renders_total")).toBe(0);

  const [boxed] = tallyOf(
    await skyquilt(
      "seed",
      config,
      "--layer",
      "other",
      "--zoom",
      "17",
      "--format",
      "png",
      "--bbox",
      "-122.998,36.1428,-122.9979,36.1429",
    ),
  );
  expect(boxed).toBe(1);
  const stats = async (...more) =>
    JSON.parse((await skyquilt("cache", config, "stats", "--json", ...more)).stdout).entries.filter(
      ({ kind }) => kind === "response",
    );
  expect(await stats()).toMatchObject([
    { layer: "a", files: drawn },
    { layer: "other", files: 1 },
  ]);
  expect(await stats("--layer", "other")).toHaveLength(1);

  const before = (await server.get("/tiles/a/16/10377/25703.png")).body;
  writeFileSync(join(dirname(config), "cache", "mine.txt"), "mine");
  await skyquilt("cache", config, "clear", "--layer", "a");
  expect(await stats()).toMatchObject([{ layer: "other", files: 1 }]);
  expect((await server.get("/tiles/a/16/10377/25703.png")).body.equals(before)).toBe(true);
  await server.stop();
  await skyquilt("cache", config, "clear");
  expect(filesUnder(join(dirname(config), "cache")).map(({ size }) => size)).toEqual([4]);
});

test("seed says beforehand what will not fit, can be stopped and resumed, and prune brings a cache within its size", async () => {
  const config = writeConfig(folder(), { a: imagery }, { caches });
  const words = ["seed", config, "--layer", "a", "--zoom", "19-21"];
  const child = spawn(process.execPath, [BIN, ...words], { stdio: "ignore" });
  await eventually("some tiles are stored", () => tilesIn(config) > 20);
  child.kill("SIGINT");
  await once(child, "exit");
  const stored = tilesIn(config);
  const [drawn, kept] = tallyOf(await skyquilt(...words));
  expect([kept, drawn > 0, tilesIn(config)]).toEqual([stored, true, drawn + kept]);

  writeFileSync(config, readFileSync(config, "utf8").replace('root="cache"', 'root="cache" size="1"'));
  expect((await skyquilt("cache", config, "prune")).code).toBe(0);
  const left = filesUnder(join(dirname(config), "cache")).reduce((sum, { size }) => sum + size, 0);
  expect([left > 100_000, left < 2 ** 20]).toEqual([true, true]);
  expect((await skyquilt("seed", config, "--layer", "a", "--zoom", "19")).stderr).toMatch(/will not fit.*size="\d+"/);
});

test("seed fills a grid of the config's own", async () => {
  const grid = '<TileGrid name="county" crs="EPSG:32610" extent="500000,3999000,501000,4000000" resolutions="4 1"/>';
  const config = writeConfig(folder(), { a: [imagery, grid] }, { caches });
  // The file is 400 m square: one tile at 4 m a pixel, and four at 1 m.
  expect(tallyOf(await skyquilt("seed", config, "--layer", "a", "--zoom", "0-1", "--grid", "county"))[0]).toBe(5);
  const server = await serve(config);
  expect((await server.get("/wmts/1.0.0/a/default/county/1/1/1.jpg")).status).toBe(200);
  expect(await server.metric("skyquilt_renders_total")).toBe(0);
});

test("seed and cache name a mistake", async () => {
  const config = writeConfig(folder(), { a: imagery }, { caches });
  const results = await Promise.all([
    skyquilt("seed", config, "--layer", "b", "--zoom", "1"),
    skyquilt("seed", config, "--layer", "a", "--zoom", "9-2"),
    skyquilt("seed", writeConfig(folder(), { a: imagery }), "--layer", "a", "--zoom", "1"),
    skyquilt("cache", config, "burn"),
  ]);
  expect(results.map(({ code }) => code)).toEqual([1, 2, 1, 2]);
  expect(results.map(({ stderr }) => stderr).join()).toMatch(
    /--layer is "b"; expected one of a.*rising range.*no cache is on.*stats, prune, clear/s,
  );
});

testNeeding("xmllint")(
  "init writes a config that check and the schema accept, also with its hints switched on",
  async () => {
    const home = folder();
    const ortho = join(home, "R&D ortho");
    writeGeoTiff(join(ortho, "a.tif"), painted(4, 4, speckle));
    const init = () => attempt(process.execPath, [BIN, "init", ortho], { cwd: home });
    expect([(await init()).code, (await init()).stderr]).toEqual([0, expect.stringContaining("exists already")]);
    const [written, hinted, wrong] = ["skyquilt.xml", "hinted.xml", "wrong.xml"].map((name) => join(home, name));
    writeFileSync(hinted, readFileSync(written, "utf8").replace(/<!--[^<]*:\n(.*?) -->/gs, "$1"));
    writeFileSync(
      wrong,
      readFileSync(written, "utf8").replace(">85<", ">850<").replace("WarpPixelCache enabled", "WarpPixelCache enable"),
    );
    for (const file of [written, hinted]) {
      const { stdout, stderr } = await skyquilt("check", file);
      expect([stderr, JSON.parse(stdout).catalogs]).toMatchObject(["", [{ name: "R&D ortho", path: ortho }]]);
    }
    const validate = (...files) =>
      attempt("xmllint", ["--nonet", "--noout", "--schema", "config/skyquilt.xsd", ...files]);
    const examples = readdirSync("config")
      .filter((name) => name.endsWith(".xml"))
      .map((name) => join("config", name));
    expect(await validate(written, hinted, ...examples)).toMatchObject({ code: 0 });
    expect((await validate(wrong)).stderr).toMatch(/attribute 'enable'.*'850'/s);
  },
);

test("the schema and the reference page are up to date: npm run generate writes them", () => {
  expect(readFileSync("config/skyquilt.xsd", "utf8")).toBe(settingsSchema());
  expect(readFileSync("docs/settings.md", "utf8")).toBe(settingsReference());
});
