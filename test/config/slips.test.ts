// A slip of the hand never opens a catalog, empties one, or is misread in silence.
import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { pathFilter } from "../../src/catalog/index/patterns.js";
import { loadConfig } from "../../src/config/load.js";
import { asS3, mockStores } from "../io/mock-store.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { coloursOf } from "../support/pictures.js";
import { boxOf, flat, UTM } from "../support/places.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();
const mockStore = mockStores();
const [RED, GREEN] = ["200,0,0,255", "0,200,0,255"];

function configWith({ own = "", ...more }, edit = (text) => text) {
  const file = writeConfig(folder(), { a: [folder(), own] }, more);
  writeFileSync(file, edit(readFileSync(file, "utf8")));
  return file;
}

test.each([
  ["Globals under the root", { base: "<Globals><Access><Key>s3cret</Key></Access></Globals>" }],
  ["a Catalog under the root", { base: '<Catalog name="b" key="s3cret"><Path>b</Path></Catalog>' }],
  ["Access in an unknown element", { base: "<Security><Access><Key>s3cret</Key></Access></Security>" }],
  ["a key under the root", { base: "<ApiKey>s3cret</ApiKey>" }],
  ["a token of Http", { base: '<Http token="s3cret"/>' }],
  ["AccessKey", { own: "<AccessKey>s3cret</AccessKey>" }],
  ["Password", { own: "<Password>s3cret</Password>" }],
  ["a password in an unknown element", { globals: '<User name="me" password="s3cret"/>' }],
  ["an attribute of Catalog", {}, (text) => text.replace('name="a"', '$& key="s3cret"')],
  ["an attribute of CatalogConfig", {}, (text) => text.replace("<CatalogConfig", '$& key="s3cret"')],
  ["an attribute of the root", {}, (text) => text.replace("<Skyquilt", '$& password="s3cret"')],
])("a secret that protects nothing is an error, which does not quote it: %s", (_, parts, edit?) => {
  const load = () => loadConfig(configWith(parts, edit));
  expect(load).toThrow(/config\.xml:\d+: this \w+ protects nothing/);
  expect(load).not.toThrow(/s3cret/);
});

test("Express Server's own passwords, and a property's key, are still passed over", () => {
  const parts = {
    base: '<Licence key="1"/><Admin><Password>x</Password></Admin>',
    own: '<Property name="a" key="b"/>',
  };
  expect(loadConfig(configWith(parts)).settings.catalogs).toHaveLength(1);
});

const grid = (resolutions) =>
  `<TileGrid name="g" crs="EPSG:32610" origin="0, 9000" extent="0,0,9000,9000" resolutions="${resolutions}"/>`;

test.each([
  [{ own: '<SizeConstraint width="10.000"/>' }, /:6: SizeConstraint width is "10.000", which is read as 10;/],
  [{ cacheAttributes: 'size="20.000"' }, /:2: DiskCache size is "20.000", which is read as 20; if you mean 20000/],
  [{ cacheAttributes: 'size="2.048"' }, /if you mean 2048/],
  [{ own: "<NoData>-9999,0</NoData>" }, /:6: NoData is "-9999,0", which is a value for each of two bands/],
  [{ own: "<NoData>-9.999</NoData>" }, /if you mean -9999/],
  [{ own: grid("50 25 12,5") }, /:6: .*12,5 is read as two numbers/],
  [{ own: "<NoData>255</NoData><UseBlackNoData/>" }, /:6: UseBlackNoData has no effect in "a"/],
])("an ambiguity is warned of by its line: %o", (parts, warning) => {
  expect(loadConfig(configWith(parts)).warnings).toEqual([expect.stringMatching(warning)]);
});

test("plain numbers and lists get no warning", () => {
  const own = `${grid("2.645 1.323")}<NoData>0,0,0</NoData><Style name="s" type="hillshade" zFactor="3.281"/>`;
  expect(loadConfig(configWith({ own, cacheAttributes: 'size="0.5"' })).warnings).toEqual([]);
});

test("a mistyped Path or Catalog leaves the working layer in place, and the log and the status page say why", async () => {
  const [home, bucket] = [folder(), await mockStore({})];
  bucket.fault = (response) => response.writeHead(404).end("<Code>NoSuchBucket</Code>");
  writeGeoTiff(join(home, "ortho/a.tif"), flat(RED.split(",")));
  const config = writeConfig(home, { a: "ortho" });
  const good = readFileSync(config, "utf8");
  const server = await serve(config, asS3(bucket));
  const shown = async () => `${coloursOf(await server.map("a", UTM, boxOf(100, 100), 100, 100))}`;
  for (const [from, to, why] of [
    [/Catalog\b/g, "Catalgo", /config\.xml:6: unknown element Catalgo.*would remove the layer/],
    ["ortho", "s3://orhto", /stays on its old Path, because s3:..orhto cannot be read.*NoSuchBucket/],
    ["ortho", "orhto", /stays on its old Path, because .*orhto cannot be read: there is no such/],
  ]) {
    writeFileSync(config, good.replace(from, to));
    await eventually(`${to} is logged`, () => why.test(server.log));
    expect([await shown(), (await server.get("/status")).text]).toEqual([RED, expect.stringMatching(why)]);
  }
  writeGeoTiff(join(home, "ortho/a.tif"), flat(GREEN.split(",")));
  await eventually("the old folder is still followed", async () => (await shown()) === GREEN);
  writeGeoTiff(join(home, "coming/a.tif"), flat(RED.split(",")));
  renameSync(join(home, "coming"), join(home, "orhto"));
  await eventually("the new folder is taken once it is there", async () => (await shown()) === RED);
  expect((await server.get("/status")).text).not.toMatch(/old Path/);
});

test("backups and partial downloads stay off the map, unless they are named", () => {
  const leftovers = [
    "a.tif.bak",
    "a.tif~",
    "x/a.TIF.OLD",
    "a.tif.old2",
    "a.jp2.part",
    "a.tif.crdownload",
    "a.tif.1",
    "a.tif.0Ba9c3De",
  ];
  const imagery = ["a.tif", "old/a.tif", "a.bak.tif", "scene.001", "sheet.12", "a.ntf.r0"];
  const passing = (include, path = "/imagery") =>
    [...leftovers, ...imagery].filter(pathFilter({ path, include, exclude: [] }));
  expect([passing([]), passing(["**"])]).toEqual([imagery, imagery]);
  expect(passing(["*.tif*"])).toEqual(["a.tif", "old/a.tif", "a.bak.tif"]);
  expect(passing(["*.{bak,old}", "*~"])).toEqual(leftovers.slice(0, 3));
  expect(passing([], "/imagery/a.tif.bak")).toContain("a.tif.bak");
});
