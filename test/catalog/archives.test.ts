import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { parseTime } from "../../src/base/periods.js";
import { dateFinder, pathFilter } from "../../src/catalog/index/patterns.js";
import { loadConfig } from "../../src/config/load.js";
import { expectValid } from "../protocols/site.js";
import { filesUnder } from "../support/faults.js";
import { gdalwarp } from "../support/gdal.js";
import { writeGeoTiff, writeQuilt } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { coloursOf, decode, painted, pixelAt, speckle, worstDifference } from "../support/pictures.js";
import { addGroups, boxOf, EVERY_CACHE, flat, lonLatAt, NORTH, tileAt, UTM, WEST } from "../support/places.js";
import { run, skyquilt } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const start = servers();
const root = folder();
const [RED, GREEN, BLUE, GREY, CLEAR] = ["200,0,0,255", "0,200,0,255", "0,0,200,255", "90,90,90,255", "0,0,0,0"];
const TILE = tileAt(25, 50, 21);
const GRID = `<TileGrid name="county" crs="${UTM}" extent="499872,3999000,501000,4000128" resolutions="4 2.5 1" tileSize="128" levelPrefix="county:"/>`;
const ring = (...numbers) => [...numbers, numbers[0]].map(([x, y]) => lonLatAt(x, y));
const COUNTY = [
  [
    ring([20.2, 30.1], [380.3, 10.2], [350.4, 280.3], [200.1, 150.3], [40.2, 290.4]),
    ring([90.2, 60.3], [150.1, 70.4], [110.3, 120.2]),
  ],
  [ring([190.3, 250.2], [230.4, 330.1], [170.2, 330.3])],
];
const writeClip = (coordinates) =>
  writeFileSync(join(root, "county.geojson"), JSON.stringify({ type: "MultiPolygon", coordinates }));
let server;

beforeAll(async () => {
  writeGeoTiff(join(root, "years/2019/fine.tif"), flat([200, 0, 0], 200, 200), { size: 0.5 });
  writeGeoTiff(join(root, "years/2021/coarse.tif"), flat([0, 200, 0], 25, 50), { size: 2 });
  writeGeoTiff(join(root, "years/misc/undated.tif"), flat([90, 90, 90], 150, 100));
  writeGeoTiff(join(root, "collars/a.tif"), flat([0, 0, 200]));
  const collar = (x) => (x < 30 ? [255, 255, 255] : x < 50 ? [254, 255, 253] : [200, 0, 0]);
  writeGeoTiff(join(root, "collars/b.tif"), painted(100, 100, collar));
  writeGeoTiff(join(root, "collars/twins (old)/c.tif"), flat([0, 200, 0]));
  writeGeoTiff(join(root, "collars/d.TIFF"), flat([0, 200, 0]));
  writeGeoTiff(join(root, "dated/2021.tif"), painted(100, 100, collar));
  writeGeoTiff(join(root, "dated/2019.tif"), flat([0, 0, 200], 100, 50));
  writeGeoTiff(join(root, "whole.tif"), painted(400, 300, speckle));
  writeQuilt(join(root, "quilt"), [0, 130, 400], [0, 170, 300], speckle);
  writeClip(COUNTY);
  writeGeoTiff(join(root, "pacific.tif"), flat([200, 0, 0], 40, 20), { epsg: 4326, west: 160, north: 10 });
  const band = (west, east) => ({
    type: "Polygon",
    coordinates: [
      [
        [west, -5],
        [east, -5],
        [east, 5],
        [west, 5],
      ],
    ],
  });
  const features = [band(175, 180), band(-180, -172), band(176, 178)].map((geometry) => ({
    type: "Feature",
    geometry,
  }));
  writeFileSync(join(root, "pacific.geojson"), `\ufeff${JSON.stringify({ type: "FeatureCollection", features })}`);
  writeFileSync(join(root, "run-on.geojson"), JSON.stringify(band(175, 188)));
  const catalogs = {
    runOn: ["pacific.tif", "<Clip>run-on.geojson</Clip>"],
    years: ["years", "<DateFromPath>{yyyy}/**</DateFromPath>"],
    collars: ["collars", "<NoData>255,255,255</NoData><Include>*.tif</Include><Exclude>twins (old)</Exclude>"],
    dated: ["dated", "<NoData>255</NoData><DateFromPath>{yyyy}.tif</DateFromPath>"],
    pacific: ["pacific.tif", "<Clip>pacific.geojson</Clip>"],
    clipped: ["quilt", "<Clip>county.geojson</Clip>"],
    quilt: ["quilt", GRID],
  };
  server = await start(addGroups(writeConfig(root, catalogs, { caches: EVERY_CACHE }), { both: ["years", "collars"] }));
});

const across = async (layer, time) => {
  const picture = await server.map(layer, UTM, boxOf(150, 100), 150, 100, { time });
  return [25, 75, 125].map((x) => pixelAt(picture, x, 50).join());
};

test("the newest is on top whatever its resolution, and TIME selects", async () => {
  for (const time of [undefined, "current"]) expect(await across("years", time)).toEqual([GREEN, RED, GREY]);
  for (const time of ["2019", "2019-06-15", "2019-01-01T00:00:00.000Z", "2000/2020-12"])
    expect(await across("years", time), time).toEqual([RED, RED, CLEAR]);
  expect(await across("years", "2021")).toEqual([GREEN, CLEAR, CLEAR]);
  for (const time of ["2019/2021/P1Y", "2021,2019"]) expect(await across("years", time)).toEqual([GREEN, RED, CLEAR]);
  expect(await across("years", "2020")).toEqual([CLEAR, CLEAR, CLEAR]);
  expect(await across("both", "2020")).toEqual([BLUE, RED, CLEAR]);
  expect((await server.getMap("years", UTM, boxOf(9, 9), 9, 9, { time: "June" })).text).toContain(
    "InvalidDimensionValue",
  );
});

test("every protocol selects by time", async () => {
  for (const [time, colour] of [
    ["2019", RED],
    ["2021", GREEN],
  ]) {
    const { tiles } = JSON.parse((await server.get("/tiles/years.json", { time })).text);
    const [template] = /(?<=template=")[^"]*\/years\/[^"]*/.exec((await server.get("/wmts")).text);
    const parts = {
      z: TILE.z,
      x: TILE.column,
      y: TILE.row,
      TileMatrix: TILE.z,
      TileCol: TILE.column,
      TileRow: TILE.row,
    };
    const values = { ...parts, Style: "default", TileMatrixSet: "WebMercatorQuad", Time: time };
    for (const url of [tiles[0], template]) {
      const { body } = await server.get(url.slice(server.url.length).replace(/\{(\w+)\}/g, (_, name) => values[name]));
      expect(coloursOf(await decode(body)), url).toEqual([colour]);
    }
    expect(coloursOf(await server.image({ cat: "years", time, rgn: "0.1,0.4,0.2,0.5" }))).toEqual([colour]);
    const question = { request: "GetFeatureInfo", query_layers: "years", x: 4, y: 4, time };
    expect((await server.getMap("years", UTM, boxOf(9, 9), 9, 9, question)).text).toContain(`date = ${time}\n`);
    const { features } = JSON.parse((await server.get("/layers/years/footprints.json", { time })).text);
    expect(features.map(({ properties }) => properties.date)).toEqual([time]);
  }
});

test("a zoomed-out map of one year reads overviews", async () => {
  // Fewer files are drawn as they are.
  for (let i = 0; i < 4; i++)
    copyFileSync(filesUnder(join(root, "years/2019"))[0].path, join(root, `years/2019/copy${i}.tif`));
  const hits = () => server.metric('skyquilt_overview_blocks_total{result="hit"}');
  await eventually("it finds them", async () => {
    const before = await hits();
    const picture = await server.map("years", UTM, boxOf(100, 100), 3, 3, { time: "2019", bgcolor: before + 100_000 });
    return pixelAt(picture, 1, 1).join() === RED && (await hits()) > before;
  });
});

testNeeding("xmllint", "schemas")("capabilities with dates and a defined grid are valid", async () => {
  for (const [version, schema] of [["1.3.0", "wms/1.3.0/capabilities_1_3_0.xsd"], ["1.1.1"]]) {
    const { text } = await server.get("/wms", { request: "GetCapabilities", version });
    expect(text).toMatch(/name="time"[^>]*>2019-01-01,2021-01-01</);
    await expectValid(root, text, schema);
  }
  await expectValid(root, (await server.get("/wmts")).text, "wmts/1.0/wmtsGetCapabilities_response.xsd");
});

test("a new year's folder appears by itself", async () => {
  writeGeoTiff(join(root, "years/2023/new.tif"), flat([0, 0, 200], 10, 10), { size: 10 });
  await eventually("it is on top", async () => (await across("years"))[1] === BLUE);
  expect((await server.get("/wmts")).text).toContain("<Value>2023</Value>");
  expect(await across("years", "2021")).toEqual([GREEN, CLEAR, CLEAR]);
});

test("excluded twins are not served, and a nearly white collar lets the lower file through", async () => {
  const picture = await server.map("collars", UTM, boxOf(100, 100), 100, 100);
  expect(
    worstDifference(
      picture,
      painted(100, 100, (x) => (x < 50 ? [0, 0, 200] : [200, 0, 0])),
    ),
  ).toBe(0);
  expect((await server.getImage({ cat: "collars", item: "d.TIFF" })).status).toBe(404);
});

test("a nearly white collar lets an older year through, and stays where nothing lies beneath", async () => {
  const picture = await server.map("dated", UTM, boxOf(100, 100), 100, 100);
  const row = (y) => [10, 40, 70].map((x) => pixelAt(picture, x, y).join());
  expect([row(25), row(75)]).toEqual([
    [BLUE, BLUE, RED],
    [CLEAR, "254,255,253,255", RED],
  ]);
});

testNeeding("gdalwarp")("a clip cuts where gdalwarp's cutline does", async () => {
  const cutline = ["-cutline", join(root, "county.geojson"), "-r", "near"];
  const truth = await gdalwarp(root, join(root, "whole.tif"), UTM, boxOf(400, 300), 400, 300, ...cutline);
  const ours = await server.map("clipped", UTM, boxOf(400, 300), 400, 300);
  const differing = ours.data.filter((byte, i) => i % 4 === 3 && byte !== truth.data[i]).length;
  // GDAL keeps a side straight on the map, and GeoJSON keeps it straight in degrees.
  expect(differing).toBeLessThan(10);
  expect(pixelAt(ours, 200, 100)).toEqual([...speckle(200, 100), 255]);
});

test.for(["pacific", "runOn"])("a clip cuts imagery on either side of the antimeridian: %s", async (layer) => {
  const [west, east] = await Promise.all(
    [
      [-180, -10, -160, 10],
      [160, -10, 180, 10],
    ].map((box) => server.map(layer, "EPSG:4326", box, 20, 20)),
  );
  const kept = (from, to) =>
    painted(20, 20, (x, y) => (x >= from && x < to && y >= 5 && y < 15 ? [200, 0, 0] : [0, 0, 0, 0]));
  expect([worstDifference(west, kept(0, 8)), worstDifference(east, kept(15, 20))]).toEqual([0, 0]);
});

test("a clip holds for tiles, single files and GetFeatureInfo, and an edited one shows", async () => {
  const inHole = async () =>
    coloursOf(await decode((await server.get(`/tiles/clipped/${tileAt(115, 80, 22).path}.png`)).body));
  expect(await inHole()).toEqual([CLEAR]);
  const file = await server.image({ cat: "clipped", item: "row0/0.tif", lev: 0, transparent: true });
  expect([pixelAt(file, 115, 80)[3], pixelAt(file, 60, 100)[3]]).toEqual([0, 255]);
  const question = { request: "GetFeatureInfo", query_layers: "clipped", x: 115, y: 80 };
  expect((await server.getMap("clipped", UTM, boxOf(400, 300), 400, 300, question)).text).toContain("no imagery");
  writeClip([
    [
      [
        [-180, -90],
        [180, -90],
        [180, 90],
        [-180, 90],
        [-180, -90],
      ],
    ],
  ]);
  await eventually("the hole is filled", async () => !(await inHole()).includes(CLEAR));
  expect(worstDifference(await server.map("clipped", UTM, boxOf(400, 300), 400, 300), painted(400, 300, speckle))).toBe(
    0,
  );
});

testNeeding("gdal_translate")("GDAL reads a defined grid back to the source's own pixels", async () => {
  const output = join(root, "grid.tif");
  const source = `WMTS:${server.url}/wmts/1.0.0/WMTSCapabilities.xml,layer=quilt,tilematrixset=county`;
  const window = ["-projwin", WEST, NORTH, WEST + 400, NORTH - 300];
  await run("gdal_translate", "-q", "--config", "GDAL_ENABLE_WMS_CACHE", "NO", window, source, output);
  expect(worstDifference(await decode(output), painted(400, 300, speckle))).toBe(0);
  const tile = await decode((await server.get("/wmts/1.0.0/quilt/default/county/county:2/1/2.png")).body);
  expect(
    worstDifference(
      tile,
      painted(128, 128, (x, y) => speckle(128 + x, y)),
    ),
  ).toBe(0);
  expect((await server.get("/wmts/1.0.0/quilt/default/county/county:2/0/9.png")).text).toContain("TileOutOfRange");
});

test("check --files names what is unreadable, far, undated or slow, and nothing else", async () => {
  const home = folder();
  writeQuilt(join(home, "files/2021"), [0, 50, 100], [0, 50, 100], speckle);
  writeGeoTiff(join(home, "files/2021/zone.tif"), flat([1, 2, 3]), { epsg: 32611 });
  const wide = writeGeoTiff(join(home, "files/wide.tif"), flat([1, 2, 3], 3000, 4));
  for (const name of ["cut.tif", "cut.sid"])
    writeFileSync(join(home, "files", name), readFileSync(wide).subarray(0, 500));
  const config = writeConfig(home, { a: ["files", "<Exclude>**/*.sid</Exclude><DateFromPath>{yyyy}</DateFromPath>"] });
  const { code, stdout } = await skyquilt("check", "--files", config);
  expect([code, ...new Set(stdout.match(/\S+ is \w+(?=:)/g))]).toEqual([
    1,
    "cut.tif is unreadable",
    "2021/zone.tif is far",
    "wide.tif is undated",
    "wide.tif is slow",
  ]);
});

const settingsOf = (xml) => loadConfig(writeConfig(folder(), { a: [root, xml] })).settings.catalogs[0];

test.each([
  ["{yyyy}/**", "2021/a/b.tif", "2021"],
  ["{yyyy}/**", "old/2021/b.tif", undefined],
  ["{YYYY}\\{MM}\\*", "2021/06/b.tif", "2021-06"],
  ["*_{yyyy}{mm}{dd}*", "x/m_3712201_ne_20200524.tif", "2020-05-24"],
  ["*{yyyy}*", "tile_41999_2018.tif", "2018"],
  ["{dd}.{mm}.{yyyy}", "a/30.02.2021/b.tif", undefined],
  ["ortho{yyyy}/*.{tif,jp2}", "Ortho1998/b.JP2", "1998"],
])("%s finds in %s the date %s", (pattern, path, date) => {
  expect(dateFinder(settingsOf(`<DateFromPath>${pattern}</DateFromPath>`).dateFromPath)(path)).toBe(date);
});

test.each([
  ["**/*.sid", ["a.sid", "x/y/B.SID"], ["a.tif"]],
  ["/old/", ["old/a.tif"], ["x/old/a.tif", "older/a.tif"]],
  ["2019\\*.jp2", ["2019/a.jp2"], ["2019/x/a.jp2"]],
])("Exclude %s", (pattern, excluded, kept) => {
  expect([...excluded, ...kept].filter(pathFilter(settingsOf(`<Exclude>${pattern}</Exclude>`)))).toEqual(kept);
});

test.each(["21", "2021-02-30", "2021/2019", "2019/2020/2021", "2019,"])("TIME=%s is refused", (time) => {
  expect(() => parseTime(time)).toThrow(/TIME is/);
});

test.each([
  ["<DateFromPath>{yyyy}/{dd}</DateFromPath>", /DateFromPath is/],
  ["<Clip>missing.geojson</Clip>", /cannot read it/],
  [`<Clip>${join(root, "whole.tif")}</Clip>`, /not JSON/],
  ['<TileGrid name="g" crs="EPSG:1" origin="0,0" resolutions="1"/>', /known code/],
  ['<TileGrid name="g" crs="EPSG:3857" origin="0,0" resolutions="1 2"/>', /smaller than/],
  [GRID + GRID.replace("128", "256"), /different TileGrid/],
  ['<Style name="a" type="ramp"/>', /Stop/],
  ['<Style name="a"/><Style name="a"/>', /second Style/],
])("%s is refused by line", (xml, cause) => {
  expect(() => settingsOf(xml)).toThrow(/config\.xml:6: /);
  expect(() => settingsOf(xml)).toThrow(cause);
});
