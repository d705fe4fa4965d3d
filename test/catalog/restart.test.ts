import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { BlockStore } from "../../src/cache/block-store.js";
import { Budget } from "../../src/cache/budget.js";
import { loadBaseline } from "../../src/catalog/keys/baseline.js";
import { StoredIndex } from "../../src/catalog/scan/stored-index.js";
import { loadConfig } from "../../src/config/load.js";
import { filesUnder, withFaults } from "../support/faults.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { itemAt } from "../support/items.js";
import { coloursOf, decode, painted } from "../support/pictures.js";
import { skyquilt } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";
import { graticule, pngOf, rpcAuxiliary, sceneRpcs } from "../support/warping.js";

const folder = scratchFolders();
const serve = servers();

test("a change is stored without the base, and changes that belong to another base are passed over", async () => {
  const root = folder();
  const [catalog] = loadConfig(writeConfig(folder(), { a: folder() })).settings.catalogs;
  const store = new BlockStore({ root, size: 2 ** 30, budget: new Budget(2 ** 30).shared, isBatch: true }, () => {});
  const baseline = loadBaseline(store, catalog, undefined);
  const start = async () => {
    const stored = new StoredIndex(store, catalog, baseline, baseline.readers);
    const { index } = await stored.load();
    return {
      versions: Object.fromEntries(
        Array.from(index.paths(), (path) => [path, index.find(path).assets[0].file.version]),
      ),
      save(versions) {
        for (const [path, version] of Object.entries(versions))
          index.set(path, version && itemAt(path, [0, 1, 0, 0, 0, -1], { version, width: Number(version) }));
        stored.save(index.log, index.snapshot().items);
        return stored.saved;
      },
    };
  };
  const entries = () => new Map(filesUnder(root).map(({ path }) => [path, readFileSync(path)]));
  const all = (version) => Object.fromEntries(Array.from({ length: 100 }, (_, i) => [`${i}.tif`, version]));

  await (await start()).save(all("1"));
  const before = entries();
  await (await start()).save({ "1.tif": "2", "2.tif": undefined, 'a "b"\n.tif': "3" });
  await (await start()).save({ "3.tif": "4" });
  const changed = { ...all("1"), "1.tif": "2", "2.tif": undefined, "3.tif": "4", 'a "b"\n.tif': "3" };
  expect((await start()).versions).toEqual(changed);
  const written = [...entries()].filter(([path, bytes]) => !before.get(path)?.equals(bytes));
  expect(written.map(([path]) => before.has(path))).toEqual([false]);

  await (await start()).save(all("5"));
  writeFileSync(...written[0]);
  expect((await start()).versions).toEqual({ ...all("5"), 'a "b"\n.tif': "3" });
});

test("a restart on slow storage serves the stored index, but lets nothing be kept until it has been checked", async () => {
  const imagery = folder();
  const write = (i, grey) =>
    writeGeoTiff(
      join(imagery, `${String(i).padStart(3, "0")}/a.tif`),
      painted(4, 4, () => [grey, grey, grey]),
      { west: 500_000 + 4 * i },
    );
  for (let i = 0; i < 200; i++) write(i, 7);
  const settings = '<CacheControl maxAge="60"/>';
  const config = writeConfig(folder(), { a: [imagery, settings] });
  expect((await skyquilt("index", config)).code).toBe(0);
  write(200, 9);
  const slowFile = join(dirname(config), "slow");
  const start = (options) => {
    writeFileSync(slowFile, "");
    return serve([config, "--workers", "1"], withFaults({ root: imagery, slowFile }), options);
  };
  const shown = async (server) => {
    const { headers, body } = await server.getMap("a", "EPSG:32610", [500_796, 3_999_996, 500_804, 4_000_000], 8, 4);
    return [headers.get("cache-control"), ...coloursOf(await decode(body))];
  };

  const server = await start({});
  await server.logs("a: serving the stored index while its 200 files are checked");
  expect(await shown(server)).toEqual(["no-store", "0,0,0,0", "7,7,7,255"]);
  expect((await server.getImage({ cat: "a", item: "199/a.tif" })).headers.get("cache-control")).toBe("no-store");
  rmSync(slowFile);
  await eventually("all is checked", async () => (await shown(server))[0] !== "no-store");
  expect(await shown(server)).toEqual(["public, max-age=60", "7,7,7,255", "9,9,9,255"]);
  await server.stop();

  // The stored index holds a file that is now excluded.
  writeConfig(dirname(config), { a: [imagery, `${settings}<Exclude>199</Exclude>`] });
  const edited = await start({ isHealthy: false });
  await eventually("it has waited longer than before", () => readFileSync(slowFile).length > 16);
  expect((await edited.get("/healthz")).text).toBe("scanning\n");
  rmSync(slowFile);
  await eventually("it is healthy", async () => (await edited.get("/healthz")).status === 200);
  expect(await shown(edited)).toEqual(["public, max-age=60", "0,0,0,0", "9,9,9,255"]);
});

test("no map of a raw scene may be kept until its terrain has been checked", async () => {
  const [scenes, terrain] = [folder(), folder()];
  const scene = { longitude: -123, latitude: 36.14, height: 7, pixels: 40, metres: 1.5 };
  writeFileSync(join(scenes, "a.png"), await pngOf(graticule(40, 40)));
  writeFileSync(join(scenes, "a.png.aux.xml"), rpcAuxiliary(sceneRpcs(scene)));
  const heights = painted(4, 4, () => [7, 7, 7]);
  for (let i = 0; i < 200; i++) writeGeoTiff(join(terrain, `${i}/a.tif`), heights, { west: 500_000 + 4 * i });
  const config = writeConfig(folder(), {
    raw: [scenes, '<Terrain>dem</Terrain><CacheControl maxAge="60"/>'],
    dem: terrain,
  });
  expect((await skyquilt("index", config)).code).toBe(0);
  const slowFile = join(dirname(config), "slow");
  writeFileSync(slowFile, "");

  const server = await serve([config, "--workers", "1"], withFaults({ root: terrain, slowFile }));
  const cacheControl = async () =>
    (await server.getMap("raw", "EPSG:32610", [499_900, 3_999_400, 500_100, 3_999_600], 8, 8)).headers.get(
      "cache-control",
    );
  await server.logs("dem: serving the stored index while its 200 files are checked");
  expect(await cacheControl()).toBe("no-store");
  rmSync(slowFile);
  await eventually("the terrain is checked", async () => (await cacheControl()) === "public, max-age=60");
});
