import { mkdirSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { beforeAll, expect } from "vitest";
import { gdalSamples } from "../../support/gdal.js";
import { writeGeoTiff } from "../../support/geotiff.js";
import { corpus, lack, testNeeding } from "../../support/needs.js";
import { cropped, decode, meanDifference, painted, pixelAt, worstDifference } from "../../support/pictures.js";
import { flat, lonLatAt, NORTH, UTM, WEST } from "../../support/places.js";
import { run, skyquilt } from "../../support/programs.js";
import { scratchFolders } from "../../support/scratch.js";
import { eventually, servers, writeConfig } from "../../support/server.js";
import { ALL, graded, ground, patchwork, settled, square, writeSheets } from "./support.js";

const folder = scratchFolders();
const root = folder();
const start = servers();
const NEEDS = ["gdalinfo", "corpus"];
const test = testNeeding(...NEEDS);
const SIDE = 1080;
const BOX = square(0, 0, SIDE);
const BALANCE = "<ColorBalance>true</ColorBalance>";
const RANGE = '<DynamicRange minimum="0" maximum="4080"/>';
let photo;
let server;
const whole = (layer, more = {}) => server.map(layer, UTM, BOX, SIDE, SIDE, more);

beforeAll(async () => {
  if (lack(...NEEDS)) return;
  photo = cropped(await decode(corpus("aerial/ortho-2048.tif")), 800, 800, SIDE, SIDE);
  const sheets = writeSheets(join(root, "nine"), photo, 420);
  writeSheets(join(root, "abutting"), photo, 360);
  for (const name of ["zones", "wide"]) mkdirSync(join(root, name));
  for (const [i, file] of sheets.entries()) {
    await run(
      "gdalwarp",
      "-q",
      i % 2 ? ["-t_srs", "EPSG:32611", "-dstalpha", "-r", "cubic"] : [],
      file,
      join(root, "zones", basename(file)),
    );
    await run(
      "gdal_translate",
      "-q",
      "-ot",
      "UInt16",
      "-scale",
      0,
      255,
      0,
      4080,
      file,
      join(root, "wide", basename(file)),
    );
  }
  writeSheets(join(root, "cloudy"), photo, 420);
  const isCloud = (x, y) => x < 120 && y > 60 && y < 200;
  const middle = graded(cropped(photo, 330, 330, 420, 420), [0.9, 0.9, 0.9]);
  writeGeoTiff(
    join(root, "cloudy/4.tif"),
    painted(420, 420, (x, y) => (isCloud(x, y) ? [225, 225, 230] : pixelAt(middle, x, y))),
    { west: WEST + 330, north: NORTH - 330 },
  );
  writeGeoTiff(join(root, "years/2019/a.tif"), graded(cropped(photo, 0, 0, 200, 200), [0.7, 0.7, 0.7]));
  writeGeoTiff(join(root, "years/2021/a.tif"), cropped(photo, 0, 0, 200, 200));
  const ramp = painted(256, 200, (x) => [x, x, x]);
  writeGeoTiff(
    join(root, "ramp/a.tif"),
    graded(
      painted(180, 200, (x) => [x, x, x]),
      [1.35, 1.35, 1.35],
    ),
  );
  writeGeoTiff(join(root, "ramp/b.tif"), ramp);
  writeGeoTiff(join(root, "pair/a.tif"), flat([60, 60, 60], 600, 600));
  writeGeoTiff(join(root, "pair/b.tif"), flat([188, 188, 188], 600, 600), { west: WEST + 400, north: NORTH - 100 });
  for (const [name, shade, size] of [
    ["a", 120, 1],
    ["b", 80, 4],
  ])
    writeGeoTiff(
      join(root, `mixed/${name}.tif`),
      painted(200, 200, (x, y) => ground(x * size, y * size).map((value) => (value * shade) / 120 + 9 * (x % 2))),
      { size },
    );
  const catalogs = {
    ...Object.fromEntries(
      ["nine", "abutting", "zones", "cloudy", "mixed"].flatMap((name) => [
        [name, [name, BALANCE]],
        [`${name}Before`, name],
      ]),
    ),
    wide: ["wide", BALANCE + RANGE],
    wideBefore: ["wide", RANGE],
    all: ["nine", ALL],
    fixed: ["nine", '<ColorBalance reference="8.tif">true</ColorBalance>'],
    years: ["years", `${ALL}<DateFromPath>{yyyy}/**</DateFromPath>`],
    ramp: ["ramp", '<ColorBalance reference="a.tif"/>'],
    pair: ["pair", '<Feather pixels="64"/>'],
  };
  server = await start(writeConfig(root, catalogs));
  for (const name of Object.keys(catalogs)) await settled(server, name);
});

test("sheets come back with under a fifth of their patchwork, and keep their contrast", async () => {
  const contrast = ({ data }) => {
    const greens = Array.from(data.filter((_, at) => at % 4 === 1));
    const mean = greens.reduce((a, b) => a + b) / greens.length;
    return Math.sqrt(greens.reduce((sum, value) => sum + (value - mean) ** 2, 0) / greens.length);
  };
  for (const name of ["nine", "abutting", "zones", "wide"]) {
    const [before, after] = [await whole(`${name}Before`), await whole(name)];
    expect.soft(patchwork(after, photo) / patchwork(before, photo), name).toBeLessThan(1 / 5);
    expect.soft(Math.abs(contrast(after) / contrast(photo) - 1), name).toBeLessThan(0.06);
  }
  expect(patchwork(await whole("all"), photo) / patchwork(await whole("nineBefore"), photo)).toBeLessThan(1 / 5);
});

test("a cloud in an overlap misleads no sheet", async () => {
  const [cloudy, clear] = [await whole("cloudy"), await whole("nine")];
  for (const [x, y] of [
    [0, 340],
    [470, 340],
  ])
    expect(meanDifference(cropped(cloudy, x, y, 180, 300), cropped(clear, x, y, 180, 300))).toBeLessThan(1.5);
});

test("a reference stays as it is, dates are balanced apart, and nothing clips", async () => {
  const corner = (map) => cropped(map, 660, 660, 420, 420);
  const fixed = await whole("fixed");
  expect(worstDifference(corner(fixed), await decode(join(root, "nine/8.tif")))).toBe(0);
  expect(meanDifference(fixed, graded(photo, [1.05 * 0.95, 0.95, 0.95 * 0.95]))).toBeLessThan(2);
  for (const time of [2019, 2021])
    expect(
      worstDifference(
        await server.map("years", UTM, square(0, 0, 200), 200, 200, { time }),
        await decode(join(root, `years/${time}/a.tif`)),
      ),
    ).toBe(0);
  const ramp = await server.map("ramp", UTM, square(0, 0, 256), 256, 256);
  const [middle, ...bright] = [100, 190, 210, 230, 255].map((x) => pixelAt(ramp, x, 50)[0]);
  expect([Math.abs(middle - 135) <= 2, new Set(bright).size, bright.at(-1)]).toEqual([true, 4, 255]);
});

test("feathering leaves no step, no dark fringe, and no seam between maps or zooms", async () => {
  const map = await server.map("pair", UTM, square(0, 0, 1024), 1024, 1024);
  const across = Array.from({ length: 1000 }, (_, x) => pixelAt(map, x, 350)[0]);
  const down = Array.from({ length: 700 }, (_, y) => pixelAt(map, 500, y)[0]);
  for (const line of [across, down]) {
    expect([line[0], line.at(-1)]).toEqual([60, 188]);
    expect(new Set(line.slice(1).map((value, i) => value - line[i] >= 0 && value - line[i] <= 3))).toEqual(
      new Set([true]),
    );
  }
  expect([pixelAt(map, 999, 100), pixelAt(map, 0, 599), pixelAt(map, 700, 99)[3]]).toEqual([
    [188, 188, 188, 255],
    [60, 60, 60, 255],
    0,
  ]);
  expect(
    worstDifference(await server.map("pair", UTM, square(411, 83, 99), 99, 99), cropped(map, 411, 83, 99, 99)),
  ).toBe(0);
  const far = await server.map("pair", UTM, square(0, 0, 1024), 256, 256);
  for (let x = 90; x < 130; x++)
    expect(Math.abs(pixelAt(far, x, 87)[0] - (across[4 * x + 1] + across[4 * x + 2]) / 2)).toBeLessThanOrEqual(3);
});

test("values are never altered", async () => {
  const asked = { service: "WCS", version: "2.0.1", request: "GetCoverage", format: "image/tiff" };
  const [mended, plain] = await Promise.all(
    ["all", "nineBefore"].map(async (coverageId) => decode((await server.get("/wcs", { ...asked, coverageId })).body)),
  );
  expect(worstDifference(mended, plain)).toBe(0);
  const exported = async (layer) => {
    const file = join(root, `${layer}.tif`);
    expect((await skyquilt("export", join(root, "config.xml"), file, "--layer", layer)).stderr).not.toMatch(/error/i);
    return gdalSamples(root, file, "-b", 1, "-b", 2, "-b", 3);
  };
  expect((await exported("wide")).equals(await exported("wideBefore"))).toBe(true);
});

test("balancing leaves a point on a coarser file its own value", async () => {
  const [lon, lat] = lonLatAt(403.5, 402);
  const { values } = JSON.parse((await server.get("/layers/mixed/point", { lon, lat })).text);
  expect(values).toEqual(pixelAt(await decode(join(root, "mixed/b.tif")), 100, 100).slice(0, 3));
});

test("check suggests balancing for a patchwork only", async () => {
  const home = folder();
  for (const x of [0, 150])
    writeGeoTiff(join(home, `even/${x}.tif`), cropped(photo, x, 0, 200, 200), { west: WEST + x });
  const { stdout, stderr } = await skyquilt(
    "check",
    "--files",
    writeConfig(home, { patchy: join(root, "nine"), even: "even" }),
  );
  expect((stdout + stderr).match(/\w+(?=: .*try <ColorBalance>)/g)).toEqual(["patchy"]);
});

test("a new file retires its own neighbourhood, and every node agrees, also after a restart", async () => {
  const home = folder();
  const write = (i, gain) =>
    writeGeoTiff(
      join(home, `strip/${100 + i}.tif`),
      graded(
        painted(100, 100, (x, y) => ground(x + 80 * i, y)),
        [gain, gain, gain],
      ),
      { west: WEST + 80 * i },
    );
  for (let i = 0; i < 40; i++) write(i, 0.9 + 0.1 * (i % 3));
  const config = writeConfig(
    home,
    { a: ["strip", ALL] },
    { caches: '<IndexPixelCache enabled="true"/><ResponseCache enabled="true"/>' },
  );
  const answers = (node) =>
    Promise.all(
      [0, 1500, 3090].map(async (x) => {
        const { headers, body } = await node.getMap("a", UTM, square(x, 0, 100), 100, 100);
        return `${headers.get("etag")} ${body.toString("base64")}`;
      }),
    );
  const first = await start(config);
  await settled(first, "a");
  const before = await answers(first);
  write(40, 1.3);
  const after = await eventually("it shows", async () => {
    const now = await answers(first);
    return now[2] !== before[2] && now;
  });
  expect(after[0] === before[0]).toBe(true);
  await first.stop();
  for (const isNew of [false, true]) {
    if (isNew) rmSync(join(home, "cache"), { recursive: true });
    const node = await start(config);
    await settled(node, "a");
    expect((await answers(node)).map((answer, i) => answer === after[i])).toEqual([true, true, true]);
    await node.stop();
  }
});
