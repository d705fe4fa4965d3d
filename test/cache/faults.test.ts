import { existsSync, mkdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { kindFolder, layerFolder } from "../../src/cache/layout.js";
import { ALL_CACHES, filesUnder, withFaults } from "../support/faults.js";
import { writeQuilt } from "../support/geotiff.js";
import { speckle } from "../support/pictures.js";
import { skyquilt } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();
const imagery = folder();
const PIXEL_CACHES = ALL_CACHES.replace('<ResponseCache enabled="true"/>', "");

const REQUESTS = [
  ...["16/10376/25703.png", "17/20753/51406.jpg", "15/5188/12851.png", "11/324/803.png"].map(
    (tile) => (server) => server.get(`/tiles/q/${tile}`),
  ),
  (server) => server.getMap("q", "EPSG:32610", [500_100, 3_999_300, 500_900, 3_999_900], 800, 600),
  (server) => server.getImage({ cat: "q", item: "row0/1.tif", lev: 1 }),
];
const answers = (server) => Promise.all(REQUESTS.map(async (ask) => (await ask(server)).body.toString("base64")));
const sweepMap = (server, i) =>
  server.getMap(
    "q",
    "EPSG:32610",
    [500_000 + (i % 4) * 400, 3_999_600 - (i >> 2) * 400, 500_400 + (i % 4) * 400, 4_000_000 - (i >> 2) * 400],
    400,
    400,
  );
let clean;

function setUp(options = {}) {
  const config = writeConfig(folder(), { q: imagery }, { caches: ALL_CACHES, ...options });
  return { config, root: join(dirname(config), "cache") };
}

beforeAll(async () => {
  writeQuilt(imagery, [0, 800, 1600], [0, 800, 1600], speckle);
  clean = await answers(await serve(setUp().config));
  expect(new Set(clean).size).toBe(REQUESTS.length);
});

test("after SIGKILL in the middle of writing, the answers are a clean run's", async () => {
  const { config, root } = setUp();
  const victim = await serve(config);
  const load = Promise.allSettled([answers(victim), ...Array.from({ length: 16 }, (_, i) => sweepMap(victim, i))]);
  await eventually("blocks are being written", () => existsSync(root) && filesUnder(root).length > 12);
  await victim.stop("SIGKILL");
  await load;
  expect(await answers(await serve(config))).toEqual(clean);
});

test("files cut to nothing, cut in half, flipped or swapped change no answer", async () => {
  const { config, root } = setUp();
  const flip = ({ path, size }, i) => {
    const bytes = readFileSync(path);
    bytes[[0, 5, 9, 20, size >> 1, size - 1][i % 6]] ^= 1 << (i % 8);
    writeFileSync(path, bytes);
  };
  const swap = ({ path }, i, all) => writeFileSync(path, readFileSync(all[(i + 1) % all.length].path));
  let server = await serve(config);
  await answers(server);
  for (const damage of [
    ({ path }) => truncateSync(path),
    ({ path, size }) => truncateSync(path, size >> 1),
    flip,
    swap,
  ]) {
    await server.stop();
    const files = filesUnder(root);
    expect(new Set(files.map(({ path }) => dirname(dirname(path)))).size).toBe(6);
    files.forEach(damage);
    server = await serve(config);
    expect(await answers(server)).toEqual(clean);
  }
});

test("when the root is deleted under load, the answers stay right and caching resumes", async () => {
  const { config, root } = setUp({ caches: PIXEL_CACHES });
  const server = await serve(config);
  for (let round = 0; round < 4; round++) {
    const load = answers(server);
    await eventually("the root is deleted", () => {
      try {
        return rmSync(root, { recursive: true, force: true }) === undefined;
      } catch {
        return false;
      }
    });
    expect(await load).toEqual(clean);
  }
  await answers(server);
  rmSync(root, { recursive: true, force: true, maxRetries: 5 });
  expect(await answers(server)).toEqual(clean);
  expect(filesUnder(root).length).toBeGreaterThan(20);
});

test.each(["ENOSPC", "EROFS"])(
  "a disk that refuses every write with %s from the start is reported, and not for each block",
  async (refuse) => {
    const { config, root } = setUp();
    const server = await serve(config, withFaults({ root, refuse }));
    expect([await answers(server), await answers(server)]).toEqual([clean, clean]);
    await server.logs(`cannot write to the disk cache at ${root} (${refuse})`);
    expect(server.log.match(/cannot write/g).length).toBeLessThanOrEqual(2);
  },
);

test("a root that is a plain file is left alone", async () => {
  const { config, root } = setUp();
  writeFileSync(root, "mine");
  expect(await answers(await serve(config))).toEqual(clean);
  expect(readFileSync(root, "utf8")).toBe("mine");
});

test("failing the first file operation, then the second, and so on, changes no answer", async () => {
  const { config, root } = setUp({
    caches: `${PIXEL_CACHES.replaceAll("/>", ' tileWidth="512" tileHeight="512"/>')}<ResponseCache enabled="true" memory="0"/>`,
    base: '<ImageManager tileMemory="0.001"/>',
  });
  // Overviews that are built meanwhile would take the faults that are meant for the request.
  expect((await skyquilt("index", config)).code).toBe(0);
  const faultFile = join(dirname(config), "fault");
  const server = await serve([config, "--workers", "1"], withFaults({ root, faultFile }));
  const tile = "/tiles/q/17/20753/51406.jpg";
  const isAnswer = ({ path }) => path.includes("response") && !path.endsWith(".tmp");
  const kinds = new Set();
  for (const emptied of [["image", "index", "warp", "response"], ["response"], []]) {
    for (let operation = 1; ; operation++) {
      expect(operation).toBeLessThan(200);
      // The folders go too, since each round must make the same operations for none to be passed over.
      for (const kind of emptied) rmSync(kindFolder(root, layerFolder("q"), kind), { recursive: true, force: true });
      writeFileSync(faultFile, "");
      expect((await server.get(tile, {}, { "x-fail-at": String(operation) })).body.toString("base64")).toBe(clean[1]);
      await server.get("/healthz", {}, { "x-fail-at": "-1" });
      // It is written after it is sent, and would otherwise land in the emptied cache.
      await eventually("the answer is stored", () => filesUnder(root).some(isAnswer));
      const fault = readFileSync(faultFile, "utf8");
      if (!fault) break;
      kinds.add(fault);
    }
  }
  expect([...kinds]).toEqual(
    expect.arrayContaining(["openSync", "readSync", "fstatSync", "mkdirSync", "writeFileSync", "renameSync"]),
  );
});

test("a source that fails to read gives an answer marked no-store, and nothing of it is kept", async () => {
  const { config } = setUp();
  const server = await serve([config, "--workers", "1"], withFaults({ root: imagery }));
  await eventually(
    "the overviews are built",
    async () => (await server.metric('skyquilt_overview_blocks_total{result="stored"}')) > 0,
  );
  const tile = "/tiles/q/17/20753/51406.jpg";
  const holed = await server.get(tile, {}, { "x-fail-at": "1" });
  expect([holed.status, holed.headers.get("cache-control")]).toEqual([200, "no-store"]);
  const again = await server.get(tile, {}, { "if-none-match": holed.headers.get("etag") });
  expect(again.body.toString("base64")).toBe(clean[1]);
});

test("two servers on one small root stay within a tenth of its size, and delete only their own files", async () => {
  const { config, root } = setUp({ cacheAttributes: 'size="3.5"' });
  const strangers = [join(root, "notes.txt"), join(root, "skyquilt-1", "notes.txt")];
  mkdirSync(dirname(strangers[1]), { recursive: true });
  for (const path of strangers) writeFileSync(path, "mine");
  const pair = await Promise.all([serve(config), serve(config)]);
  let peak = 0;
  for (let i = 0; i < 32; i++) {
    await Promise.all(pair.map((server, which) => sweepMap(server, (i + which * 8) % 16)));
    peak = Math.max(
      peak,
      filesUnder(root).reduce((sum, { size }) => sum + size, 0),
    );
  }
  const storedBlocks = await Promise.all(
    pair.flatMap((server) => [server.blocks("image", "stored"), server.blocks("index", "stored")]),
  );
  expect(storedBlocks.reduce((a, b) => a + b) * 120_000).toBeGreaterThan(4 * 3.5 * 2 ** 20);
  expect(peak).toBeLessThan(1.1 * 3.5 * 2 ** 20);
  for (const server of pair) expect(await answers(server)).toEqual(clean);
  expect(strangers.every(existsSync)).toBe(true);
});
