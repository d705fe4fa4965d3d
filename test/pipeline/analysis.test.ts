import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect } from "vitest";
import { getCrs } from "../../src/geo/crs.js";
import {
  BOX,
  DAYS,
  NDVI,
  numpy,
  post,
  SIDE,
  wholeMap,
  worstError,
  writeDeliveries,
} from "../catalog/scenes/support.js";
import { gdalSamples } from "../support/gdal.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { lack, testNeeding } from "../support/needs.js";
import { coloursOf, cropped, decode, painted, pixelAt, speckle, worstDifference } from "../support/pictures.js";
import { addGroups, lonLatAt, tileAt, UTM } from "../support/places.js";
import { skyquilt } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { servers, writeConfig } from "../support/server.js";

const root = scratchFolders()();
const start = servers();
const test = testNeeding("gdalinfo");
const ring = (...points) => [...points, points[0]].map(([x, y]) => lonLatAt(x, y));
const PARCEL = {
  type: "Polygon",
  coordinates: [ring([203, 101], [2907, 333], [2411, 2802], [355, 1999]), ring([901, 902], [1503, 1004], [1105, 1506])],
};
const GREY = { colormap_name: "gray", rescale: "-1,1" };
const STYLES = `<Style name="grey" type="ramp" expression="${NDVI}" colormap="gray" minimum="-1" maximum="1"/>
  <Style name="clear" bands="red,green,blue" composite="median" mask="clouds"/>
  <Style name="vigour" type="classes" expression="${NDVI}">
    <Stop value="-1" to="0.1" color="#00f" label="Water &amp; &lt;cloud&gt;"/><Stop value="0.5" to="1" color="#0f0" label="Crops"/>
  </Style>`;
let server;
let config;

beforeAll(async () => {
  if (lack("gdalinfo")) return;
  await writeDeliveries(root, "cog");
  writeFileSync(join(root, "parcel.geojson"), JSON.stringify(PARCEL));
  writeGeoTiff(
    join(root, "aerial/a.tif"),
    painted(SIDE, SIDE, (x, y) => [...speckle(x, y), (x + y) % 256]),
    { alpha: true, size: 10 },
  );
  for (let day = 0; day < 260; day++) {
    const date = new Date(Date.UTC(2020, 0, 1 + day)).toISOString().slice(0, 10);
    writeGeoTiff(
      join(root, `daily/${date}.tif`),
      painted(4, 4, () => [(day * 37) % 256, 0, 0]),
    );
  }
  writeGeoTiff(
    join(root, "wide/a.tif"),
    painted(9, 9, () => [10, 0, 0]),
  );
  writeGeoTiff(
    join(root, "wide/b.tif"),
    painted(9, 9, () => [10, 0, 0]),
    { west: 510_000, north: 3_990_000 },
  );
  for (let day = 10; day >= 0; day--)
    cpSync(
      join(root, "cog/S2B_T10SEE_20240502T185919_L2A"),
      join(root, `deep/S2B_T10SEE_202401${`${day + 1}`.padStart(2, "0")}T185919_L2A`),
      { recursive: true },
    );
  const catalogs = {
    s2: ["cog", STYLES],
    cached: "cog",
    deep: "deep",
    clipped: ["cog", "<Clip>parcel.geojson</Clip>"],
    marked: ["cog", "<Watermark>aerial/a.tif</Watermark>"],
    closed: ["cog", "<RawValues>false</RawValues><BrowseIndexOnly>true</BrowseIndexOnly>"],
    aerial: ["aerial", '<Band name="nir" index="4"/>'],
    daily: ["daily", "<DateFromPath>{yyyy}-{mm}-{dd}.tif</DateFromPath>"],
    wide: "wide",
  };
  config = writeConfig(root, catalogs, { caches: '<ImagePixelCache enabled="true"/>' });
  server = await start(addGroups(config, { both: ["closed", "s2"] }));
});

const json = async (path, query) => JSON.parse((await server.get(path, query)).text);
const pointAt = (column, row) => {
  const [lon, lat] = lonLatAt(10 * column + 5, 10 * row + 5);
  return { lon, lat };
};

test("expressions, masks and composites are painted as numpy computes them", async () => {
  const over = (method) => `picture(np.nan${method}([clear(day, ndvi(day)) for day in DAYS], 0), -1, 1)`;
  const composite = (pixel_selection) => ({ styles: "grey", mask: "clouds", pixel_selection });
  const cases = {
    style: [{ styles: "grey" }, "picture(first([ndvi(day) for day in DAYS]), -1, 1)"],
    request: [{ expression: "(B8-B4)/(B8+B4)", ...GREY, time: DAYS[1] }, "picture(ndvi('0601'), -1, 1)"],
    reversed: [
      { styles: "grey", colormap_name: "gray_r", rescale: "0,0.8", time: DAYS[0] },
      "picture(ndvi('0502'), 0.8, 0)",
    ],
    infinite: [
      { expression: "nir / (scl == 4)", ...GREY, time: DAYS[0] },
      "picture(cog('0502', 'B08') / (classes('0502') == 4), -1, 1)",
    ],
    colour: [
      { expression: "nir; red * 2; nir - red", rescale: "0,0.5,0,0.4,-0.1,0.3", gamma: 2, time: DAYS[0] },
      "picture([n := cog('0502', 'B08'), 2 * (r := cog('0502', 'B04')), n - r], [0, 0, -0.1], [0.5, 0.4, 0.3], 2)",
    ],
    masked: [
      { styles: "grey", mask: "scl in (3, 8, 9, 10)" },
      "picture(first([clear(day, ndvi(day)) for day in DAYS]), -1, 1)",
    ],
    median: [composite("median"), over("median")],
    mean: [composite("mean"), over("mean")],
    lowest: [composite("lowest"), over("min")],
    highest: [composite("highest"), over("max")],
    june: [
      { styles: "clear", time: "2024-06" },
      "picture(np.nanmedian([[clear(day, cog(day, f'B0{n}')) for n in (4, 3, 2)] for day in DAYS[1:3]], 0), 0, 0.3, 1.4)",
    ],
  };
  const truth = await numpy(root, {
    ...Object.fromEntries(Object.entries(cases).map(([name, [, text]]) => [name, text])),
    aerial: "picture(index(*read('aerial/a.tif', no_data=-1)[[3, 0]]), -1, 1)",
  });
  for (const [name, [query]] of Object.entries(cases))
    expect.soft(worstDifference(await wholeMap(server, "s2", query), truth[name]), name).toBeLessThanOrEqual(1);
  expect(worstDifference(await wholeMap(server, "aerial", { expression: NDVI }), truth.aerial)).toBeLessThanOrEqual(1);
});

test("every protocol draws the same expression", async () => {
  const { z, column, row, path } = tileAt(1500, 1500, 14);
  const asked = { expression: NDVI, ...GREY };
  const tile = await decode((await server.get(`/tiles/s2/${path}.png`, { style: "grey" })).body);
  expect(coloursOf(tile).length).toBeGreaterThan(50);
  const { tiles } = await json("/tiles/s2.json", asked);
  const wmts = {
    service: "WMTS",
    request: "GetTile",
    version: "1.0.0",
    layer: "s2",
    format: "image/png",
    style: "default",
  };
  const answers = [
    await server.get(`/tiles/s2/${path}.png`, asked),
    await server.get(tiles[0].replace(server.url, "").replace("{z}/{x}/{y}", path)),
    await server.get(`/wmts/1.0.0/s2/grey/WebMercatorQuad/${z}/${row}/${column}.png`),
    await server.get("/wmts", {
      ...wmts,
      ...asked,
      tilematrixset: "WebMercatorQuad",
      tilematrix: z,
      tilerow: row,
      tilecol: column,
    }),
  ];
  for (const { body } of answers) expect(worstDifference(await decode(body), tile)).toBe(0);
  const map = await wholeMap(server, "s2", asked);
  expect(worstDifference(await server.image({ cat: "s2", wid: SIDE, hei: SIDE, ...asked }), map)).toBe(0);
});

test("a scaled band keeps flat areas exact, and a pixel does not depend on the map's box", async () => {
  const flags = { expression: "b1 == 10", rescale: "0,1" };
  const inside = [500_001, 3_999_992, 500_008, 3_999_999];
  for (const side of [5, 11, 97])
    expect(coloursOf(await server.map("wide", UTM, inside, side, side, flags))).toEqual(["255,255,255,255"]);
  // The swath's edge runs through both.
  const asked = { styles: "grey", time: DAYS[1] };
  for (const size of [8, 12.5]) {
    const [whole, part] = [0, 37].map((by) => [
      BOX[2] - (150 - by) * size,
      BOX[3] - 150 * size,
      BOX[2],
      BOX[3] - by * size,
    ]);
    const all = await server.map("s2", UTM, whole, 150, 150, asked);
    expect(worstDifference(await server.map("s2", UTM, part, 113, 113, asked), cropped(all, 37, 37, 113, 113))).toBe(0);
  }
});

test("expressions share their bands' cached blocks, and read no others", async () => {
  const stored = async (expression) => {
    const before = await server.blocks("image", "stored");
    await wholeMap(server, "cached", { expression, time: DAYS[0] });
    return (await server.blocks("image", "stored")) - before;
  };
  const ofOneBand = await stored("red * 2");
  expect(ofOneBand).toBeGreaterThan(0);
  expect(await stored(NDVI)).toBe(ofOneBand);
  expect(await stored("sqrt(nir) - red")).toBe(0);
});

test("a map that reaches past an archive's edge reads no date that cannot show", async () => {
  const read = async (time) => {
    const before = await server.blocks("image", "miss");
    const box = [...lonLatAt(-300, 3300), ...lonLatAt(3300, -300)];
    const map = await server.map("deep", "EPSG:4326", box, 360, 360, { time, styles: "ndvi" });
    return [map, (await server.blocks("image", "miss")) - before];
  };
  const [[few, first], [all, more]] = [await read("2024-01-09/.."), await read(undefined)];
  expect([worstDifference(all, few), first > 0, more <= first]).toEqual([0, true, true]);
});

test("a mistake is a 400 that points at its place, and too many scenes are refused", async () => {
  const refusal = async (query, layer = "s2") => {
    const { status, text } = await server.get(`/tiles/${layer}/${tileAt(2, 2, 14).path}.png`, query);
    return `${status} ${text}`;
  };
  expect(await refusal({ expression: "nir - * red" })).toMatch(/^400 .*character 7/);
  expect(await refusal({ expression: "nir / rde" })).toMatch(/^400 .*character 7.*no band is named "rde".*red/);
  expect(await refusal({ expression: "constructor(nir)" })).toMatch(/^400 .*no function is named/);
  expect(await refusal({ expression: "nir;red" })).toMatch(/^400 .*three/);
  expect(await refusal({ mask: "cloud" })).toMatch(/^400 mask .*"cloud"/);
  expect(await refusal({ bidx: 99 })).toMatch(/^400 .*99/);
  expect(await refusal({ rescale: "1,0" })).toMatch(/^400 rescale/);
  expect(await refusal({ bidx: "nir", colormap_name: "jet" })).toMatch(/^400 .*viridis/);
  expect(await refusal({ pixel_selection: "median" }, "daily")).toMatch(/^400 .*over 256 scenes/);

  const values = Array.from({ length: 244 }, (_, day) => (day * 37) % 256).sort((a, b) => a - b);
  const asked = { bidx: 1, pixel_selection: "median", time: "2020-01/2020-08", rescale: "0,255" };
  const [shade] = pixelAt(
    await server.map("daily", UTM, [500_000, 3_999_996, 500_004, 4_000_000], 20, 20, asked),
    10,
    10,
  );
  expect(Math.abs(shade - (values[121] + values[122]) / 2)).toBeLessThanOrEqual(0.5);
});

test("classes are drawn in their colours, and have a legend and names", async () => {
  const { truth } = await numpy(root, { truth: "floats(ndvi('0502'))" });
  const asked = { styles: "vigour", time: DAYS[0] };
  const map = await wholeMap(server, "s2", asked);
  const colourOf = (value) => (value < 0.1 ? "0,0,255,255" : value >= 0.5 ? "0,255,0,255" : "0,0,0,0");
  const isClear = (value) => Math.min(Math.abs(value - 0.1), Math.abs(value - 0.5)) > 1e-6;
  const wrong = truth.filter(
    (value, i) => isClear(value) && pixelAt(map, i % SIDE, Math.floor(i / SIDE)).join() !== colourOf(value),
  );
  expect(wrong).toHaveLength(0);
  const legend = coloursOf(await decode((await server.get("/layers/s2/legend.png", { style: "vigour" })).body));
  expect(legend).toEqual(expect.arrayContaining(["0,0,255,255", "0,255,0,255"]));
  const where = { request: "GetFeatureInfo", query_layers: "s2", x: 75, y: 90, info_format: "application/json" };
  const { features } = JSON.parse((await server.getMap("s2", UTM, BOX, SIDE, SIDE, { ...asked, ...where })).text);
  expect(features[0].properties.class).toBe("Water & <cloud>");
});

test("a point, its series, a profile and a polygon's statistics are numpy's", async () => {
  const truth = await numpy(
    root,
    {
      bands:
        "[cog('0701', f'B0{n}')[200, 41] for n in (2, 3, 4, 8)] + [cog('0701', 'B11')[100, 20], classes('0701')[200, 41]]",
      series: "floats([clear(day, ndvi(day))[90, 75] for day in DAYS[::-1]])",
      profile: "floats(first([ndvi(day) for day in DAYS])[7, 10:291:10])",
      ndvi: "statistics(first([clear(day, ndvi(day)) for day in DAYS])[inside(parcel, 'cog/*0502*/B04.tif')])",
      swir: "statistics(cog('0601', 'B11')[inside(parcel, 'cog/*0502*/B11.tif')])",
    },
    `parcel = ${JSON.stringify(PARCEL)}`,
  );
  const point = await json("/layers/s2/point", pointAt(41, 200));
  expect(point.band_names).toEqual(["blue", "green", "red", "nir", "swir16", "scl"]);
  expect(worstError(point.values, truth.bands)).toBeLessThan(1e-6);
  expect((await json("/layers/s2/point", { lon: 0, lat: 0, bidx: "red" })).values).toEqual([null]);

  const { series } = await json("/layers/s2/point", {
    ...pointAt(75, 90),
    style: "ndvi",
    mask: "clouds",
    series: true,
  });
  expect(series.map(({ date }) => date)).toEqual(DAYS);
  expect(series[0].values).toEqual([null]);
  expect(
    worstError(
      series.map(({ values }) => values[0] ?? Number.NaN),
      truth.series,
    ),
  ).toBeLessThan(1e-6);

  const line = { type: "LineString", coordinates: [lonLatAt(105, 75), lonLatAt(2905, 75)] };
  const { samples } = (await post(server, "/layers/s2/profile", { expression: NDVI, samples: 29 }, line)).json;
  expect(
    worstError(
      samples.map(({ values }) => values[0]),
      truth.profile,
    ),
  ).toBeLessThan(1e-6);
  expect(samples.at(-1).distance).toBeCloseTo(2800 / 0.9996, 0);

  const feature = { type: "Feature", properties: {}, geometry: PARCEL };
  for (const [query, body, wanted] of [
    [{ style: "ndvi", mask: "clouds" }, PARCEL, truth.ndvi],
    [{ bidx: "swir16", time: DAYS[1] }, feature, truth.swir],
  ]) {
    const { bands, level } = (await post(server, "/layers/s2/statistics", query, body)).json;
    const figures = ({ min, max, mean, std, histogram }) => [min, max, mean, std, ...histogram[1]];
    expect([level, bands[0].count]).toEqual([0, wanted.count]);
    expect(worstError(figures(bands[0]), figures(wanted))).toBeLessThan(1e-6);
    // A value on a bin's edge may fall either way in float32.
    expect(worstError(bands[0].histogram[0], wanted.histogram[0])).toBeLessThan(0.01);
  }
});

test("a large polygon is measured at a stated level or refused, and a bad body names its fault", async () => {
  const all = { type: "Polygon", coordinates: [ring([-50, -50], [10_100, -50], [10_100, 10_100], [-50, 10_100])] };
  const zigzag = Array.from({ length: 30_000 }, (_, i) => [(i % 2) * 10_000, i / 4]);
  const { level, resolution, bands } = (await post(server, "/layers/wide/statistics", { bidx: 1 }, all)).json;
  expect([level, resolution, bands[0].mean]).toEqual([2, 4, 10]);
  for (const [query, body, status, cause] of [
    [{ exact: true }, all, 400, /too many pixels/],
    [{}, { type: "Polygon", coordinates: [ring(...zigzag)] }, 400, /simplify it/],
    [{}, "{", 400, /JSON/],
    [{}, { type: "Point", coordinates: [0, 0] }, 400, /polygon/i],
    [{}, " ".repeat(2 ** 21 + 1), 413, /2 MiB/],
  ])
    expect(await post(server, "/layers/wide/statistics", query, body)).toMatchObject({
      status,
      text: expect.stringMatching(cause),
    });
});

test("a value tile and an export hold the values that GDAL and numpy give", async () => {
  const { path, column, row } = tileAt(1500, 1500, 15);
  const [world] = getCrs("EPSG:3857").fromWgs84(180, 0);
  const box = [column, -row - 1, column + 1, -row].map((edge, i) => (edge / 2 ** 14 + (i % 2 ? 1 : -1)) * world);
  writeFileSync(
    join(root, "tile.tif"),
    (await server.get(`/tiles/s2/${path}.tif`, { style: "ndvi", time: DAYS[0] })).body,
  );
  const options = ["--layer", "s2", "--expression", NDVI, "--mask", "clouds", "--composite", "max"];
  expect(await skyquilt("export", config, join(root, "greenest.tif"), ...options)).toMatchObject({ code: 0 });
  const truth = await numpy(root, {
    tile: `floats(ndvi('0502', dstSRS='EPSG:3857', outputBounds=${JSON.stringify(box)}, width=256, height=256))`,
    place: "gdal.Open('tile.tif').GetGeoTransform()",
    greenest: "floats(np.nanmax([clear(day, ndvi(day)) for day in DAYS], 0))",
  });
  const floatsIn = async (name) => new Float32Array(new Uint8Array(await gdalSamples(root, join(root, name))).buffer);
  expect(worstError([truth.place[0], truth.place[3]], [box[0], box[3]])).toBeLessThan(1e-9);
  expect(worstError(await floatsIn("tile.tif"), truth.tile)).toBeLessThan(0.02);
  expect(worstError(await floatsIn("greenest.tif"), truth.greenest)).toBeLessThan(1e-6);
});

test("watermarks, RawValues, BrowseIndexOnly and Clip hold on the value routes", async () => {
  for (const layer of ["marked", "closed", "both"]) {
    const { status, text } = await server.get(`/tiles/${layer}/${tileAt(1500, 1500, 14).path}.tif`);
    expect([status, text], layer).toEqual([403, expect.stringMatching(/Watermark|RawValues/)]);
  }
  const asked = { ...pointAt(41, 200), series: true };
  expect((await server.get("/layers/s2/point", asked)).text).toContain("S2B_");
  expect((await server.get("/layers/closed/point", asked)).text).not.toContain("S2B_");

  const inHole = { bidx: "red", ...pointAt(115, 110) };
  for (const more of [{}, { pixel_selection: "mean" }]) {
    expect((await json("/layers/clipped/point", { ...inHole, ...more })).values).toEqual([null]);
    expect(pixelAt(await wholeMap(server, "clipped", { styles: "ndvi", ...more }), 115, 110)[3]).toBe(0);
  }
});
