import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Fastify from "fastify";
import { afterAll, beforeAll, expect } from "vitest";
import { loadConfig } from "../../src/config/load.js";
import { Engine } from "../../src/engine/engine.js";
import { addRoutes } from "../../src/server/routes.js";
import { MARKUP, ODD_NAME, writeSite } from "../protocols/site.js";
import { browsers } from "../support/browser.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { coloursOf, decode, painted } from "../support/pictures.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually } from "../support/server.js";

const root = scratchFolders()();
const test = testNeeding("chromium");
const openIn = browsers();
const open = (address, viewport?) => openIn(url, address, viewport);
const app = Fastify();
let engine;
let url;

// Under a prefix, where any link that is not relative would break.
beforeAll(async () => {
  const config = await writeSite(root);
  const red = painted(360, 180, () => [255, 0, 0]);
  writeGeoTiff(join(root, "pacific.tif"), red, { epsg: 4326, west: 0, north: 90 });
  for (const west of [-40, 0, 40])
    writeGeoTiff(join(root, `apart/${west}.tif`), red, { epsg: 4326, west, north: 0, size: 1e-5 });
  const more = ["apart", "pacific.tif"].map(
    (path) => `<Catalog name="${path.replace(".tif", "")}"><Path>${path}</Path></Catalog>`,
  );
  writeFileSync(config, readFileSync(config, "utf8").replace("</CatalogConfig>", `${more.join("")}$&`));
  engine = await Engine.start(loadConfig(config).settings, { log: () => {}, workers: 1 });
  await engine.scanned();
  app.register(async (scope) => addRoutes(scope, engine), { prefix: "/gis" });
  url = `${await app.listen({ host: "127.0.0.1", port: 0 })}/gis`;
});

afterAll(async () => {
  await app.close();
  await engine.close();
});

const isImagery = (colours) => colours.length > 100;
const isRed = (colours) => colours.every((colour) => /^25\d,\d,\d,/.test(colour));

test("it opens on the imagery, and every tool works with no error", async () => {
  const { page, faults, shows } = await open(url);
  await shows("the first layer", isImagery);
  expect(await page.textContent("h1")).toBe(MARKUP);
  await page.selectOption("#projection", "EPSG:2227");
  await shows("it in feet", isImagery);
  expect(await page.textContent("#position")).toMatch(/36\.14\d+° N {2}122\.99\d+° W/);

  await page.click('.card[value="red/"]');
  await page.selectOption("#projection", "EPSG:32610");
  await shows("red", isRed);
  const [footprints] = await Promise.all([page.waitForResponse(/footprints/), page.check("#footprints")]);
  expect((await footprints.json()).features.map(({ properties }) => properties.file)).toEqual([ODD_NAME]);
  await page.press("#map", "Enter");
  expect(await page.textContent("#info h3")).toBe(ODD_NAME);
  expect(await page.locator("#info dd").allTextContents()).toEqual([expect.any(String), "255", "0", "0"]);

  await page.click("#download");
  const [download] = await Promise.all([page.waitForEvent("download"), page.click("#download-start")]);
  expect(coloursOf(await decode(await download.path()))).toEqual(["255,0,0,255"]);
  await page.click("#connect");
  expect(await page.textContent("#recipe pre")).toBe(`${url}/wmts/1.0.0/WMTSCapabilities.xml`);
  await page.keyboard.press("Escape");

  const before = page.url();
  await page.press("#map", "+");
  await page.waitForURL((address) => address.href !== before);
  const kept = page.url();
  await page.reload();
  await shows("red again", isRed);
  expect(page.url()).toBe(kept);
  expect(faults).toEqual([]);
}, 90_000);

test("on a phone, an image that is on no map opens in its own pixels", async () => {
  const { page, faults, shows } = await open(`${url}/#layer=red`, { width: 390, height: 700 });
  await shows("red", isRed);
  await page.click("#menu");
  await page.click('.card[value="scans/a.tif"]');
  await shows("the image", isImagery);
  expect(page.url()).toContain("image=a.tif");
  expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(390);
  expect(faults).toEqual([]);
}, 60_000);

test("a world from 0° to 360° is drawn beyond 180°, and its card is brought into view", async () => {
  const { page, faults, shows } = await open(`${url}/#layer=pacific`);
  await shows("red, east of the middle", isRed);
  const topOf = async (selector: string): Promise<number> => (await page.locator(selector).boundingBox()).y;
  expect(await topOf('.card[value="pacific/"]')).toBeLessThan(await topOf("#tools"));
  expect(faults).toEqual([]);
}, 60_000);

test("files that lie far apart get rings, and a ring leads to its file", async () => {
  const { page, faults, shows } = await open(`${url}/#layer=apart`);
  await page.getByText("Click a ring").waitFor();
  await eventually("the rings are drawn", async () =>
    coloursOf(await decode(await page.locator("#map").screenshot())).includes("255,203,87,255"),
  );
  await page.locator("#map").click();
  await shows("the middle file", isRed);
  expect(faults).toEqual([]);
}, 60_000);
