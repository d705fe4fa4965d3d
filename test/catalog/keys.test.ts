import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import sharp from "sharp";
import { expect, test } from "vitest";
import { withoutCredentials } from "../../src/base/urls.js";
import { BASELINE_KEY } from "../../src/cache/layout.js";
import { walkStore } from "../../src/cache/sweep.js";
import { mockStores } from "../io/mock-store.js";
import { inProcessServers } from "../support/engine.js";
import { ALL_CACHES, filesUnder } from "../support/faults.js";
import { geoTiff, writeQuilt } from "../support/geotiff.js";
import { coloursOf, decode, speckle } from "../support/pictures.js";
import { boxOf, flat, NORTH, tileAt, UTM, WEST } from "../support/places.js";
import { skyquilt } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const start = inProcessServers();
const mockStore = mockStores();

const [RED, GREEN, NONE] = ["200,0,0,255", "0,200,0,255", "0,0,0,0"];
const mapIn = (crs) =>
  `/wms?VERSION=1.1.1&REQUEST=GetMap&LAYERS=a&FORMAT=image/png&TRANSPARENT=true&SRS=${crs}&BBOX=${boxOf(100, 100)}&WIDTH=50&HEIGHT=50`;

/** From a server that is started for this alone, and asked twice, so that it stores what it draws. */
async function afterRestart(config, ...urls) {
  const server = await start(config);
  const answers = [];
  for (const url of [...urls, ...urls]) answers.push(await server.get(url));
  const renders = (await server.engine.metrics.renders.get()).values[0].value;
  await server.stop();
  const colours = await Promise.all(
    answers.slice(urls.length).map(async ({ body }) => `${coloursOf(await decode(body))}`),
  );
  return { colours, renders };
}

test("a DefaultCrs that is corrected, or removed, holds after a restart", async () => {
  const [home, imagery] = [folder(), folder()];
  await sharp({ create: { width: 100, height: 100, channels: 3, background: "#c80000" } }).toFile(
    join(imagery, "a.png"),
  );
  writeFileSync(join(imagery, "a.pgw"), [1, 0, 0, -1, WEST + 0.5, NORTH - 0.5].join("\n"));
  const shown = async (setting) => {
    const config = writeConfig(home, { a: [imagery, setting] }, { caches: ALL_CACHES });
    return (await afterRestart(config, mapIn(UTM), mapIn("EPSG:32611"))).colours;
  };
  expect(await shown("<DefaultCrs>EPSG:32611</DefaultCrs>")).toEqual([NONE, RED]);
  expect(await shown(`<DefaultCrs>${UTM}</DefaultCrs>`)).toEqual([RED, NONE]);
  expect(await shown("")).toEqual([NONE, NONE]);
});

test("another URL with the same name, size and ETag shows its own pixels, and a renewed signature redraws nothing", async () => {
  const home = folder();
  const bucket = await mockStore({});
  const files = { old: geoTiff(flat([200, 0, 0, 255])), new: geoTiff(flat([0, 200, 0, 255])) };
  bucket.fault = (response, { url, headers }) => {
    const bytes = files[url.split("/")[1]];
    const [first, last] = headers.range.match(/\d+/g).map(Number);
    const part = bytes.subarray(first, last + 1);
    const range = `bytes ${first}-${first + part.length - 1}/${bytes.length}`;
    return response.writeHead(206, { etag: '"same"', "content-range": range }).end(part);
  };
  const shown = (path) =>
    afterRestart(
      writeConfig(home, { a: `http://${bucket.host}/${path}` }, { caches: ALL_CACHES }),
      mapIn(UTM),
      "/lizardtech/iserv/getimage?cat=a&item=a.tif&oif=png&wid=50",
    );
  expect((await shown("old/a.tif")).colours).toEqual([RED, RED]);
  expect((await shown("new/a.tif?X-Amz-Signature=1")).colours).toEqual([GREEN, GREEN]);
  expect(await shown("new/a.tif?X-Amz-Signature=2")).toEqual({ colours: [GREEN, GREEN], renders: 0 });
});

test("a URL is known by all but its credentials", () => {
  const plain = withoutCredentials("https://example.org/a.tif?id=1");
  for (const more of ["sv=1&se=2&sp=r&sig=3", "Expires=1&Signature=2&Key-Pair-Id=3", "X-Goog-Date=1"])
    expect(withoutCredentials(`https://user:password@example.org/a.tif?id=1&${more}`)).toBe(plain);
  expect(withoutCredentials("https://example.org/a.tif?id=2")).not.toBe(plain);
});

test("settings that do not touch a PNG tile leave it stored across a restart", async () => {
  const [home, imagery] = [folder(), folder()];
  writeQuilt(imagery, [0, 50, 100], [0, 100], speckle);
  const rendersWith = async (more) =>
    (
      await afterRestart(
        writeConfig(home, { a: imagery }, { caches: ALL_CACHES, ...more }),
        `/tiles/a/${tileAt(50, 50, 16).path}.png`,
      )
    ).renders;
  expect(await rendersWith({})).toBe(1);
  const base = '<Gdal processes="2"/><CustomCrs code="EPSG:990001">+proj=utm +zone=11 +datum=WGS84</CustomCrs>';
  expect(await rendersWith({ base, globals: "<JpegQuality>60</JpegQuality>" })).toBe(0);
});

test("overviews are built again when Resampling changes, and are not said to be done before", async () => {
  const [home, imagery] = [folder(), folder()];
  writeQuilt(imagery, [0, 100, 200, 300], [0, 100, 200], speckle);
  const config = writeConfig(home, { a: [imagery, "<Resampling>bilinear</Resampling>"] });
  const server = await start(config);
  const { engine } = server;
  const { overview } = engine.metrics.caches;
  const built = overview.stored;
  writeFileSync(config, readFileSync(config, "utf8").replace("bilinear", "cubic"));
  const reloading = server.reload(config);
  const { done, total } = engine.overviews.progress("a");
  await reloading;
  expect([built > 0, done < total, overview.stored]).toEqual([true, true, 2 * built]);
});

test("pruning all that is old leaves what the keys of the rest depend on", async () => {
  const [home, imagery] = [folder(), folder()];
  writeQuilt(imagery, [0, 100], [0, 100], speckle);
  const config = writeConfig(home, { a: imagery }, { caches: ALL_CACHES });
  await afterRestart(config, mapIn(UTM));
  const leftBy = async (...words) => {
    await skyquilt("cache", config, ...words);
    return filesUnder(join(home, "cache")).map(({ path }) => basename(path));
  };
  expect([await leftBy("prune", "--older-than", "0"), await leftBy("clear")]).toEqual([[BASELINE_KEY], []]);
});

test("in a crowded cache, a changed file's overviews lose their precedence, and no others do", async () => {
  const [home, imagery] = [folder(), folder()];
  const cuts = Array.from({ length: 17 }, (_, i) => 32 * i);
  writeQuilt(imagery, cuts, cuts, speckle);
  const stored = (root) => {
    const found = { retired: [], current: [], bytes: 0 };
    walkStore(join(root, "cache"), ({ path, kind, isRetired, bytes }) => {
      found.bytes += bytes;
      if (kind === "overview") found[isRetired ? "retired" : "current"].push(basename(path));
    });
    return { ...found, retired: found.retired.sort(), current: found.current.sort() };
  };
  const catalogs = { a: imagery, b: imagery };
  await (await start(writeConfig(home, catalogs))).stop();
  const before = stored(home);
  writeFileSync(join(imagery, "row0/0.tif"), geoTiff(flat([200, 0, 0], 32, 32)));
  const fresh = folder();
  await (await start(writeConfig(fresh, catalogs))).stop();
  const { current } = stored(fresh);
  const retired = before.current.filter((name) => !current.includes(name));
  expect([retired.length > 0, retired.length < current.length]).toEqual([true, true]);

  const size = Math.ceil((1.6 * before.bytes) / 2 ** 20);
  await start(writeConfig(home, catalogs, { cacheAttributes: `size="${size}"` }));
  await eventually("they are retired", () => stored(home).retired.length >= retired.length);
  expect(stored(home)).toMatchObject({ current, retired });
});
