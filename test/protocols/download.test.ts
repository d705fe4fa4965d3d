import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect } from "vitest";
import { heightAt, KEY, ODD_FILE, older, photo, sampleAt, samplesOf, site } from "../clients/site.js";
import { gdalSamples, gdalwarp } from "../support/gdal.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { cropped, decode, meanDifference, pixelAt, worstDifference } from "../support/pictures.js";
import { flat, lonLatAt, NORTH, UTM, WEST } from "../support/places.js";
import { PYTHON, run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { servers, writeConfig } from "../support/server.js";

const here = site();
const folder = scratchFolders();
const start = servers();
const test = testNeeding("gdalinfo");
const polygon = (...points) => ({
  type: "Polygon",
  coordinates: [[...points, points[0]].map(([x, y]) => lonLatAt(x, y))],
});
const PARCEL = polygon([30.2, 20.3], [250.4, 40.1], [100.3, 180.6]);
const box = (left, top, right, bottom) => [WEST + left, NORTH - bottom, WEST + right, NORTH - top];
const ask = (layer, query = {}, posted = undefined, server = here.server) =>
  server.get(`/layers/${encodeURIComponent(layer)}/download`, query, {}, posted);
let files = 0;
async function saved(...request) {
  const { status, body, text } = await ask(...request);
  expect(status, status === 200 ? "" : text).toBe(200);
  const file = join(here.root, `download${files++}`);
  writeFileSync(file, body);
  return file;
}
const infoOf = async (file) => JSON.parse(await run("gdalinfo", "-json", file));

test("a box comes back on the source's grid, with its type, bands and no-data", async () => {
  const heights = await saved("dem", { bbox: box(10.4, 5.7, 109.2, 54.1) });
  expect(await infoOf(heights)).toMatchObject({
    size: [100, 50],
    geoTransform: [WEST + 10, 1, 0, NORTH - 5, 0, -1],
    bands: [{ type: "Float32", noDataValue: -9999 }],
  });
  expect([...new Float32Array(new Uint8Array(await gdalSamples(here.root, heights)).buffer)]).toEqual(
    samplesOf((x, y) => heightAt(x + 10, y + 5), 1, 100, 50),
  );
  expect([...new Uint16Array(new Uint8Array(await gdalSamples(here.root, await saved("5 bands"))).buffer)]).toEqual(
    samplesOf(sampleAt, 5),
  );
  expect(worstDifference(await decode(await saved("years", { time: 2019 })), older)).toBe(0);
  const { headers } = await ask("5 bands");
  expect(headers.get("content-disposition")).toContain('filename="5 bands.tif"');
});

test("a polygon is cut as gdalwarp cuts it, as values or as the picture, also from a form", async () => {
  writeFileSync(join(here.root, "parcel.json"), JSON.stringify(PARCEL));
  const truth = await gdalwarp(
    here.root,
    join(here.root, "photo/a.tif"),
    UTM,
    box(30, 20, 251, 181),
    221,
    161,
    "-cutline",
    join(here.root, "parcel.json"),
  );
  const form = String(new URLSearchParams({ geojson: JSON.stringify(PARCEL) }));
  expect(worstDifference(await decode(await saved("photo", { content: "picture" }, form)), truth)).toBe(0);
  const values = await gdalSamples(
    here.root,
    await saved("photo", {}, PARCEL),
    "-b",
    1,
    "-b",
    2,
    "-b",
    3,
    "-b",
    "mask",
  );
  expect(worstDifference({ ...truth, data: values }, truth)).toBe(0);
});

test("another CRS keeps the resolution, and lands where gdalwarp puts it", async () => {
  const file = await saved("photo", { crs: "EPSG:3857", content: "picture" });
  const {
    size,
    geoTransform: [west, pixel, , north],
  } = await infoOf(file);
  expect(pixel * Math.cos((36.145 * Math.PI) / 180)).toBeCloseTo(1, 1);
  const edges = [west, north - size[1] * pixel, west + size[0] * pixel, north];
  expect(
    meanDifference(
      await decode(file),
      await gdalwarp(here.root, join(here.root, "photo/a.tif"), "EPSG:3857", edges, ...size),
    ),
  ).toBeLessThan(1);
});

test("the source files come as a ZIP, where that is allowed", async () => {
  const file = await saved("years", { content: "sources", bbox: box(10, 10, 20, 20) });
  await run(PYTHON, "-m", "zipfile", "-e", file, `${file}.d`);
  expect(
    readFileSync(join(`${file}.d`, "years", ODD_FILE.replace(":", "_"))).equals(
      readFileSync(join(here.root, "years", ODD_FILE)),
    ),
  ).toBe(true);
  expect(JSON.parse((await ask("years", { content: "sources", estimate: true }, PARCEL)).text).files).toBe(2);
});

test("a box finds a file that lies by the middle of its side", async () => {
  const query = { crs: "EPSG:4326", bbox: [9.9, 45, 20, 55], resolution: 0.1 };
  expect((await ask("5 bands", query)).status).toBe(200);
});

test("it opens nothing that is closed, and says so where there is nothing", async () => {
  const statuses = await Promise.all([
    ask("keyed"),
    ask("keyed", { key: KEY, content: "sources" }),
    ask("marked"),
    ask("closed"),
    ask("closed", { content: "sources" }),
    ask("both", { content: "sources" }),
    ask("photo", { bbox: box(900, 0, 950, 50) }),
    ask("years", { bbox: box(310, 100, 340, 150) }),
    ask("years", {}, polygon([305, 60], [349, 199], [305, 199])),
    ask("photo", { crs: "x" }),
  ]);
  expect(statuses.map(({ status }) => status)).toEqual([401, 200, 403, 403, 403, 403, 404, 404, 404, 400]);
  const marked = await decode(await saved("marked", { content: "picture" }));
  expect([
    pixelAt(marked, 280, 180),
    worstDifference(cropped(marked, 0, 0, 200, 100), cropped(photo, 0, 0, 200, 100)),
  ]).toEqual([[9, 9, 9, 255], 0]);
});

test("it keeps within SizeConstraint unless Download allows more, and is then streamed", async () => {
  const home = folder();
  writeGeoTiff(join(home, "far/a.tif"), flat([1, 2, 3]));
  writeGeoTiff(join(home, "far/b.tif"), flat([4, 5, 6]), { west: WEST + 9000, north: NORTH - 900 });
  const server = await start(writeConfig(home, { usual: "far", raised: ["far", '<Download maxMegapixels="10"/>'] }));
  expect((await ask("usual", {}, undefined, server)).text).toContain("9100 × 1000 pixels");
  expect((await ask("raised", { resolution: 0.5 }, undefined, server)).text).toContain("at most 10 megapixels");
  expect(JSON.parse((await ask("raised", { estimate: true }, undefined, server)).text)).toMatchObject({
    bytes: 27_300_000,
    raster: { width: 9100, resolution: 1 },
  });
  expect(
    (await run("gdallocationinfo", "-valonly", await saved("raised", {}, undefined, server), 9099, 999)).split(/\s+/),
  ).toEqual(["4", "5", "6", ""]);
});

describe("at the antimeridian", () => {
  let server;
  const strip = (west, east) => [
    [
      [west, 51.998],
      [east, 51.998],
      [east, 52.002],
      [west, 52.002],
    ],
  ];
  const split = { type: "MultiPolygon", coordinates: [strip(179.995, 180), strip(-180, -179.995)] };
  const json = async (route, query, posted) =>
    JSON.parse((await server.get(`/layers/${route}`, query, {}, posted)).text);

  beforeAll(async () => {
    const home = folder();
    // In zone 60, 180° crosses 52° north at about 705,930 and 5,765,290.
    for (const west of [703_000, 705_400, 708_000])
      writeGeoTiff(join(home, `utm/${west}.tif`), flat([1, 2, 3]), { epsg: 32660, west, north: 5_765_800, size: 10 });
    for (const west of [179.9, -180, -179.5])
      writeGeoTiff(join(home, `degrees/${west}.tif`), flat([1, 2, 3]), { epsg: 4326, west, north: 52.05, size: 0.001 });
    server = await start(writeConfig(home, { utm: "utm", degrees: "degrees" }, { globals: "<AllowItemDownload/>" }));
  });

  test("a ZIP has only the files that meet the area, however wide that is", async () => {
    const count = async (layer, query, posted?) =>
      (await json(`${layer}/download`, { content: "sources", estimate: true, ...query }, posted)).files ?? 0;
    expect([
      await count("utm", { bbox: [705_700, 5_765_100, 706_100, 5_765_500] }),
      await count("utm", {}, split),
      await count("degrees", { bbox: [-179.7, 50, 170, 55] }),
      await count("degrees", { bbox: [-180, 0, 180, 10] }),
    ]).toEqual([1, 1, 1, 0]);
  });

  test("a polygon that runs on past 180° is the same as one that is split there", async () => {
    for (const route of ["utm/download", "utm/statistics", "degrees/download", "degrees/statistics"]) {
      const sizeOf = async (area) => {
        const { bytes, bands } = await json(route, { estimate: true }, area);
        return bytes ?? bands[0].count;
      };
      for (const coordinates of [strip(179.995, 180.005), strip(-180.005, -179.995)])
        expect(await sizeOf({ type: "Polygon", coordinates }), route).toBe(await sizeOf(split));
    }
  });
});
