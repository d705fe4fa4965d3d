import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { chromium } from "playwright-core";
import { beforeAll, expect } from "vitest";
import { expectValid } from "../protocols/site.js";
import { gdalSamples } from "../support/gdal.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { findProgram, lack, testNeeding } from "../support/needs.js";
import {
  coloursOf,
  cropped,
  decode,
  meanDifference,
  painted,
  pixelAt,
  speckle,
  worstDifference,
} from "../support/pictures.js";
import { addGroups, boxOf, EVERY_CACHE, flat, NORTH, tileAt, UTM, WEST } from "../support/places.js";
import { run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";

const root = scratchFolders()();
const start = servers();
const test = testNeeding("gdaldem");
const [WIDTH, HEIGHT, SIZE] = [300, 200, 5];
const BOX = boxOf(WIDTH * SIZE, HEIGHT * SIZE);
const isVoid = (x, y) => x >= 20 && x < 40 && y >= 20 && y < 30;
const heightAt = (x, y) => Math.fround(300 + 90 * Math.sin(x / 17) * Math.cos(y / 23) + x - 2 * y);
const decoded = ([red, green, blue]) => (red * 65536 + green * 256 + blue) / 10 - 10_000;
const STOPS = [
  [-100, 0, 0, 255],
  [250.5, 0, 200, 0],
  [600, 255, 255, 255],
];
const whole = join(root, "whole.tif");
let server;

beforeAll(async () => {
  if (lack("gdaldem")) return;
  const rows = Array.from({ length: HEIGHT }, (_, y) =>
    Array.from({ length: WIDTH }, (_, x) => (isVoid(x, y) ? -9999 : heightAt(x, y))).join(" "),
  );
  const head = `ncols ${WIDTH}\nnrows ${HEIGHT}\nxllcorner ${BOX[0]}\nyllcorner ${BOX[1]}\ncellsize ${SIZE}\n`;
  writeFileSync(join(root, "whole.asc"), head + rows.join("\n"));
  await run("gdal_translate", "-q", "-a_srs", UTM, "-a_nodata", -9999, join(root, "whole.asc"), whole);
  for (const name of ["dem", "bands"]) mkdirSync(join(root, name));
  for (const [x, width] of [
    [0, 131],
    [131, WIDTH - 131],
  ])
    await run(
      "gdal_translate",
      "-q",
      "-a_nodata",
      "none",
      "-srcwin",
      x,
      0,
      width,
      HEIGHT,
      whole,
      join(root, "dem", `${x}.tif`),
    );
  const rgb = writeGeoTiff(join(root, "rgb.tif"), painted(100, 100, speckle));
  const fourBands = ["-b", 1, "-b", 2, "-b", 3, "-b", 2, "-ot", "UInt16", "-scale", 0, 255, 0, 2550];
  await run("gdal_translate", "-q", fourBands, rgb, join(root, "bands", "four.tif"));
  writeGeoTiff(join(root, "bands", "three.tif"), flat([9, 9, 9]), { west: WEST + 100 });
  writeGeoTiff(join(root, "years/2019/a.tif"), flat([200, 0, 0]));
  writeGeoTiff(join(root, "years/2021/a.tif"), flat([0, 200, 0]));
  const stops = STOPS.map(
    ([value, ...colour]) => `<Stop value="${value}" color="#${Buffer.from(colour).toString("hex")}"/>`,
  );
  const ramp = `<Style name="relief" type="ramp" title="Relief &lt;m>">${stops.join("")}</Style>`;
  const catalogs = {
    dem: [
      "dem",
      `<NoData>-9999</NoData><Style name="heights" type="terrain-rgb"/><Style name="shade" type="hillshade"/>
       <Style name="low" type="hillshade" azimuth="100" altitude="20" zFactor="2"/>${ramp}`,
    ],
    terrain: ["whole.tif", '<Style name="default" type="terrain-rgb"/>'],
    bands: ["bands", '<Style name="infrared" bands="4,1,2" minimum="0" maximum="2550"/><Style name="auto" bands="4"/>'],
    years: ["years", `<DateFromPath>{yyyy}</DateFromPath><Access><Key>k&amp;y</Key></Access>${ramp}`],
  };
  server = await start(addGroups(writeConfig(root, catalogs, { caches: EVERY_CACHE }), { all: ["bands", "dem"] }));
}, 60_000);

const demMap = (styles, more = {}) => server.map("dem", UTM, BOX, WIDTH, HEIGHT, { styles, ...more });

/** The largest of `errorAt` over the pixels that are at least `margin` from the void and from the edge. */
function worst(errorAt, margin = 0) {
  let most = 0;
  for (let y = margin; y < HEIGHT - margin; y++) {
    for (let x = margin; x < WIDTH - margin; x++) {
      const isNear = [-margin, margin].some((dx) => [-margin, margin].some((dy) => isVoid(x + dx, y + dy)));
      if (!isNear) most = Math.max(most, Math.abs(errorAt(x, y)));
    }
  }
  return most;
}

test("Terrain-RGB decodes back to the heights, in every format that is allowed", async () => {
  const pictures = await Promise.all(
    ["png", "webp", "jpgpng", "tiff"].map((type) => demMap("heights", { format: `image/${type}` })),
  );
  pictures.push(await server.image({ cat: "dem", style: "heights", lev: 0, oif: undefined, transparent: true }));
  pictures.push(await server.image({ cat: "terrain", item: "whole.tif", lev: 0, oif: undefined, transparent: true }));
  for (const picture of pictures) {
    expect(worst((x, y) => decoded(pixelAt(picture, x, y)) - heightAt(x, y))).toBeLessThan(0.0501);
    expect(pixelAt(picture, 30, 25)[3]).toBe(0);
  }
  expect(decoded(pixelAt(await demMap("heights", { transparent: false }), 30, 25))).toBe(0);
  for (const url of [
    "/tiles/dem/0/0/0.jpg?style=heights",
    "/tiles/terrain/0/0/0.jpg",
    "/tiles/terrain.json?format=jpg",
  ])
    expect(await server.get(url)).toMatchObject({ status: 400, text: expect.stringContaining("heights") });
  expect(JSON.parse((await server.get("/tiles/dem.json?style=heights")).text).encoding).toBe("mapbox");
});

test("a reprojected tile has gdalwarp's heights, across the join of two files", async () => {
  const { z, column, row, path } = tileAt(131 * SIZE, 500, 17);
  const side = 40_075_016.685_578_49 / 2 ** z;
  const [left, top] = [(column - 2 ** (z - 1)) * side, (2 ** (z - 1) - row) * side];
  const grid = ["-t_srs", "EPSG:3857", "-te", left, top - side, left + side, top, "-ts", 256, 256];
  await run("gdalwarp", "-q", "-et", 0, "-r", "bilinear", grid, whole, join(root, "warped.tif"));
  const truth = await gdalSamples(root, join(root, "warped.tif"));
  const ours = await decode((await server.get(`/tiles/dem/${path}.png?style=heights`)).body);
  let most = 0;
  for (let i = 0; i < 256 * 256; i++)
    most = Math.max(most, Math.abs(decoded(ours.data.subarray(4 * i)) - truth.readFloatLE(4 * i)));
  expect(most).toBeLessThan(0.06);
  const wmts = await server.get(`/wmts/1.0.0/dem/heights/WebMercatorQuad/${z}/${row}/${column}.png`);
  expect(worstDifference(await decode(wmts.body), ours)).toBe(0);
});

test("hillshade is gdaldem's, with no seam between files or maps", async () => {
  for (const [style, options] of [
    ["shade", []],
    ["low", ["-az", 100, "-alt", 20, "-z", 2]],
  ]) {
    await run("gdaldem", "hillshade", "-q", options, whole, join(root, "shade.tif"));
    const [ours, truth] = await Promise.all([demMap(style), decode(join(root, "shade.tif"))]);
    expect(worst((x, y) => pixelAt(ours, x, y)[0] - pixelAt(truth, x, y)[0], 1)).toBeLessThanOrEqual(1);
    const part = await server.map("dem", UTM, [WEST + 500, NORTH - 500, WEST + 750, NORTH - 250], 50, 50, {
      styles: style,
    });
    expect(worstDifference(part, cropped(ours, 100, 50, 50, 50))).toBe(0);
  }
});

test("hillshade measures slopes on the ground, in Web Mercator and in degrees too", async () => {
  await run("gdaldem", "hillshade", "-q", whole, join(root, "shade.tif"));
  for (const [crs, box] of [
    ["EPSG:3857", [-13_691_900, 4_319_800, -13_690_900, 4_320_400]],
    ["EPSG:4326", [-122.997, 36.138, -122.987, 36.143]],
  ]) {
    const output = join(root, "warped-shade.tif");
    await run(
      "gdalwarp",
      "-q",
      "-overwrite",
      "-r",
      "bilinear",
      "-t_srs",
      crs,
      "-te",
      box,
      "-ts",
      150,
      90,
      join(root, "shade.tif"),
      output,
    );
    const [ours, truth] = await Promise.all([
      server.map("dem", crs, box, 150, 90, { styles: "shade" }),
      decode(output),
    ]);
    expect(coloursOf(ours).length).toBeGreaterThan(100);
    expect(meanDifference(ours, truth), crs).toBeLessThan(0.5);
  }
});

test("a group has its members' styles, and mixes no picture into heights", async () => {
  const mapOf = (layers, styles) => server.map(layers, UTM, BOX, WIDTH, HEIGHT, { styles });
  expect(worstDifference(await mapOf("all", "heights"), await mapOf("dem", "heights"))).toBe(0);
  expect(worstDifference(await mapOf("all", "shade"), await mapOf("dem,bands", "shade,"))).toBe(0);
});

test("a ramp is gdaldem's color-relief, and has a legend", async () => {
  writeFileSync(join(root, "ramp.txt"), STOPS.map((stop) => stop.join(" ")).join("\n"));
  await run("gdaldem", "color-relief", "-q", whole, join(root, "ramp.txt"), join(root, "relief.tif"));
  const [ours, truth] = await Promise.all([demMap("relief"), decode(join(root, "relief.tif"))]);
  for (const band of [0, 1, 2])
    expect(worst((x, y) => pixelAt(ours, x, y)[band] - pixelAt(truth, x, y)[band])).toBeLessThanOrEqual(1);

  const { text } = await server.get("/wms", { request: "GetCapabilities" });
  const [, width, height, href] = /<LegendURL width="(\d+)" height="(\d+)">.*?href="([^"]+)"/s.exec(text);
  const legend = await decode((await server.get(href.slice(server.url.length))).body);
  expect([legend.width, legend.height]).toEqual([Number(width), Number(height)]);
  const [red, green] = pixelAt(legend, 20, legend.height / 2);
  expect([red < 10, green > 190, pixelAt(legend, 20, legend.height - 13)[2] > 240]).toEqual([true, true, true]);
});

test("a band style has its own range, and leaves out files that lack its bands", async () => {
  const picture = await server.map("dem,bands", UTM, boxOf(200, 100), 200, 100, { styles: "shade,infrared" });
  const swapped = painted(100, 100, (x, y) => [1, 0, 1].map((band) => speckle(x, y)[band]));
  expect(worstDifference(cropped(picture, 0, 0, 100, 100), swapped)).toBe(0);
  expect(pixelAt(picture, 150, 50)).toEqual(
    pixelAt(await server.map("dem", UTM, boxOf(200, 100), 200, 100, { styles: "shade" }), 150, 50),
  );
  expect(
    coloursOf(await server.map("bands", UTM, boxOf(100, 100), 100, 100, { styles: "auto" })).length,
  ).toBeGreaterThan(200);
  expect((await server.getMap("bands", UTM, BOX, 9, 9, { styles: "shade" })).text).toMatch(
    /StyleNotDefined.*infrared/s,
  );
  expect((await server.getImage({ cat: "bands", style: "default/view.xsl" })).status).toBe(200);
});

testNeeding(
  "gdaldem",
  "xmllint",
  "schemas",
)("capabilities with styles are valid", async () => {
  for (const [version, schema] of [["1.3.0", "wms/1.3.0/capabilities_1_3_0.xsd"], ["1.1.1"]])
    await expectValid(
      root,
      (await server.get("/wms", { request: "GetCapabilities", version, key: "k&y" })).text,
      schema,
    );
  await expectValid(
    root,
    (await server.get("/wmts", { key: "k&y" })).text,
    "wmts/1.0/wmtsGetCapabilities_response.xsd",
  );
});

testNeeding("gdaldem", "chromium")(
  "the viewer carries a key, slides through dates, swipes, and shows a legend",
  async () => {
    const args = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"];
    const browser = await chromium.launch({ executablePath: findProgram("chromium"), args });
    try {
      const page = await browser.newPage({ viewport: { width: 900, height: 700 } });
      const faults: string[] = [];
      page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
      page.on("pageerror", (error) => faults.push(error.message));
      const shows = (sides) =>
        eventually(
          `the map shows ${sides}`,
          async () => {
            const picture = await decode(await page.locator("#map").screenshot());
            const nameOf = ([red, green]) =>
              red > 150 && green < 50 ? "red" : green > 150 && red < 50 ? "green" : "other";
            return [200, 400].map((x) => nameOf(pixelAt(picture, x, 450))).join() === sides;
          },
          15_000,
        );
      await page.goto(`${server.url}/?key=k%26y#layer=years`);
      await shows("green,green");
      await page.fill("#time", "0");
      await shows("red,red");
      await page.selectOption("#projection", UTM);
      await page.selectOption("#compared", "2021");
      await shows("green,red");
      await page.reload();
      await shows("green,red");
      await page.click("#map", { position: { x: 200, y: 450 } });
      expect(await page.textContent("#info dd")).toBe("2021");
      await page.click("#close-info");
      await page.locator("#swipe").hover();
      await page.mouse.down();
      await page.mouse.move(850, 350);
      await page.mouse.up();
      await shows("green,green");
      await page.selectOption("#style", { label: "Relief <m>" });
      await page.waitForSelector("#legend img");
      await eventually("the legend has loaded", () =>
        page.evaluate("document.querySelector('#legend img').naturalWidth"),
      );
      expect(faults).toEqual([]);
    } finally {
      await browser.close();
    }
  },
  90_000,
);
