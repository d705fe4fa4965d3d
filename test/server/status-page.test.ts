import { readFileSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { browsers, screenshot } from "../support/browser.js";
import { ALL_CACHES } from "../support/faults.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { painted, speckle } from "../support/pictures.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();
const openIn = browsers();
const imagery = folder();
const TILE = "/tiles/ortho/17/20753/51406.jpg";
const MARKUP = process.platform === "win32" ? "a&amp;b.tif" : "<img src=x>.tif";
let server;

beforeAll(async () => {
  writeGeoTiff(join(imagery, "a.tif"), painted(400, 400, speckle));
  writeFileSync(join(imagery, MARKUP), "II*\0");
  server = await serve(writeConfig(folder(), { ortho: imagery }, { caches: ALL_CACHES, base: '<Log access="true"/>' }));
  for (let i = 0; i < 4; i++) await server.get(TILE, { KEY: "hunter2" });
});

test("the status names each catalog's files and problems, and each cache's size and hits", async () => {
  const { catalogs, caches } = JSON.parse((await server.get("/status.json")).text);
  expect(catalogs).toMatchObject([
    {
      name: "ortho",
      path: imagery,
      files: 1,
      skipped: 1,
      problems: [{ path: MARKUP, cause: expect.stringContaining("damaged"), cure: expect.stringContaining("copy") }],
    },
  ]);
  expect(caches.find(({ name }) => name === "Response")).toMatchObject({ isOn: true, hits: 3, misses: 1 });
  expect(caches.find(({ name }) => name === "Warp").bytes).toBeGreaterThan(100_000);
});

test("the metrics count requests, repeated tiles included, and each source", async () => {
  expect(await server.metric('skyquilt_requests_total{protocol="tiles",status="200"}')).toBe(4);
  expect(await server.metric('skyquilt_request_seconds_count{protocol="tiles"}')).toBe(1);
  expect(await server.metric('skyquilt_source_skipped_files{catalog="ortho"}')).toBe(1);
  expect(await server.metric('skyquilt_source_reads_total{catalog="ortho"}')).toBeGreaterThan(0);
  expect((await server.get("/metrics", {}, { "x-forwarded-for": "192.0.2.7" })).text).not.toContain("ortho");
});

test("off a terminal the log is JSON, and the access log holds no key", async () => {
  const entries = () => server.lines.filter((line) => line.startsWith("{")).map((line) => JSON.parse(line));
  await eventually(
    "four tiles are logged",
    () => entries().filter(({ url }) => url === `${TILE}?KEY=***`).length === 4,
  );
  expect(entries()).toContainEqual(
    expect.objectContaining({ level: "warning", message: expect.stringContaining(`${MARKUP} is skipped`) }),
  );
  expect(entries().find(({ url }) => url?.startsWith(TILE))).toMatchObject({
    client: "127.0.0.1",
    method: "GET",
    status: 200,
  });
});

test("only this machine may open it, and no web page may read it", async () => {
  const statusWith = (path, headers) =>
    new Promise((resolve) => get(server.url + path, { headers }, (response) => resolve(response.resume().statusCode)));
  for (const path of ["/status", "/status.json", "/status/plots"]) {
    const strangers = [
      { "x-forwarded-for": "127.0.0.1" },
      { forwarded: "for=192.0.2.7" },
      { via: "1.1 proxy" },
      { host: "maps.example" },
    ];
    expect(await Promise.all([{}, ...strangers].map((headers) => statusWith(path, headers)))).toEqual([
      200, 403, 403, 403, 403,
    ]);
    expect((await server.get(path)).headers.get("access-control-allow-origin")).toBeNull();
  }
});

test("with a token set, whoever has it may, and no one else", async () => {
  const guarded = await serve([
    writeConfig(folder(), { ortho: imagery }, { base: '<Http statusToken="open sesame"/>' }),
    "--workers",
    "1",
  ]);
  const proxied = { "x-forwarded-for": "192.0.2.7" };
  const answers = await Promise.all([
    guarded.get("/status", { token: "open sesame" }, proxied),
    guarded.get("/status.json", {}, { ...proxied, authorization: "Bearer open sesame" }),
    guarded.get("/status", { token: "open" }),
    guarded.get("/status"),
  ]);
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 403, 403]);
});

testNeeding("chromium")("in a browser, names stay text, and all of it is live, also across a restart", async () => {
  const home = folder();
  const config = writeConfig(home, { ortho: imagery }, { base: '<Http statusToken="t"/>' });
  let own = await serve([config, "--workers", "1"]);
  const { page, faults } = await openIn(own.url, `${own.url}/status?token=t`, { width: 390, height: 800 });
  expect(await page.locator("td").first().textContent()).toBe(MARKUP);
  const line = () => page.locator("polyline.first").first().getAttribute("points");
  const before = await line();
  for (let i = 0; i < 30; i++) await own.get(TILE);
  const good = readFileSync(config, "utf8");
  writeFileSync(config, good.replace("<Globals>", "<Globals><JpegQuality>500</JpegQuality>"));
  await page.getByText(/config\.xml:5: .*JpegQuality/).waitFor();
  expect(await line()).not.toBe(before);
  expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(390);
  await screenshot(page, "status");
  expect(faults).toEqual([]);

  await own.stop();
  await page.getByText("The server does not answer").waitFor();
  writeFileSync(config, good.replace('"ortho"', '"renamed"'));
  own = await serve([config, "--workers", "1", "--port", new URL(own.url).port]);
  await page.getByText("renamed").waitFor();
  expect(await page.textContent("#silence")).toBe("");
});
