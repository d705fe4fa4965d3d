import { once } from "node:events";
import { appendFileSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { loadConfig } from "../../src/config/load.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { flat, tileAt } from "../support/places.js";
import { scratchFolders } from "../support/scratch.js";
import { servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const start = servers();
const TILE = `/tiles/a/${tileAt(50, 50, 16).path}.png`;
let server;

beforeAll(async () => {
  const home = folder();
  writeGeoTiff(join(home, "a.tif"), flat([1, 2, 3]));
  // More than a connection's buffers take.
  appendFileSync(join(home, "a.tif"), Buffer.alloc(2 ** 25));
  const keys = `<Access><Key name='the "county"' expires="2999-01-01">k1</Key><Key name="old" expires="2020-02-29">k2</Key>
    <Key name="trial" requestsPerMinute="3">k3</Key></Access><AllowItemDownload/>`;
  server = await start(
    writeConfig(
      home,
      { a: "a.tif", b: "a.tif" },
      { globals: keys, base: '<Log access="true"/>', caches: '<ResponseCache enabled="true"/>' },
    ),
  );
});

test("an expired key opens nothing, and is told why", async () => {
  expect(await server.get(TILE, { key: "k2" })).toMatchObject({
    status: 403,
    text: expect.stringContaining("expired at 2020-02-29T23:59:59"),
  });
  expect(JSON.parse((await server.get("/layers.json", { key: "k2" })).text)).toMatchObject({
    layers: [],
    keyProblem: expect.stringContaining("expired"),
  });
});

test("a request counts once against its key's limit, and beyond that gets 429 in every dialect", async () => {
  const map = () => server.getMap("a,b", "EPSG:4326", [0, 0, 1, 1], 8, 8, { key: "k3" });
  const statuses = [];
  for (const ask of [
    map,
    map,
    () => server.get(TILE, { key: "k3" }),
    map,
    () => server.get("/arcgis/rest/services/a/ImageServer", { token: "k3", f: "json" }),
  ])
    statuses.push((await ask()).status);
  expect(statuses).toEqual([200, 200, 200, 429, 429]);
  const { headers } = await server.get(TILE, {}, { authorization: "Bearer k3" });
  expect(Number(headers.get("retry-after"))).toBeGreaterThan(10);
});

test("metrics, the log and the status page give each key's use by name", async () => {
  const { body } = await server.get("/layers/a/download", { key: "k1", content: "picture" });
  await server.logs(/"url":"\/layers\/a\/download\?key=\*\*\*.*"key":"the \\"county\\""/);
  expect(await server.metric('skyquilt_key_requests_total{key="trial",status="429"}')).toBe(3);
  expect(await server.metric('skyquilt_key_bytes_total{key="the \\"county\\""}')).toBeGreaterThanOrEqual(body.length);
  expect(JSON.parse((await server.get("/status.json")).text).keys).toMatchObject([
    { name: "old", hasExpired: true, refused: 1 },
    { name: 'the "county"', requests: 1 },
    { name: "trial", requests: 6, refused: 3 },
  ]);
  expect((await server.get("/metrics", {}, { "x-forwarded-for": "192.0.2.7" })).text).not.toContain("trial");
});

test("a key is charged what was sent: nothing for a HEAD, and part of a download that is left", async () => {
  const sent = () => server.metric('skyquilt_key_bytes_total{key="the \\"county\\""}');
  await server.get(TILE, { key: "k1" });
  const before = await sent();
  await fetch(`${server.url}/layers/a/files/a.tif?key=k1`, { method: "HEAD" });
  expect(await sent()).toBe(before);
  const [response] = await once(get(`${server.url}/layers/a/files/a.tif?key=k1`), "response");
  response.destroy();
  await expect.poll(sent).toBeGreaterThan(before);
  expect(await sent()).toBeLessThan(2 ** 25);
});

test("an expiry is a day or an instant", () => {
  const read = (expires) =>
    loadConfig(writeConfig(folder(), { a: [".", `<Access><Key expires="${expires}">k</Key></Access>`] })).settings
      .catalogs[0].access.keys[0].expires;
  expect(["2027-06-30 12:00", "2027-06-30T14:00:00+02:00"].map(read)).toEqual(
    Array(2).fill("2027-06-30T12:00:00.000Z"),
  );
  for (const wrong of ["2027-02-30", "06/30/2027", "2027-06-30T25:00"])
    expect(() => read(wrong)).toThrow("a date such as");
});
