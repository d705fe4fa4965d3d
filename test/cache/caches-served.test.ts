import { readdirSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { ALL_CACHES } from "../support/faults.js";
import { writeGeoTiff, writeQuilt } from "../support/geotiff.js";
import { painted, speckle, waves } from "../support/pictures.js";
import { scratchFolders } from "../support/scratch.js";
import { servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();
const UTM = "EPSG:32610";
const MERCATOR_BOX = [-13692270, 4320120, -13691770, 4320490];
const catalogs = { one: folder(), mixed: folder() };
const KINDS = ["image", "index", "warp"];
const stored = (server) => Promise.all(KINDS.map((kind) => server.blocks(kind, "stored")));
const configWith = (caches) => writeConfig(folder(), catalogs, { caches });

const SCENE = { cat: "one", item: "a.tif", rgn: [0.15, 0.15, 0.45, 0.45], wid: 300, hei: 300 };
const item = (server, more = {}) => server.getImage({ ...SCENE, ...more });
const native = (server, side = 300) => server.getMap("one", UTM, [500_150, 3_999_550, 500_450, 3_999_850], side, side);
const warped = (server, width = 400) => server.getMap("one", "EPSG:3857", MERCATOR_BOX, width, width * 0.75);

beforeAll(() => {
  writeGeoTiff(join(catalogs.one, "a.tif"), painted(1000, 1000, speckle));
  writeQuilt(catalogs.mixed, [0, 301, 600], [0, 255, 500], waves, { west: 500_003, north: 4_000_001 });
  const collared = painted(200, 150, (x, y) => (x + y < 90 ? [0, 0, x % 3] : speckle(x, y)));
  writeGeoTiff(join(catalogs.mixed, "z.tif"), collared, { west: 500_200.3, north: 3_999_900.6, noData: 0 });
  writeGeoTiff(join(catalogs.mixed, "coarse.tif"), painted(99, 99, speckle), { west: 500_400, size: 3.3 });
});

test("the Image cache holds single images' pixels, by utility and maxMag", async () => {
  const server = await serve(configWith('<ImagePixelCache enabled="true" utility=".26"/>'));
  await item(server, { wid: 600, hei: 600, method: "scale" });
  expect(await stored(server)).toEqual([0, 0, 0]);
  await item(server);
  expect(await stored(server)).toEqual([1, 0, 0]);
});

test("the Index cache holds the mosaic's, and not for an item or above maxMag", async () => {
  const server = await serve(configWith('<IndexPixelCache enabled="true" maxMag="0.5"/>'));
  await item(server, { wid: 150, hei: 150 });
  await native(server);
  expect(await stored(server)).toEqual([0, 0, 0]);
  await native(server, 150);
  expect(await stored(server)).toEqual([0, 4, 0]);
});

test("the Warp cache fills only on requests that reproject, and not on enlargements", async () => {
  const server = await serve(configWith('<WarpPixelCache enabled="true"/>'));
  await Promise.all([item(server), native(server), warped(server, 2000)]);
  expect(await stored(server)).toEqual([0, 0, 0]);
  await warped(server);
  expect((await stored(server)).map(Math.sign)).toEqual([0, 0, 1]);
});

test("the caches work together, and all survive a restart", async () => {
  const config = configWith(ALL_CACHES.replace('<ResponseCache enabled="true"/>', ""));
  const ask = async (server) => [(await item(server)).body, (await native(server)).body, (await warped(server)).body];
  const first = await serve(config);
  await item(first);
  expect(await stored(first)).toEqual([9, 0, 0]);
  await native(first);
  expect(await stored(first)).toEqual([9, 9, 0]);
  const cold = await ask(first);
  expect(await first.stop()).toBe(0);

  const second = await serve(config);
  expect(await ask(second)).toSatisfy((warm) => warm.every((body, i) => body.equals(cold[i])));
  expect(await stored(second)).toEqual([0, 0, 0]);
  for (const kind of KINDS)
    expect([await second.blocks(kind, "miss"), Math.sign(await second.blocks(kind, "hit"))]).toEqual([0, 1]);
  expect(readdirSync(catalogs.one)).toEqual(["a.tif"]);
});

test("any map is the same bytes cold and warm, and with the Image and Index caches on or off", async () => {
  const odd =
    '<ImagePixelCache enabled="true" tileWidth="97" tileHeight="61" utility=".5"/><IndexPixelCache enabled="true" tileWidth="130" tileHeight="70"/>';
  const warp = (more) => `<WarpPixelCache enabled="true" ${more}/>`;
  const [off, on, warpA, warpB] = await Promise.all(
    ["", odd, warp('utility="1"'), odd + warp('tileWidth="111" tileHeight="77"')].map((caches) =>
      serve([configWith(caches), "--workers", "1"]),
    ),
  );
  const views = fc.record({
    isWarped: fc.boolean(),
    east: fc.integer({ min: -200, max: 500 }),
    south: fc.integer({ min: -200, max: 400 }),
    size: fc.constantFrom(0.37, 1, 1.3, 2, 2.9, 7, 19, 70),
    width: fc.integer({ min: 1, max: 260 }),
    height: fc.integer({ min: 1, max: 200 }),
  });
  await fc.assert(
    fc.asyncProperty(views, async ({ isWarped, east, south, size, width, height }) => {
      const [x, y] = isWarped ? [-13692297 + east, 4320520 - south] : [500_000 + east, 4_000_000 - south];
      const box = [x, y - height * size, x + width * size, y];
      const ask = async (server) =>
        (await server.getMap("mixed", isWarped ? "EPSG:3857" : UTM, box, width, height)).body.toString("base64");
      const plain = await ask(off);
      expect(plain).toMatch(/^iVBOR/);
      expect([await ask(on), await ask(on)]).toEqual([plain, plain]);
      const cold = await ask(warpA);
      expect([await ask(warpA), await ask(warpB), await ask(warpB)]).toEqual([cold, cold, cold]);
    }),
    { seed: 7, numRuns: 60 },
  );
  expect((await stored(warpB)).map(Math.sign)).toEqual([1, 1, 1]);
});

test("the response cache keeps tiles at once and maps when repeated, in memory and on disk", async () => {
  const config = configWith('<ResponseCache enabled="true"/>');
  const server = await serve(config);
  const renders = (of = server) => of.metric("skyquilt_renders_total");
  const tile = "/tiles/one/16/10376/25703.jpg";
  const [first, second] = [await server.get(tile), await server.get(tile)];
  expect(await renders()).toBe(1);
  expect(second.body.equals(first.body)).toBe(true);
  const lasting = ({ headers }) => [...headers].filter(([name]) => name !== "date");
  expect(lasting(second)).toEqual(lasting(first));
  expect((await server.get(tile, {}, { "if-none-match": first.headers.get("etag") })).status).toBe(304);
  for (let i = 0; i < 3; i++) await native(server);
  expect(await renders()).toBe(3);
  await server.stop();

  const restarted = await serve(config);
  expect((await restarted.get(tile)).body.equals(first.body)).toBe(true);
  expect((await native(restarted)).status).toBe(200);
  expect(await renders(restarted)).toBe(0);
});
