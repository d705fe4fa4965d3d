import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import * as lerc from "lerc";
import oldLerc from "lerc2";
import { expect, test } from "vitest";
import { encodeLerc, LERC_TYPES } from "../../src/encode/lerc.js";
import { getCrs } from "../../src/geo/crs.js";
import { underRule } from "../../src/layers/item-rule.js";
import { parseWhere } from "../../src/protocols/arcgis/where.js";
import { SAMPLE_ARRAYS } from "../../src/raster/sample-types.js";
import {
  BOX,
  HEIGHT,
  heightAt,
  KEY,
  NO_HEIGHT,
  older,
  photo,
  sampleAt,
  samplesOf,
  site,
  WIDTH,
} from "../clients/site.js";
import { gdalSamples } from "../support/gdal.js";
import { testNeeding } from "../support/needs.js";
import { coloursOf, decode, pixelAt, worstDifference } from "../support/pictures.js";
import { lonLatAt, NORTH, tileAt, UTM, WEST } from "../support/places.js";
import { run } from "../support/programs.js";

const here = site();
const WHOLE = { f: "image", bbox: BOX, size: [WIDTH, HEIGHT], format: "png32" };
const written = (query) =>
  Object.fromEntries(
    Object.entries(query).map(([name, value]) => [name, value?.constructor === Object ? JSON.stringify(value) : value]),
  );
const get = (path, query = {}, headers = {}) =>
  here.server.get(`/arcgis/rest/services/${encodeURI(path)}`, written(query), headers);
const json = async (path, query = {}) => JSON.parse((await get(path, { f: "json", ...query })).text);
const image = async (layer, query = {}) =>
  decode((await get(`${layer}/ImageServer/exportImage`, { ...WHOLE, ...query })).body);
const refusal = async (path, query) => (await json(path, query)).error;
const bufferOf = (bytes) => new Uint8Array(bytes).buffer;

test("the directory and the documents have what clients need", async () => {
  const { services } = JSON.parse((await here.server.get("/arcgis/rest/services/")).text);
  expect(services.filter(({ name }) => /^(dem|keyed)/.test(name))).toEqual([
    { name: "dem", type: "ImageServer" },
    { name: "dem", type: "MapServer" },
    { name: "dem-terrain", type: "ImageServer" },
  ]);
  const heights = samplesOf(heightAt).filter((value) => value !== NO_HEIGHT);
  expect(await json("dem/ImageServer/")).toMatchObject({
    ...{ pixelType: "F32", bandCount: 1, noDataValues: [NO_HEIGHT], pixelSizeX: 1, maxImageWidth: 8191 },
    extent: { xmin: BOX[0], ymin: BOX[1], xmax: BOX[2], ymax: BOX[3], spatialReference: { wkid: 32610 } },
    meanValues: [expect.closeTo(heights.reduce((a, b) => a + b) / heights.length, 0)],
    rasterFunctionInfos: [{ name: "relief" }, { name: "shade" }, { name: "None" }],
  });
  expect(await json("years/ImageServer")).toMatchObject({
    bandNames: ["Red", "Green", "Blue"],
    timeInfo: { timeExtent: [Date.UTC(2019), Date.UTC(2021)] },
  });
  expect(await json("both/ImageServer")).toMatchObject({ pixelType: "F32", bandCount: 3 });
  const { spatialReference, tileInfo } = await json("photo/MapServer");
  expect([spatialReference, tileInfo.lods.length]).toEqual([{ wkid: 102100, latestWkid: 3857 }, 18]);
  const [{ legend }] = (await json("dem/ImageServer/legend", { renderingRule: { rasterFunction: "relief" } })).layers;
  expect([legend[1].label, coloursOf(await decode(Buffer.from(legend[1].imageData, "base64")))]).toEqual([
    "Low",
    ["0,0,255,255"],
  ]);
});

test("a picture is asked for by GET, by POST, through its href, and with its box made square", async () => {
  const posted = await fetch(`${here.url}/arcgis/rest/services/keyed/ImageServer/exportImage`, {
    method: "POST",
    body: new URLSearchParams(written({ ...WHOLE, token: KEY })),
  });
  expect(worstDifference(await decode(Buffer.from(await posted.arrayBuffer())), photo)).toBe(0);
  const narrow = { xmin: WEST + 100, ymin: BOX[1], xmax: WEST + 200, ymax: NORTH, spatialReference: { wkid: 32610 } };
  const { href, extent } = await json("keyed/MapServer/export", { ...WHOLE, f: "json", bbox: narrow, token: KEY });
  expect([extent.xmin, extent.xmax]).toEqual([BOX[0], BOX[2]]);
  const glued = await fetch(`${href}?token=${KEY}`);
  expect(worstDifference(await decode(Buffer.from(await glued.arrayBuffer())), photo)).toBe(0);
  expect((await json("photo/ImageServer/exportImage", { bbox: narrow, adjustAspectRatio: "False" })).extent.xmin).toBe(
    narrow.xmin,
  );
  expect(pixelAt(await image("photo", { bandIds: "2,1,0" }), 9, 9)).toEqual([
    ...pixelAt(photo, 9, 9).slice(0, 3).reverse(),
    255,
  ]);
  expect(pixelAt(await image("photo", { noData: pixelAt(photo, 9, 9).slice(0, 3) }), 9, 9)[3]).toBe(0);
  const enlarged = await image("photo", {
    bbox: [WEST, NORTH - 2, WEST + 3, NORTH],
    interpolation: "RSP_NearestNeighbor",
  });
  expect(coloursOf(enlarged)).toHaveLength(6);
  const hidden = await get("photo/MapServer/export", { ...WHOLE, bboxSR: 32610, layers: "hide:0", transparent: true });
  expect(coloursOf(await decode(hidden.body))).toEqual(["0,0,0,0"]);
});

test("time and mosaic rules choose and order the files, by ids that query gives", async () => {
  const { features } = await json("years/ImageServer/query", {
    where: "1=1",
    outFields: "*",
    orderByFields: "AcquisitionDate ASC, Name DESC",
  });
  const [old] = features.map(({ attributes }) => attributes);
  expect(old).toMatchObject({ Name: "old", Category: 1, LowPS: 1, AcquisitionDate: Date.UTC(2019) });
  const [[x0, y0], [x1, y1]] = features[0].geometry.rings[0];
  expect((x1 - x0) * (NORTH - 100 - y0) - (y1 - y0) * (WEST + 150 - x0), "it turns clockwise").toBeLessThan(0);
  for (const [query, truth] of [
    [{ time: Date.UTC(2019, 5) }, older],
    [{ time: `${Date.UTC(2020)},null` }, photo],
    [{ mosaicRule: { mosaicMethod: "esriMosaicLockRaster", lockRasterIds: [old.OBJECTID] } }, older],
    [
      { mosaicRule: { mosaicMethod: "esriMosaicAttribute", sortField: "AcquisitionDate", sortValue: "2018/01/01" } },
      older,
    ],
    [
      { mosaicRule: { mosaicMethod: "esriMosaicAttribute", sortField: "AcquisitionDate", sortValue: "3000/01/01" } },
      photo,
    ],
    [{ mosaicRule: { mosaicMethod: "esriMosaicNone", where: "UPPER(Name) LIKE 'O_D%'" } }, older],
    [{ mosaicRule: { mosaicMethod: "esriMosaicNone", mosaicOperation: "MT_LAST" } }, older],
    [
      { mosaicRule: { mosaicOperation: "MT_MAX" } },
      { ...photo, data: photo.data.map((own, i) => Math.max(own, older.data[i])) },
    ],
  ])
    expect(worstDifference(await image("years", query), truth), JSON.stringify(query)).toBe(0);

  const names = async (query) =>
    (await json("years/ImageServer/query", query)).features.map(({ attributes }) => attributes.Name);
  expect(await names({ geometry: lonLatAt(320, 20), inSR: 4326 })).toEqual(["east"]);
  expect(await names({ geometry: [WEST + 310, NORTH - 150, WEST + 400, NORTH - 60] })).toEqual([]);
  expect(await names({ resultOffset: 2, resultRecordCount: 1 })).toEqual(["old"]);
  expect(
    await json("years/ImageServer/query", { where: "AcquisitionDate > DATE '2020-01-01'", returnCountOnly: true }),
  ).toEqual({ count: 2 });
});

test("identify and getSamples give the files' values", async () => {
  const geometry = `{x: ${WEST + 100.5}, y: ${NORTH - 50.5}}`;
  const found = await json("years/ImageServer/identify", { geometry });
  expect([found.value, found.catalogItemVisibilities]).toEqual([
    pixelAt(photo, 100, 50).slice(0, 3).join(", "),
    [1, 0],
  ]);
  expect((await json("dem/ImageServer/identify", { geometry: [WEST + 1, NORTH - 1] })).value).toBe("NoData");
  const { results } = await json("dem/MapServer/identify", { geometry, sr: 32610 });
  expect(Math.fround(results[0].value)).toBe(heightAt(100, 50));
  const line = {
    paths: [
      [
        [10.0005, 49.9995],
        [10.1005, 49.9995],
      ],
    ],
  };
  const { samples } = await json("5 bands/ImageServer/getSamples", { geometry: line, sampleCount: 3, bandIds: "4,0" });
  expect(samples.map(({ value }) => value)).toEqual(
    [0, 50, 100].map((x) => `${sampleAt(x, 0, 4)} ${sampleAt(x, 0, 0)}`),
  );
  expect((await json("dem/ImageServer/getSamples", { geometry: BOX, sampleDistance: 50 })).samples).toHaveLength(24);
});

testNeeding("gdalinfo")(
  "raw TIFF has the samples, bands and type that are asked for, and raster functions compute",
  async () => {
    const tiff = async (layer, Kind, query) => {
      const file = join(here.root, "raw.tif");
      writeFileSync(
        file,
        (await get(`${layer}/ImageServer/exportImage`, { f: "image", size: [WIDTH, HEIGHT], format: "TIFF", ...query }))
          .body,
      );
      return [...new Kind(bufferOf(await gdalSamples(here.root, file)))];
    };
    expect(await tiff("5 bands", Uint16Array, { bandIds: 3 })).toEqual(samplesOf((x, y) => sampleAt(x, y, 3)));
    const rounded = await tiff("dem", Int16Array, { pixelType: "S16" });
    expect(rounded.filter((value, i) => Math.abs(value - heightAt(i % WIDTH, Math.floor(i / WIDTH))) > 0.5)).toEqual(
      [],
    );
    const extracted = { rasterFunction: "ExtractBand", rasterFunctionArguments: { BandIDs: [4, 1] } };
    const renderingRule = {
      rasterFunction: "NDVI",
      rasterFunctionArguments: { VisibleBandID: 1, InfraredBandID: 0, Scientific: true, Raster: extracted },
    };
    const index = samplesOf((x, y) =>
      Math.fround((sampleAt(x, y, 4) - sampleAt(x, y, 1)) / (sampleAt(x, y, 4) + sampleAt(x, y, 1))),
    );
    expect(await tiff("5 bands", Float32Array, { renderingRule })).toEqual(index);

    await run("gdaldem", "hillshade", "-q", "-az", 90, join(here.root, "dem.tif"), join(here.root, "shade.tif"));
    const truth = await decode(join(here.root, "shade.tif"));
    for (const rule of [
      { rasterFunction: "shade" },
      { rasterFunction: "Hillshade", rasterFunctionArguments: { Azimuth: 90 } },
    ]) {
      const shaded = await image("dem", { renderingRule: rule });
      for (const x of [50, 120, 250])
        expect(Math.abs(pixelAt(shaded, x, 99)[0] - pixelAt(truth, x, 99)[0])).toBeLessThanOrEqual(1);
    }
    const stretch = {
      rasterFunction: "Stretch",
      rasterFunctionArguments: { StretchType: 5, Statistics: [[100, 151, 0, 0]] },
    };
    expect(pixelAt(await image("dem", { renderingRule: stretch }), 99, 99)[0]).toBe(
      Math.round(5 * (heightAt(99, 99) - 100)),
    );
  },
);

test("terrain tiles share their edges, hold the heights, and are read by Cesium's LERC", async () => {
  const { z, row, column } = tileAt(150, 100, 19);
  const read = async (x) => oldLerc.decode(bufferOf((await get(`dem-terrain/ImageServer/tile/${z}/${row}/${x}`)).body));
  const [west, east, far] = [await read(column), await read(column + 1), await read(column + 99)];
  expect([west.width, west.height, far.statistics[0].maxValue, far.mask]).toEqual([257, 257, 0, undefined]);
  const edge = ({ pixels: [heights] }, x) => Array.from({ length: 257 }, (_, y) => heights[257 * y + x]);
  expect(edge(west, 256)).toEqual(edge(east, 0).map((height) => expect.closeTo(height, 1)));
  const span = (2 * Math.PI * 6378137) / 2 ** z;
  const [x, y] = getCrs(UTM).fromWgs84(
    ...getCrs("EPSG:3857").toWgs84((column - 2 ** (z - 1)) * span, (2 ** (z - 1) - row) * span),
  );
  expect(Math.abs(west.pixels[0][0] - heightAt(x - WEST - 0.5, NORTH - y - 0.5))).toBeLessThan(0.02);
  expect((await get(`dem/MapServer/tile/1/2/0`)).status).toBe(404);
});

test("LERC of any type, size and mask is decoded to within its tolerance, by Esri's decoders of 2018 and today", async () => {
  await lerc.load();
  const cases = fc.record({
    type: fc.constantFrom(...LERC_TYPES),
    width: fc.integer({ min: 1, max: 140 }),
    height: fc.integer({ min: 1, max: 20 }),
    bands: fc.integer({ min: 1, max: 3 }),
    spread: fc.constantFrom(0, 1, 100, 3e4, 4e9),
    holes: fc.constantFrom(0, 3, 200),
    tolerance: fc.constantFrom(0, 0.01, 2),
  });
  const check = ({ spread, holes, tolerance, ...shape }) => {
    const { type, width, height, bands } = shape;
    const values = SAMPLE_ARRAYS[type].from(
      { length: width * height * bands },
      (_, i) => 20 + spread * Math.sin(i * i),
    );
    const mask = Uint8Array.from({ length: width * height }, (_, i) =>
      holes && Math.floor(i / holes) % 3 === 1 ? 0 : 255,
    );
    const blob = bufferOf(encodeLerc(shape, new Uint8Array(values.buffer), mask, tolerance));
    // The old one has a misprint where it reads a uint32.
    for (const { pixels, mask: valid } of [lerc, type === "uint32" ? lerc : oldLerc].map((one) => one.decode(blob))) {
      const isWrong = (value, i) => {
        const pixel = Math.floor(i / bands);
        const error = Math.abs(pixels[i % bands][pixel] - value);
        return (
          !(valid?.[pixel] ?? 1) !== !mask[pixel] ||
          (mask[pixel] && !(error <= tolerance * (1 + 1e-9) + (tolerance && Math.abs(value) * 2 ** -23)))
        );
      };
      expect(values.findIndex(isWrong)).toBe(-1);
    }
  };
  fc.assert(fc.property(cases, check), { seed: 1, numRuns: 200 });
});

test("errors have Esri's form and codes, and a callback is only a name", async () => {
  expect((await refusal("keyed/ImageServer")).code).toBe(499);
  expect((await refusal("keyed/MapServer/export", { token: "wrong" })).code).toBe(498);
  expect((await get("keyed/MapServer/tile/0/0/0")).status).toBe(401);
  expect((await refusal("nowhere/ImageServer")).code).toBe(404);
  for (const [query, cause] of [
    [{ renderingRule: { rasterFunction: "Convolution" } }, /"Convolution"/],
    [{ renderingRule: "{" }, /renderingRule/],
    [{ mosaicRule: { mosaicMethod: "esriMosaicSeamline" } }, /esriMosaicSeamline/],
    [{ mosaicRule: { where: "Name = 'a'; DROP TABLE" } }, /character 11/],
    [{ bandIds: 3 }, /bandIds/],
    [{ size: "9000,9" }, /size/],
    [{ bboxSR: 1 }, /bboxSR/],
  ])
    expect(await refusal("photo/ImageServer/exportImage", query)).toMatchObject({
      code: 400,
      message: expect.stringMatching(cause),
    });

  const wrapped = await get("photo/MapServer/0", { callback: "window._a.c0" });
  expect([wrapped.text.slice(0, 18), wrapped.headers.get("x-content-type-options")]).toEqual([
    "/**/window._a.c0({",
    "nosniff",
  ]);
  expect((await get("photo/MapServer", { callback: "alert(1)//" })).headers.get("content-type")).toContain(
    "application/json",
  );
  const basic = { authorization: `Basic ${btoa(`a:${KEY}`)}` };
  expect((await get("keyed/ImageServer", { callback: "steal" }, basic)).text).toMatch(/^\{"error"/);
});

test("a watermark, RawValues and BrowseIndexOnly hold", async () => {
  for (const layer of ["marked", "closed"]) {
    for (const format of ["tiff", "lerc"])
      expect((await get(`${layer}/ImageServer/exportImage`, { ...WHOLE, format })).status).toBe(403);
    expect((await get(`${layer}-terrain/ImageServer/tile/0/0/0`)).status).toBe(403);
  }
  for (const query of [
    {},
    { renderingRule: { rasterFunction: "None" } },
    { format: "tiff", renderingRule: { rasterFunction: "Stretch" } },
  ])
    expect(worstDifference(await image("marked", query), photo)).toBeGreaterThan(50);
  expect((await get("closed/ImageServer/query")).status).toBe(403);
  expect((await get("closed/ImageServer/exportImage", { mosaicRule: { where: "Name LIKE 'o%'" } })).status).toBe(403);
  for (const path of ["ImageServer/identify", "MapServer/identify", "ImageServer/getSamples"])
    expect((await get(`closed/${path}`, { geometry: [WEST + 320, NORTH - 9], sr: 32610 })).text).toMatch(
      /^(?!.*(east|rasterId)).*9,? 9,? 9/,
    );
});

test("where follows SQL, and any text is a condition or a mistake with its place", () => {
  const rows = [
    { id: 1, name: "it's", date: Date.UTC(2021, 5, 15), pixelSize: 0.5 },
    { id: 2, name: "B_2", date: null, pixelSize: 2 },
  ];
  const ids = (text) => [...underRule(rows, { where: parseWhere(text) }, (row) => row)].map(({ id }) => id).join();
  const truths = {
    "Name = 'it''s'": "1",
    "lower(\"name\") like 'b%2' or objectid in (7, -1)": "2",
    "NOT AcquisitionDate < TIMESTAMP '2020-01-01 00:00:00'": "1",
    "AcquisitionDate IS NULL OR AcquisitionDate >= '2021/06/15'": "1,2",
    "LowPS NOT BETWEEN .1 AND 1 AND Category <> 2": "2",
    "1 = 0 or (OBJECTID > 1 and 2 >= LowPS)": "2",
  };
  expect(Object.keys(truths).map(ids)).toEqual(Object.values(truths));
  expect(() => ids(`${"(".repeat(99)}OBJECTID = 1${")".repeat(99)}`)).toThrow(/32 levels/);
  const words =
    "Name LowPS AcquisitionDate 1 'a' '%' ' \" ( ) , = <> < and or not in like is null between date upper ; -- constructor".split(
      " ",
    );
  const check = (some) => {
    try {
      ids(some.join(" "));
    } catch (error) {
      expect(error.message).toMatch(/^where has a mistake at (character \d+|its end)/);
    }
  };
  fc.assert(fc.property(fc.array(fc.constantFrom(...words), { maxLength: 7 }), check), { seed: 1, numRuns: 3000 });
});
