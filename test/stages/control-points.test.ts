import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import sharp from "sharp";
import { beforeAll, expect } from "vitest";
import { survey } from "../../src/catalog/report/survey.js";
import { loadConfig } from "../../src/config/load.js";
import { getCrs } from "../../src/geo/crs.js";
import { inProcessServers } from "../support/engine.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { lack, testNeeding } from "../support/needs.js";
import { cropped, painted, pixelAt, worstDifference } from "../support/pictures.js";
import { run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, writeConfig } from "../support/server.js";
import { esriPoints, expectAsGdalwarp, graticule, mapInfoTab, mapOf, pngOf, qgisPoints } from "../support/warping.js";

const newFolder = scratchFolders();
const folder = newFolder();
const start = inProcessServers();
const withGdal = testNeeding("gdalwarp");
const UTM = "EPSG:32610";
const [WEST, NORTH] = [500_000, 4_000_000];
const BOX = [WEST - 30, NORTH - 290, WEST + 290, NORTH + 30];
const picture = graticule(240, 200);

/** A sheet that is turned, bowed, and has a bulge that no polynomial follows. */
const ground = (x, y) => [
  WEST + x + 0.15 * y + (y - 100) ** 2 / 900 + 4 * Math.sin(x / 35) * Math.sin(y / 30),
  NORTH - y + 0.1 * x - (x * y) / 2500 + 3 * Math.cos(x / 30),
];
const lattice = (columns, rows, at = ground) =>
  Array.from({ length: columns * rows }, (_, i) => {
    const pixel = [(240 * (i % columns)) / (columns - 1), (200 * Math.floor(i / columns)) / (rows - 1)];
    return [...pixel, ...at(pixel[0], pixel[1])];
  });
const MANY = lattice(5, 5);
const FIVE = [...lattice(2, 2), MANY[12]];
const STRAIGHT = lattice(3, 3, (x, y) => [WEST + x, NORTH - y]);
const eastward = (x, y) => [179.88 + x / 1000 + (y - 100) ** 2 / 1e6, 10 - y / 1000];
const ACROSS = lattice(3, 3, eastward);

const at = (name, file = "a.tif") => join(folder, name, file);
const fitted = (name) => `<ControlPointFit>${name}</ControlPointFit>`;
let server: Awaited<ReturnType<typeof start>>;
let config = "";

beforeAll(async () => {
  if (lack("gdalwarp")) return;
  const png = await pngOf(picture);
  writeFileSync(join(folder, "plain.png"), png);
  const catalogs = {};
  const translated = (name, points, file = "a.tif", crs = UTM, ...more) => {
    mkdirSync(join(folder, name));
    catalogs[name] = name;
    const options = points.flatMap((point) => ["-gcp", ...point]);
    return run("gdal_translate", "-q", "-a_srs", crs, options, more, join(folder, "plain.png"), at(name, file));
  };
  const beside = (name, sidecar, text, xml = "") => {
    mkdirSync(join(folder, name));
    catalogs[name] = [name, xml];
    writeFileSync(at(name, "a.png"), png);
    writeFileSync(at(name, sidecar), text);
  };
  await Promise.all([
    translated("five", FIVE),
    translated("six", [...FIVE, MANY[7]]),
    translated("many", MANY),
    translated("centres", MANY, "a.tif", UTM, "-mo", "AREA_OR_POINT=Point"),
    translated("pam", MANY, "a.png"),
    translated("jp2", MANY, "a.jp2", UTM, "-co", "REVERSIBLE=YES", "-co", "QUALITY=100"),
    translated("past180", ACROSS, "a.png", "+proj=longlat +datum=WGS84 +lon_wrap=180"),
  ]);
  beside("esri", "a.png.aux.xml", esriPoints(MANY), `<DefaultCrs>${UTM}</DefaultCrs>`);
  const gcps = readFileSync(at("pam", "a.png.aux.xml"));
  writeFileSync(`${writeGeoTiff(at("replaced"), picture)}.aux.xml`, gcps);
  const inches = MANY.map(([column, row, x, y]) => [column / 50, (row - 200) / 50, x, y]);
  mkdirSync(join(folder, "scan"));
  await sharp(png)
    .tiff({ compression: "none", xres: 50 / 25.4, yres: 50 / 25.4 })
    .toFile(at("scan"));
  writeFileSync(at("scan", "a.tif.aux.xml"), esriPoints(inches));
  beside("tab", "a.TAB", mapInfoTab(MANY));
  beside("qgis", "a.png.points", qgisPoints(MANY));
  beside("straight", "a.points", qgisPoints(STRAIGHT));
  beside("two", "a.points", qgisPoints([STRAIGHT[0], STRAIGHT[8]]));
  const wrapped = ACROSS.map(([column, row, x, y]) => [column, row, x > 180 ? x - 360 : x, y]);
  beside("across", "a.points", qgisPoints(wrapped, "EPSG:4326"));
  const corners = lattice(2, 2, (x, y) => [1.5 * x - 180, 90 - 0.9 * y]);
  beside("world", "a.points", qgisPoints(corners, "EPSG:4326"));
  beside("line", "a.points", qgisPoints(STRAIGHT.slice(0, 3)));
  beside("garbled", "a.points", qgisPoints(MANY).replace(",1,0", "x,1,0"));
  beside("edited", "a.points", qgisPoints(MANY));
  beside("mixed", "a.points", qgisPoints(MANY));
  const green = painted(80, 80, () => [0, 255, 0]);
  writeGeoTiff(at("mixed", "under.tif"), green, { west: WEST - 30, north: NORTH + 30, size: 4 });
  const ring = [
    [0, 0],
    [100, 0],
    [100, -300],
    [0, -300],
    [0, 0],
  ].map(([x, y]) => getCrs(UTM).toWgs84(WEST + x, NORTH + y));
  writeFileSync(join(folder, "clip.geojson"), JSON.stringify({ type: "Polygon", coordinates: [ring] }));
  config = writeConfig(
    folder,
    {
      ...catalogs,
      replaced: "replaced",
      scan: ["scan", `<DefaultCrs>${UTM}</DefaultCrs>`],
      affine: ["many", fitted("affine")],
      cubic: ["many", fitted("Cubic")],
      spline: ["many", fitted("thin-plate-spline")],
      clipped: ["many", "<Clip>clip.geojson</Clip>"],
    },
    { caches: '<IndexPixelCache enabled="true" tileWidth="50" tileHeight="70"/>' },
  );
  server = await start(config);
}, 60_000);

const view = { folder, crs: UTM, box: BOX, size: 320 };

withGdal("control points in every format place a file where gdalwarp does", async () => {
  const files = {
    replaced: at("replaced"),
    scan: at("scan"),
    five: at("five"),
    six: at("six"),
    many: at("many"),
    centres: at("centres"),
    jp2: at("jp2", "a.jp2"),
  };
  // GDAL reads no .points, and no .tab beside a PNG, so for those it warps the same points in a TIFF.
  const others = { pam: at("pam", "a.png"), esri: at("esri", "a.png"), tab: at("many"), qgis: at("many") };
  for (const [layer, file] of Object.entries({ ...files, ...others }))
    await expectAsGdalwarp(server, layer, file, view);
});

withGdal("ControlPointFit chooses the order or a spline, at any scale", async () => {
  for (const [layer, options] of Object.entries({ affine: ["-order", 1], cubic: ["-order", 3], spline: ["-tps"] }))
    await expectAsGdalwarp(server, layer, at("many"), { ...view, options });
  await expectAsGdalwarp(server, "spline", at("many"), { ...view, options: ["-tps"], size: 80, reduction: 4 });
});

withGdal("points that make a north-up grid give the file's own pixels", async () => {
  for (const layer of ["straight", "two"])
    expect(
      worstDifference(await mapOf(server, layer, UTM, [WEST, NORTH - 200, WEST + 240, NORTH], 240, 200), picture),
    ).toBe(0);
  expect(worstDifference(await mapOf(server, "world", "EPSG:4326", [-180, -90, 180, 90], 240, 200), picture)).toBe(0);
});

withGdal("points on both sides of 180° make one narrow scene", async () => {
  const across = { folder, crs: "EPSG:32660", box: [812_000, 1_080_000, 846_000, 1_114_000], size: 320 };
  await expectAsGdalwarp(server, "across", at("past180", "a.png"), across);
  const { bounds, center } = JSON.parse(String((await server.get("/tiles/across.json")).body));
  expect(bounds).toEqual([179.88, 9.8, -179.87, 10].map((edge) => expect.closeTo(edge, 2)));
  expect(Math.abs(center[0])).toBeCloseTo(180, 1);
});

withGdal("a warped file is mosaicked, clipped, identified and outlined", async () => {
  const [alone, mixed, clipped] = await Promise.all(
    ["many", "mixed", "clipped"].map((one) => mapOf(server, one, UTM, BOX, 320)),
  );
  expect([pixelAt(mixed, 150, 130), pixelAt(mixed, 10, 300)]).toEqual([pixelAt(alone, 150, 130), [0, 255, 0, 255]]);
  expect([pixelAt(clipped, 128, 130), pixelAt(clipped, 131, 130)[3]]).toEqual([pixelAt(alone, 128, 130), 0]);

  const [x, y] = MANY[12].slice(2);
  const query = `QUERY_LAYERS=spline&LAYERS=spline&SRS=${UTM}&BBOX=${[x - 0.1, y - 0.9, x + 0.9, y + 0.1]}&WIDTH=1&HEIGHT=1&X=0&Y=0`;
  const { body } = await server.get(`/wms?VERSION=1.1.1&REQUEST=GetFeatureInfo&INFO_FORMAT=application/json&${query}`);
  expect(JSON.parse(String(body)).features[0].properties).toMatchObject({ column: 120, row: 100 });

  const { features } = JSON.parse(String((await server.get("/layers/spline/footprints.json")).body));
  const corner = getCrs(UTM).toWgs84(MANY[20][2], MANY[20][3]);
  expect(features[0].geometry.coordinates[0]).toContainEqual(corner.map((degrees) => expect.closeTo(degrees, 6)));
});

withGdal("a pixel does not depend on the rectangle, and edited points retire it", async () => {
  const uncached = await start(
    writeConfig(newFolder(), { spline: [join(folder, "many"), fitted("thin-plate-spline")] }),
  );
  const part = await mapOf(uncached, "spline", UTM, [WEST + 71, NORTH - 140, WEST + 134, NORTH - 77], 63);
  const whole = await mapOf(server, "spline", UTM, BOX, 320);
  expect(worstDifference(part, cropped(whole, 101, 107, 63, 63))).toBe(0);

  const [before, wanted] = [await mapOf(server, "edited", UTM, BOX, 320), await mapOf(server, "five", UTM, BOX, 320)];
  expect(worstDifference(before, wanted)).toBeGreaterThan(0);
  writeFileSync(at("edited", "a.points"), qgisPoints(FIVE));
  await eventually("it moves", async () => worstDifference(await mapOf(server, "edited", UTM, BOX, 320), wanted) === 0);
});

withGdal("points that cannot place a file are named as the cause, and its pixels stay readable", async () => {
  const { catalogs } = loadConfig(config).settings;
  for (const [layer, cause] of [
    ["line", "lie on one line"],
    ["garbled", "control point 1 in a.points is not four numbers"],
  ]) {
    const { findings } = await survey(catalogs.find(({ name }) => name === layer));
    expect(findings["not on the map"]).toEqual([{ path: "a.png", reason: expect.stringContaining(cause) }]);
    expect((await server.get(`/lizardtech/iserv/getimage?cat=${layer}&item=a.png&wid=20`)).status).toBe(200);
  }
  expect((await survey(catalogs.find(({ name }) => name === "mixed"))).findings.far).toEqual([]);
});
