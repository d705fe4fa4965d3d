// The viewer's tools, and browse, as a user meets them in a browser.
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import fc from "fast-check";
import { boundingExtent, getWidth } from "ol/extent.js";
import { get as getProjection } from "ol/proj.js";
import sharp from "sharp";
import { afterAll, test as always, beforeAll, expect } from "vitest";
import { getCrs } from "../../src/geo/crs.js";
import { parsePlace } from "../../viewer/coordinates.js";
import { defineSystems, moved, ringInDegrees, ringOf } from "../../viewer/projections.js";
import { browsers, screenshot } from "../support/browser.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { coloursOf, decode, meanDifference, painted, pixelAt, waves } from "../support/pictures.js";
import { flat, lonLatAt, NORTH, WEST } from "../support/places.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";

const root = scratchFolders()();
const start = servers();
const openIn = browsers();
const test = testNeeding("chromium");
const [RED, GREEN, BLUE] = [
  [255, 0, 0],
  [0, 255, 0],
  [0, 0, 255],
];
const ODD = "a & b+#%41.tif";
const PHONE = { width: 390, height: 750 };
const AT = `crs=EPSG:32610&at=${WEST + 150},${NORTH - 150},0.5`;
const open = (path, viewport?) => openIn("http://127.0.0.1:", server.url + path, viewport);
const is = (colour) => (colours) =>
  colours.every((one) => colour.every((value, i) => Math.abs(one.split(",")[i] - value) < 12));
const basemap = createServer(async (_, response) =>
  response.end(
    await sharp({ create: { width: 256, height: 256, channels: 3, background: "#00ff00" } })
      .png()
      .toBuffer(),
  ),
);
let server;

beforeAll(async () => {
  for (const [path, colour] of [
    ["red/a.tif", RED],
    ["years/2019/old.tif", RED],
    ["years/2021/new.tif", BLUE],
    ["live/a.tif", RED],
  ])
    writeGeoTiff(join(root, path), flat(colour, 300, 300));
  for (const by of [-30_000, 30_000])
    writeGeoTiff(join(root, `apart/${by}.tif`), flat([12, 9, 6], 40, 40), { west: WEST + by, north: NORTH + by });
  writeGeoTiff(join(root, "keyed/x & y+#%", ODD), painted(600, 400, waves));
  for (let i = 0; i < 70; i++)
    writeGeoTiff(
      join(root, `keyed/${100 + i}.tif`),
      painted(8, 8, (x, y) => waves(9 * x + 20 * i, 9 * y)),
      { west: WEST + 8 * i },
    );
  // proj4 lacks the first projection, and misplaces the second.
  for (const epsg of [22700, 4087])
    writeGeoTiff(join(root, `odd/${epsg}.tif`), flat(RED), { epsg, west: 300_000, north: 300_000 });
  writeGeoTiff(join(root, "south.tif"), flat(RED), { epsg: 2046, west: 0, north: 2_766_054 });
  await new Promise((resolve) => basemap.listen(0, "127.0.0.1", resolve));
  const catalogs = {
    red: "red",
    years: ["years", "<DateFromPath>{yyyy}/**</DateFromPath>"],
    live: "live",
    apart: "apart",
    odd: "odd",
    south: "south.tif",
    keyed: ["keyed", "<Access><Key>a+b</Key></Access><AllowItemDownload/>"],
  };
  server = await start(
    writeConfig(root, catalogs, {
      base: `<Basemap url="http://127.0.0.1:${basemap.address().port}/{z}/{x}/{y}.png" attribution="© &lt;Us&gt;"/>`,
    }),
  );
});
afterAll(() => void basemap.close());

const saved = async (page) =>
  decode(await (await Promise.all([page.waitForEvent("download"), page.click("#download-start")]))[0].path());
async function clickAt(page, ...points) {
  const { x, y, width, height } = await page.locator("#map").boundingBox();
  for (const [east, south] of points)
    await page.mouse.click(x + width / 2 + east, y + height / 2 + south, { delay: 60 });
}

test("one draws or drops an area, sees its size, and downloads it, from either side of the swipe", async () => {
  const { page, faults, shows } = await open(`/#layer=years&compare=2019&swipe=40&${AT}&footprints`, {
    width: 1200,
    height: 800,
  });
  await shows("the newer year", is(BLUE));
  await page.click("#download");
  await page.getByText("300 × 300 pixels, 3 × uint8, up to 270 kB").waitFor();
  await page.click("#download-box");
  await clickAt(page, [1, 1], [199, 99]);
  await page.getByText("100 × 50 pixels").waitFor();
  await page.selectOption("#download-date", "1");
  await screenshot(page, "download");
  const left = await saved(page);
  expect([left.width, coloursOf(left)]).toEqual([100, ["255,0,0,255"]]);

  const ring = [
    [0.1, 0.1],
    [79.9, 0.1],
    [0.1, 79.9],
    [0.1, 0.1],
  ].map(([x, y]) => lonLatAt(x, y));
  await page.selectOption("#download-content", "picture");
  await page.setInputFiles("#download-file", {
    name: "a.geojson",
    mimeType: "application/json",
    buffer: Buffer.from(JSON.stringify({ type: "Polygon", coordinates: [ring] })),
  });
  await page.getByText("80 × 80 pixels").waitFor();
  const cut = await saved(page);
  expect([pixelAt(cut, 5, 5)[3], pixelAt(cut, 70, 70)[3]]).toEqual([255, 0]);
  await page.reload();
  await shows("it again", (colours) => is(BLUE)(colours) || is(GREEN)(colours));
  expect(page.url()).toContain("swipe=40");
  expect(faults).toEqual([]);
}, 60_000);

test("layers lie on each other and on a basemap, one can measure and go to a place, and Back goes back", async () => {
  const { page, faults, shows } = await open(`/#layer=red&${AT}`, { width: 1200, height: 800 });
  await page.selectOption("#add-overlay", "years");
  await shows("blue over red", is([102, 0, 153]));
  await page.click("#measure-polygon");
  await clickAt(page, [0, 0], [200, 0], [200, 200], [0, 200], [0, 0]);
  // At its central meridian, UTM shrinks lengths by 0.9996.
  expect(await page.textContent("#measure[open] p")).toBe("1.001 ha400.2 m around");
  await screenshot(page, "measure");
  await page.keyboard.press("Escape");
  expect(await page.isVisible("#measure")).toBe(false);
  await page.getByLabel("Remove years").click();

  await page.click('.card[value="apart/"]');
  await page.getByText("no imagery in view").waitFor();
  await shows("the basemap", is(GREEN));
  expect([await page.inputValue("#projection"), await page.textContent("#position")]).toEqual([
    "EPSG:32610",
    expect.stringContaining("© <Us>"),
  ]);
  await page.fill("#place", lonLatAt(30_020, -29_980).reverse().join(", "));
  await page.press("#place", "Enter");
  expect(await page.textContent("#info[open] h3")).toBe("30000.tif");
  const thumbnail = await decode(await page.locator('.card[value="apart/"] img').screenshot());
  expect(pixelAt(thumbnail, 30, 25)[0]).toBeGreaterThan(100);
  await page.goBack();
  await shows("red again", is(RED));
  expect(faults).toEqual([]);
}, 60_000);

test("coasts show with no internet", async () => {
  const { page, faults } = await open("/#layer=red&at=-13692000,4320000,3000&nobasemap");
  await eventually("they are drawn", async () =>
    coloursOf(await decode(await page.locator("#map").screenshot())).includes("85,101,122,255"),
  );
  await screenshot(page, "coasts");
  expect(faults).toEqual([]);
}, 60_000);

test("new imagery shows by itself, and so do tiles that failed while offline", async () => {
  const { page, shows } = await open(`/#layer=live&${AT}&nobasemap`, PHONE);
  await shows("red", is(RED));
  writeGeoTiff(join(root, "live/b.tif"), flat(BLUE, 300, 300));
  await shows("the new file", is(BLUE));
  await page.context().setOffline(true);
  await page.click("#menu");
  await page.click('.card[value="red/"]');
  await page.click("#menu");
  await page.getByText("The server does not answer").click();
  await screenshot(page, "phone");
  await page.keyboard.press("Escape");
  await page.context().setOffline(false);
  await shows("red", is(RED));
}, 60_000);

test("a link to a keyed layer asks for the key, names a wrong one, and is copied without it", async () => {
  const { page, faults, shows } = await open("/#layer=keyed&nobasemap");
  for (const [said, key] of [
    ["It may need a key", "wrong"],
    ["The key opens no layer", "a+b"],
  ]) {
    await page.locator("#key-prompt").getByText(said).waitFor();
    expect(page.url()).toContain("#layer=keyed");
    await screenshot(page, "key");
    await page.fill("#key", key);
    await page.press("#key", "Enter");
  }
  await shows("the layer", (colours) => colours.length > 100);
  await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
  await page.click("#link");
  await page.getByText("without your key").waitFor();
  expect(await page.evaluate("navigator.clipboard.readText()")).toMatch(/\d\/#layer=keyed/);
  expect(faults).toEqual([]);
}, 60_000);

test("browse is plain HTML, with pages, breadcrumbs, the mosaic and an item to zoom, whatever its name", async () => {
  const { page, faults } = await open("/lizardtech/iserv/browse?key=a%2Bb");
  await page.getByRole("link", { name: "keyed" }).click();
  await page.getByText("Page 1 of 2").waitFor();
  await screenshot(page, "browse");
  expect(await page.locator(".cards strong").first().textContent()).toBe("Mosaic");
  await page.getByText("Next").click();
  await page.getByText("169.tif").waitFor();
  await page.getByText("First").click();
  await page.getByText("x & y+#%").click();
  await page.getByText(ODD).click();
  await page.setViewportSize(PHONE);
  await eventually(
    "it shows",
    async () => coloursOf(await decode(await page.locator("#item").screenshot())).length > 5000,
  );
  const whole = await page.locator("#item").screenshot();
  await page.click(".ol-zoom-in");
  await eventually(
    "it zooms",
    async () => meanDifference(await decode(await page.locator("#item").screenshot()), await decode(whole)) > 10,
  );
  await screenshot(page, "item");
  expect(await page.locator("nav li").allTextContents()).toEqual(["Catalogs", "keyed", "x & y+#%", ODD]);
  const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Download the file").click()]);
  expect(readFileSync(await download.path()).equals(readFileSync(join(root, "keyed/x & y+#%", ODD)))).toBe(true);
  expect(faults).toEqual([]);
}, 60_000);

always("programs, and whoever names a style, still get XML", async () => {
  const html = "text/html,application/xhtml+xml,*/*;q=0.8";
  const java = "text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2";
  const answers = await Promise.all(
    [[html], [html, "default"], ["*/*"], [java]].map(([accept, style]) =>
      server.get("/lizardtech/iserv/browse", { cat: "red", style }, { accept }),
    ),
  );
  expect(answers.map(({ text }) => text.includes("<?xml-stylesheet"))).toEqual([false, true, true, true]);
  expect(answers.map(({ headers }) => headers.get("vary"))).toEqual(Array(4).fill("Accept"));
});

always("a place is read as people write it", () => {
  const same = [
    "45.5, -73.25",
    "45.5 -73.25",
    "45.5,-73.25",
    "(45.5; −73.25)",
    "45,5; -73,25",
    "45,5 -73,25",
    "45.5N 73.25W",
    "W73.25 N45.5",
    "45.50000° N  73.25000° W",
    `45°30'00"N 73°15'W`,
    "45 30 n, 73 15 w",
  ];
  for (const typed of same) expect(parsePlace(typed), typed).toEqual({ point: [-73.25, 45.5], isInDegrees: true });
  expect(["-123 36", "500000, 4000000", "95 95", "45", "Paris"].map((typed) => parsePlace(typed)?.point)).toEqual([
    [-123, 36],
    [500_000, 4_000_000],
    undefined,
    undefined,
    undefined,
  ]);
  fc.assert(
    fc.property(
      fc.stringMatching(/^[-\d.,; NSEW°']{0,20}$/),
      (typed) => parsePlace(typed)?.point.every(Number.isFinite) ?? true,
    ),
    { seed: 1, numRuns: 2000 },
  );
});

always("the viewer is offered only systems that it can place", async () => {
  const { layers, systems } = JSON.parse((await server.get("/layers.json")).text);
  expect(Object.keys(layers.find(({ name }) => name === "odd").map.extents)).toEqual(["EPSG:4326", "EPSG:3857"]);
  defineSystems(systems);
  expect(moved([0, 2_766_054], "EPSG:2046", "EPSG:4326")).toEqual([expect.closeTo(15), expect.closeTo(-25)]);
});

always("an area on the map may cross the antimeridian, or lie around a pole", () => {
  const boundsOf = (code, box) => {
    defineSystems([{ ...getCrs(code), code }]);
    return boundingExtent(ringInDegrees(ringOf(box), getProjection(code)));
  };
  // 180° runs through its middle.
  expect(getWidth(boundsOf("EPSG:32660", [705_430, 5_764_790, 706_430, 5_765_790]))).toBeCloseTo(0.015, 3);
  const polar = boundsOf("EPSG:3031", [-1e6, -1e6, 1e6, 1e6]);
  expect([getWidth(polar), polar[1]]).toEqual([expect.closeTo(360), -90]);
});
