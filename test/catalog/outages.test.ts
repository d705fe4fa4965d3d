import { expect, test } from "vitest";
import { asS3, mockStores } from "../io/mock-store.js";
import { geoTiff } from "../support/geotiff.js";
import { coloursOf, decode, painted } from "../support/pictures.js";
import { EVERY_CACHE } from "../support/places.js";
import { attempt, BIN } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";
import { graded, ground, square } from "./seams/support.js";

const folder = scratchFolders();
const serve = servers();
const startStore = mockStores();
const COUNT = 20;
const flat = painted(4, 4, () => [7, 7, 7]);
const failing = (status, isHit) => (response, request) => isHit(request.url) && response.writeHead(status).end();
const isListing = (url) => url.includes("list-type");

async function site() {
  const files = Array.from({ length: COUNT }, (_, i) => [`${i}.tif`, geoTiff(flat, { west: 500_000 + 4 * i })]);
  const store = await startStore(Object.fromEntries(files));
  const config = writeConfig(folder(), {
    a: ["s3://imagery", '<CacheControl maxAge="86400"/><SpatialIndex sweep="3600"/>'],
  });
  return {
    store,
    start: () => serve([config, "--workers", "1"], asS3(store), { isHealthy: false }),
    index: () => attempt(process.execPath, [BIN, "index", config], { env: { ...process.env, ...asS3(store) } }),
  };
}

const getMap = (server) =>
  server.getMap("a", "EPSG:32610", [500_000, 3_999_996, 500_000 + 4 * COUNT, 4_000_000], 80, 4);

async function expectHealth(server, status, text) {
  await eventually(`/healthz says ${text}`, async () => {
    const health = await server.get("/healthz");
    return health.status === status && health.text.startsWith(text);
  });
}

async function expectWhole(server) {
  await expectHealth(server, 200, "ok");
  const { headers, body } = await getMap(server);
  expect([headers.get("cache-control"), coloursOf(await decode(body))]).toEqual([
    "public, max-age=86400",
    ["7,7,7,255"],
  ]);
}

test("files that a scan could not read return with no new listing, and until then no map may be kept", async () => {
  const { store, start } = await site();
  store.fault = failing(500, (url) => !isListing(url));
  const server = await start();
  await expectHealth(server, 503, `${COUNT} files or folders could not be read`);
  expect((await getMap(server)).headers.get("cache-control")).toBe("no-store");

  store.fault = failing(500, (url) => url.endsWith("/3.tif"));
  await expectHealth(server, 200, "degraded: 1 files");
  const { headers, body } = await getMap(server);
  expect([headers.get("cache-control"), coloursOf(await decode(body))]).toEqual(["no-store", ["0,0,0,0", "7,7,7,255"]]);
  expect((await server.getImage({ cat: "a", item: "3.tif" })).status).toBe(503);
  expect((await server.getImage({ cat: "a", item: "4.tif" })).headers.get("cache-control")).toContain("max-age");

  store.fault = undefined;
  await expectWhole(server);
  expect(store.requests.filter(({ url }) => isListing(url))).toHaveLength(1);
});

test("index fails until it has read everything, and what it stored outlives a start with the store down", async () => {
  const { store, start, index } = await site();
  store.fault = failing(403, (url) => url.endsWith("/3.tif"));
  expect(await index()).toMatchObject({ code: 1, stderr: expect.stringMatching(/the first is a: 3.tif: .* 403/) });
  store.fault = undefined;
  expect(await index()).toMatchObject({ code: 0, stdout: `a: ${COUNT} files indexed, 0 skipped\n` });

  store.fault = failing(500, () => true);
  const server = await start();
  await expectHealth(server, 503, "1 files or folders");
  // So the files can return only from the stored index.
  store.fault = failing(403, (url) => !isListing(url));
  await expectHealth(server, 200, "ok");
  expect(JSON.parse((await server.get("/status.json")).text).catalogs).toMatchObject([{ files: COUNT, skipped: 0 }]);
});

test("until a colour correction is known, no map is kept, though all its own pixels can be read", async () => {
  const sheet = (west, gain) =>
    geoTiff(
      graded(
        painted(128, 128, (x, y) => ground(west + x, y)),
        [gain, gain, gain],
      ),
      { west: 500_000 + west },
    );
  const store = await startStore({ "0.tif": sheet(0, 0.8), "1.tif": sheet(64, 1.2) });
  const home = folder();
  const configWith = (more) => writeConfig(home, { a: ["s3://imagery", more] }, { caches: EVERY_CACHE });
  const env = { ...process.env, ...asS3(store) };
  expect(await attempt(process.execPath, [BIN, "index", configWith("")], { env })).toMatchObject({ code: 0 });

  store.fault = failing(500, (url) => url.endsWith("/1.tif"));
  const server = await serve([configWith("<ColorBalance>true</ColorBalance>"), "--workers", "1"], asS3(store));
  const corner = async () => {
    const { headers, body } = await server.getMap("a", "EPSG:32610", square(0, 0, 8), 8, 8);
    return { isKept: headers.get("cache-control") !== "no-store", red: (await decode(body)).data[0] };
  };
  const failures = () => store.requests.filter(({ url }) => url.endsWith("/1.tif")).length;
  const before = failures();
  await eventually("the measuring has met the fault", () => failures() > before);
  expect(await corner()).toEqual({ isKept: false, red: Math.round(0.8 * ground(0, 0)[0]) });

  store.fault = undefined;
  await eventually("the answer is final", async () => (await corner()).isKept);
  expect((await corner()).red / ground(0, 0)[0]).toBeCloseTo(1, 1);
});
