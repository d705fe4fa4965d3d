import {
  appendFileSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, describe, expect, test } from "vitest";
import { ALL_CACHES, withFaults } from "../support/faults.js";
import { geoTiff, writeGeoTiff } from "../support/geotiff.js";
import { decode, painted, pixelAt } from "../support/pictures.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();
const grey = (value) => painted(400, 400, () => [value, value, value]);
const HERE = { west: 500_000, north: 4_000_000 };
const FAR = { west: 700_000, north: 4_000_000 };
/** The promise is 5 s. Tests wait longer, because the machine may be busy; the soak benchmark measures it. */
const PATIENCE_MS = 20_000;

/** The middle of HERE, from full resolution out to the overviews: as a tile, and as maps with and without reprojection. */
async function views(server, layer) {
  const around = ([x, y], half) => [x - half, y - half, x + half, y + half];
  const answers = await Promise.all([
    server.get(`/tiles/${layer}/17/20753/51406.png`),
    ...[32, 500, 2000].flatMap((half) => [
      server.getMap(layer, "EPSG:32610", around([500_200, 3_999_800], half), 65, 65),
      server.getMap(layer, "EPSG:3857", around([-13692050, 4320270], half), 65, 65),
    ]),
  ]);
  const middles = await Promise.all(
    answers.map(async ({ body }, i) => pixelAt(await decode(body), i ? 32 : 128, i ? 32 : 128)),
  );
  return {
    shown: [...new Set(middles.map(([value, , , alpha]) => (alpha ? value : "nothing")))].join(),
    etags: answers.map(({ headers }) => headers.get("etag")),
  };
}

const shows = (server, layer, value) =>
  eventually(`${layer} shows ${value}`, async () => (await views(server, layer)).shown === String(value), PATIENCE_MS);

describe("with every cache warm", () => {
  const names = ["added", "removed", "renamed", "overwritten", "copied", "lost", "relinked", "apart"];
  const dirs = Object.fromEntries(names.map((name) => [name, folder("imagery")]));
  const link = join(folder(), "current");
  let server;

  beforeAll(async () => {
    for (const dir of Object.values(dirs)) {
      writeGeoTiff(join(dir, "a.tif"), grey(10), HERE);
      writeGeoTiff(join(dir, "far.tif"), grey(99), FAR);
    }
    symlinkSync(dirs.relinked, link, "junction");
    server = await serve(writeConfig(folder(), { ...dirs, relinked: link }, { caches: ALL_CACHES }));
  });

  async function change(layer, act, value) {
    await views(server, layer);
    await views(server, layer);
    const before = await views(server, layer);
    expect(before.shown).toBe("10");
    await act(dirs[layer]);
    await shows(server, layer, value);
    expect((await views(server, layer)).etags.filter((etag) => before.etags.includes(etag))).toEqual([]);
  }

  test.concurrent("a file added in a new subfolder shows", () =>
    change("added", (dir) => writeGeoTiff(join(dir, "new/deep/b.tif"), grey(20), HERE), 20));

  test.concurrent("a removed file goes", () => change("removed", (dir) => rmSync(join(dir, "a.tif")), "nothing"));

  test.concurrent("a file renamed into place shows", () =>
    change(
      "renamed",
      (dir) => renameSync(writeGeoTiff(join(dir, "../next.tif"), grey(30), HERE), join(dir, "a.tif")),
      30,
    ));

  test.concurrent("a file overwritten with one of the same size and date shows", () =>
    change(
      "overwritten",
      (dir) => {
        const { atime, mtime } = statSync(join(dir, "a.tif"));
        utimesSync(writeGeoTiff(join(dir, "a.tif"), grey(40), HERE), atime, mtime);
      },
      40,
    ));

  test.concurrent("a half-copied file disturbs nothing, and shows when it is complete", () =>
    change(
      "copied",
      async (dir) => {
        const [bytes, before] = [geoTiff(grey(50), HERE), await views(server, "copied")];
        writeFileSync(join(dir, "b.tif"), bytes.subarray(0, 200_000));
        await eventually("it is reported", () => server.log.includes("copied: b.tif is skipped"), PATIENCE_MS);
        expect(await views(server, "copied")).toEqual(before);
        appendFileSync(join(dir, "b.tif"), bytes.subarray(200_000));
      },
      50,
    ));

  test.concurrent("a link to the catalog's folder can be turned to another", () =>
    change(
      "relinked",
      (dir) => {
        writeGeoTiff(join(dir, "../next/a.tif"), grey(60), HERE);
        rmSync(link);
        symlinkSync(join(dir, "../next"), link, "junction");
      },
      60,
    ));

  test.concurrent("a folder that vanishes for a while empties nothing and poisons nothing", async () => {
    await views(server, "lost");
    const before = await views(server, "lost");
    renameSync(dirs.lost, `${dirs.lost}-away`);
    await eventually("it is reported", () => server.log.includes("lost: ./ is skipped"), PATIENCE_MS);
    expect(await views(server, "lost")).toEqual(before);
    const cold = () => server.getMap("lost", "EPSG:32610", [700_000, 3_999_600, 700_400, 4_000_000], 400, 400);
    expect((await cold()).headers.get("cache-control")).toBe("no-store");
    renameSync(`${dirs.lost}-away`, dirs.lost);
    expect(pixelAt(await decode((await cold()).body), 200, 200)).toEqual([99, 99, 99, 255]);
  });

  test("blocks and ETags elsewhere are untouched by a change", async () => {
    const far = (width) =>
      server.getMap("apart", "EPSG:32610", [700_000, 3_999_600, 700_000 + width, 4_000_000], width, 400);
    const etag = (await far(400)).headers.get("etag");
    await change(
      "apart",
      (dir) =>
        writeGeoTiff(join(dir, "0.tif"), grey(70), { ...HERE, west: 400_000 }) &&
        writeGeoTiff(join(dir, "a.tif"), grey(70), HERE),
      70,
    );
    const [hits, misses] = [await server.blocks("index", "hit"), await server.blocks("index", "miss")];
    expect((await far(400)).headers.get("etag")).toBe(etag);
    await far(399);
    expect(await server.blocks("index", "miss")).toBe(misses);
    expect(await server.blocks("index", "hit")).toBeGreaterThan(hits);
  });
});

test.concurrent("where no change events come, the sweep finds the change", async () => {
  const dir = folder();
  writeGeoTiff(join(dir, "a.tif"), grey(10), HERE);
  const config = writeConfig(folder(), { share: [dir, '<SpatialIndex sweep="1"/>'] }, { caches: ALL_CACHES });
  const server = await serve(config, withFaults({ noEvents: true }));
  await shows(server, "share", 10);
  writeGeoTiff(join(dir, "sub/b.tif"), grey(20), HERE);
  await shows(server, "share", 20);
});

test.concurrent("a change made while the server was down shows at once", async () => {
  const dir = folder();
  writeGeoTiff(join(dir, "a.tif"), grey(10), HERE);
  const config = writeConfig(folder(), { layer: dir }, { caches: ALL_CACHES });
  const first = await serve(config);
  await shows(first, "layer", 10);
  await first.stop();
  writeGeoTiff(join(dir, "a.tif"), grey(20), HERE);
  expect((await views(await serve(config), "layer")).shown).toBe("20");
});

test.concurrent("a saved config applies with no dropped request, and a bad edit leaves the old one serving", async () => {
  const [old, next] = [folder(), folder()];
  writeGeoTiff(join(old, "a.tif"), grey(10), HERE);
  writeGeoTiff(join(next, "a.tif"), grey(20), HERE);
  const config = writeConfig(folder(), { layer: old }, { caches: ALL_CACHES });
  const good = readFileSync(config, "utf8");
  const server = await serve(config);
  const statuses = new Set();
  let isDone = false;
  const load = (async () => {
    for (let i = 0; i < 3000 && !isDone; i++, await sleep(10)) {
      statuses.add(
        (await server.getMap("layer", "EPSG:32610", [500_000, 3_999_600 + i / 100, 500_400, 4_000_000], 32, 32)).status,
      );
    }
  })();

  writeFileSync(config, good.replace("<Globals>", "<Globals><JpegQuality>101</JpegQuality>").replace(old, next));
  await eventually(
    "the mistake is reported",
    () => server.log.includes(`${config}:5: JpegQuality is "101"`),
    PATIENCE_MS,
  );
  expect((await views(server, "layer")).shown).toBe("10");
  writeFileSync(config, good.replace(old, next).replace('root="cache"', 'root="other"'));
  await shows(server, "layer", 20);
  if (process.platform !== "win32") {
    const reloads = server.log.match(/read again/g).length;
    server.child.kill("SIGHUP");
    await eventually("SIGHUP reloads", () => server.log.match(/read again/g).length > reloads, PATIENCE_MS);
  }
  isDone = true;
  await load;
  expect([...statuses]).toEqual([200]);
});
