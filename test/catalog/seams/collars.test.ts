import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect } from "vitest";
import { getCrs } from "../../../src/geo/crs.js";
import { signedArea } from "../../../src/geo/shapes.js";
import { gdalwarp } from "../../support/gdal.js";
import { writeGeoTiff } from "../../support/geotiff.js";
import { lack, testNeeding } from "../../support/needs.js";
import { decode, painted, pixelAt, worstDifference } from "../../support/pictures.js";
import { flat, lonLatAt, NORTH, UTM, WEST } from "../../support/places.js";
import { run, skyquilt } from "../../support/programs.js";
import { scratchFolders } from "../../support/scratch.js";
import { eventually, servers, writeConfig } from "../../support/server.js";
import { ground, settled, square } from "./support.js";

const folder = scratchFolders();
const root = folder();
const start = servers();
const test = testNeeding("gdalinfo");
const SIDE = 896;
const HALF = 340;
/** How far inside the tilted scene a point lies. */
const depth = (x, y) => {
  const [dx, dy] = [x - SIDE / 2, y - SIDE / 2];
  return HALF - Math.max(Math.abs(0.98 * dx + 0.199 * dy), Math.abs(0.98 * dy - 0.199 * dx));
};
const isAt = (x, y, left) => x >= left && x < left + 64 && y >= 384 && y < 448;
const scene = (shade) =>
  painted(SIDE, SIDE, (x, y) =>
    Array(3)
      .fill(0)
      .map((_, i) =>
        depth(x + 0.5, y + 0.5) < 0 ? shade : isAt(x, y, 320) ? 255 : isAt(x, y, 512) ? 0 : ground(x, y)[i],
      ),
  );
const JPEG = ["-of", "COG", "-co", "COMPRESS=JPEG", "-co", "BLOCKSIZE=128", "-co", "OVERVIEW_RESAMPLING=AVERAGE"];
const KINDS = {
  black: [0, ["-of", "COG", "-co", "BLOCKSIZE=128", "-co", "OVERVIEW_RESAMPLING=AVERAGE"]],
  white: [255, ["-of", "COG", "-co", "BLOCKSIZE=128", "-co", "OVERVIEW_RESAMPLING=CUBIC"]],
  bare: [0, []],
  blackJpeg: [0, JPEG],
  whiteJpeg: [255, JPEG],
  copyOfJpeg: ["blackJpeg", []],
  jp2: [255, ["-of", "JP2OpenJPEG", "-co", "QUALITY=10"]],
};
const triangle = (file, ...points) => ({
  type: "Feature",
  properties: { file },
  geometry: { type: "Polygon", coordinates: [[...points, points[0]].map(([x, y]) => lonLatAt(x, y))] },
});
const NEATLINES = [
  triangle("a.tif", [10, 10], [190, 10], [10, 190]),
  triangle("SUB\\B", [190, 190], [190, 10], [10, 190]),
];
const writeCutlines = (features) =>
  writeFileSync(join(root, "sheets.geojson"), JSON.stringify({ type: "FeatureCollection", features }));
let server;

beforeAll(async () => {
  if (lack("gdalinfo")) return;
  for (const shade of [0, 255]) writeGeoTiff(join(root, `${shade}/a`), scene(shade));
  for (const [name, [source, options]] of Object.entries(KINDS)) {
    mkdirSync(join(root, name));
    const from = join(root, `${source}/a${source in KINDS ? ".tif" : ""}`);
    await run(
      "gdal_translate",
      "-q",
      "-of",
      "GTiff",
      options,
      from,
      join(root, name, name === "jp2" ? "a.jp2" : "a.tif"),
    );
  }
  writeGeoTiff(join(root, "cut/a.tif"), flat([200, 0, 0], 200, 200));
  writeGeoTiff(join(root, "cut/sub/b.tif"), flat([0, 0, 200], 200, 200));
  writeCutlines(NEATLINES);
  writeGeoTiff(join(root, "both/a.tif"), flat([0, 200, 0], SIDE, SIDE));
  writeGeoTiff(join(root, "both/b.tif"), scene(255));
  writeGeoTiff(join(root, "both/blank.tif"), flat([0, 0, 0], 64, 64), { west: WEST + SIDE });
  writeGeoTiff(
    join(root, "roof/a.tif"),
    painted(400, 400, (x, y) => (x < 30 && y > 100 && y < 160 ? [255, 255, 255] : ground(x, y))),
  );
  mkdirSync(join(root, "wide"));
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
    join(root, "0/a"),
    join(root, "wide/a.tif"),
  );
  writeGeoTiff(join(root, "coarse/a.tif"), flat([0, 0, 0], 8, 8), { west: WEST + 300 });
  writeGeoTiff(
    join(root, "coarse/b.tif"),
    painted(50, 50, (x) => Array(3).fill(x % 2 ? 200 : 100)),
    { size: 4 },
  );
  writeFileSync(join(root, "fixed.geojson"), JSON.stringify({ type: "FeatureCollection", features: NEATLINES }));
  const parts = [
    NEATLINES[0],
    triangle("a.tif", [10, 10], [190, 10], [190, 190]),
    triangle("b", [0, 0], [200, 0], [0, 200]),
  ];
  writeFileSync(join(root, "parts.geojson"), JSON.stringify({ type: "FeatureCollection", features: parts }));
  const catalogs = {
    ...Object.fromEntries([...Object.keys(KINDS), "both", "roof", "wide"].map((name) => [name, name])),
    onlyBlack: ["white", "<Collars>black</Collars>"],
    cut: ["cut", "<Cutlines>sheets.geojson</Cutlines>"],
    fixed: ["cut", "<Collars>none</Collars><Cutlines>fixed.geojson</Cutlines>"],
    parts: ["cut", "<Include>a.tif</Include><Cutlines>parts.geojson</Cutlines>"],
    coarse: ["coarse", "<Cutlines>parts.geojson</Cutlines>"],
  };
  server = await start(writeConfig(root, catalogs, { globals: "<Collars>auto</Collars>" }));
  for (const name of Object.keys(catalogs)) await settled(server, name);
});

test("no trace of a collar shows at any zoom, and a roof and a shadow stay", async () => {
  for (const name of Object.keys(KINDS)) {
    for (const scale of [1, 1.4, 2, 4, 7, 16]) {
      const map = await server.map(name, UTM, square(0, 0, SIDE), SIDE / scale, SIDE / scale);
      const faults = { outside: 0, holes: 0, traces: 0 };
      for (let at = 0; at < map.width ** 2; at++) {
        const [column, row] = [at % map.width, Math.floor(at / map.width)];
        const [x, y] = [column, row].map((place) => (place + 0.5) * scale);
        const [inside, [red, green, blue, alpha]] = [depth(x, y) / scale, pixelAt(map, column, row)];
        if (inside < -3.5 && alpha > 0) faults.outside++;
        if (inside > 2.5 && alpha < 255) faults.holes++;
        // The ground lies between 73 and 182.
        const shade = (red + green + blue) / 3;
        if (depth(x, y) < 100 && alpha > 0 && (shade < 60 || shade > 195)) faults.traces++;
      }
      expect.soft(faults, `${name} at ${scale}`).toEqual({ outside: 0, holes: 0, traces: 0 });
      const [roof, shadow] = [352, 544].map((x) => pixelAt(map, Math.floor(x / scale), Math.floor(416 / scale)));
      expect
        .soft([roof[1] > 225, roof[3], shadow[1] < 30, shadow[3]], `${name} at ${scale}`)
        .toEqual([true, 255, true, 255]);
    }
  }
});

test("a clean collar is taken off to the pixel, and only in the shade that is named", async () => {
  const whole = (name, side = SIDE) => server.map(name, UTM, square(0, 0, side), side, side);
  const source = scene(255);
  const over = (below) => painted(SIDE, SIDE, (x, y) => (depth(x + 0.5, y + 0.5) < 0 ? below : pixelAt(source, x, y)));
  expect(worstDifference(await whole("white"), over([0, 0, 0, 0]))).toBe(0);
  expect(worstDifference(await whole("both"), over([0, 200, 0]))).toBe(0);
  expect(worstDifference(await whole("onlyBlack"), source)).toBe(0);
  expect(pixelAt(await whole("roof", 400), 0, 130)).toEqual([255, 255, 255, 255]);
});

test("a collar comes off to the pixel under any stretch, and under band maths", async () => {
  const styles = { white: { rescale: "0,400" }, black: { expression: "b1-b2" }, wide: { rescale: "3000,4000" } };
  const truth = painted(256, 256, (x, y) => [0, 0, 0, depth(x + 0.5, y + 200.5) < 0 ? 0 : 255]);
  for (const [name, style] of Object.entries(styles)) {
    const { data } = await server.map(name, UTM, square(0, 200, 256), 256, 256, style);
    expect.soft(data.filter((alpha, at) => at % 4 === 3 && alpha !== truth.data[at]).length, name).toBe(0);
  }
});

test("a file's polygons may overlap, as those of a clip may", async () => {
  const map = await server.map("parts", UTM, square(0, 0, 200), 200, 200);
  const small = await server.map("parts", UTM, square(90, 30, 20), 20, 20);
  expect([pixelAt(map, 100, 40)[3], pixelAt(small, 10, 10)[3], pixelAt(map, 100, 160)[3]]).toEqual([255, 255, 0]);
});

test("values leave no gap between cutlines when zoomed out", async () => {
  for (const side of [70, 35]) {
    const { data } = await server.map("fixed", UTM, square(30, 30, 140), side, side, { expression: "b1" });
    expect(data.filter((alpha, at) => at % 4 === 3 && alpha < 255).length, `${side}`).toBe(0);
  }
});

test("a point on a cut file that is coarser than its mosaic has the file's own value", async () => {
  const [lon, lat] = lonLatAt(43.5, 40);
  expect(JSON.parse((await server.get("/layers/coarse/point", { lon, lat })).text).values).toEqual([100, 100, 100]);
});

test("footprints, search and identify go by the imagery", async () => {
  const { features } = JSON.parse((await server.get("/layers/whiteJpeg/footprints.json")).text);
  const ring = features[0].geometry.coordinates[0].map((point) => getCrs(UTM).fromWgs84(...point));
  expect(signedArea(ring.map(([x, y]) => [x - WEST, y - NORTH])) / (2 * HALF) ** 2).toBeCloseTo(1, 1);
  const found = async (x, y) => {
    const intersects = { type: "Point", coordinates: lonLatAt(x, y) };
    const items = JSON.parse(
      (await server.get("/stac/search", {}, {}, { collections: ["both"], intersects })).text,
    ).features;
    const query = { request: "GetFeatureInfo", query_layers: "both", info_format: "application/json", x: 0, y: 0 };
    const [{ properties }] = JSON.parse((await server.getMap("both", UTM, square(x, y, 1), 1, 1, query)).text).features;
    return [items.length, properties.file];
  };
  expect([await found(30, 30), await found(300, 300)]).toEqual([
    [1, "a.tif"],
    [2, "b.tif"],
  ]);
  const listed = JSON.parse((await server.get("/stac/search", { collections: "both" })).text).features;
  expect(listed.map(({ id }) => id).sort()).toEqual(["a.tif", "b.tif"]);
});

test("cutlines cut as gdalwarp's do, leave no gap between sheets, and follow their file", async () => {
  const box = square(0, 0, 200);
  const cut = (file, name) =>
    gdalwarp(
      root,
      join(root, "cut", file),
      UTM,
      box,
      200,
      200,
      "-cutline",
      join(root, "sheets.geojson"),
      "-cwhere",
      `file LIKE '${name}%'`,
    );
  const [a, b, map] = [
    await cut("a.tif", "a"),
    await cut("sub/b.tif", "SUB"),
    await server.map("cut", UTM, box, 200, 200),
  ];
  // Centres on the diagonal belong to either.
  const truth = painted(200, 200, (x, y) => pixelAt(x + y === 199 ? map : pixelAt(a, x, y)[3] ? a : b, x, y));
  expect(worstDifference(map, truth)).toBe(0);
  for (const side of [200, 130, 50, 25]) {
    const { data } = await server.map("cut", UTM, square(30, 30, 140), side, side);
    expect(data.filter((alpha, at) => at % 4 === 3 && alpha < 255).length, `${side}`).toBe(0);
  }
  writeCutlines(NEATLINES.slice(0, 1));
  await eventually("it applies", async () => pixelAt(await server.map("cut", UTM, box, 200, 200), 2, 2)[3] === 255);
});

test("check suggests the setting, and names a cutline that cuts nothing or names nothing", async () => {
  const home = folder();
  const check = async (features) => {
    writeFileSync(join(home, "c.json"), JSON.stringify({ type: "FeatureCollection", features }));
    const { stdout, stderr } = await skyquilt(
      "check",
      "--files",
      writeConfig(home, { a: [join(root, "blackJpeg"), "<Cutlines>c.json</Cutlines>"] }),
    );
    return stdout + stderr;
  };
  const report = await check(NEATLINES);
  expect(report).toContain("try <Collars>auto</Collars>");
  expect(report).toContain('the cutline for "sub/b" matches no file');
  expect(await check([{ ...NEATLINES[0], properties: {} }])).toContain("its feature 1 names no file");
});

test("check does not take a file for hidden that shows past a cutline", async () => {
  const home = folder();
  writeFileSync(join(home, "c.json"), JSON.stringify({ features: NEATLINES }));
  const config = writeConfig(home, {
    cut: [join(root, "cut"), "<Cutlines>c.json</Cutlines>"],
    whole: join(root, "cut"),
  });
  expect((await skyquilt("check", "--files", config)).stdout.match(/\w+(?=: a.tif is hidden)/g)).toEqual(["whole"]);
});

test("a file of floats is feathered along the edge of its NaNs", async () => {
  const home = folder();
  const write = (name, valueAt) => {
    const cells = Array.from({ length: 100 * 100 }, (_, at) => valueAt(at % 100));
    const [raw, header] = [join(home, `${name}.bil`), join(home, `${name}.hdr`)];
    writeFileSync(raw, Float32Array.from(cells));
    writeFileSync(header, "NROWS 100\nNCOLS 100\nNBITS 32\nPIXELTYPE FLOAT\nBYTEORDER I\n");
    const place = ["-a_srs", UTM, "-a_ullr", WEST, NORTH, WEST + 100, NORTH - 100, "-a_nodata", "none"];
    return run("gdal_translate", "-q", place, raw, join(home, `floats/${name}.tif`));
  };
  mkdirSync(join(home, "floats"));
  await Promise.all([write("a", () => 0), write("b", (x) => (x < 40 ? Number.NaN : 1))]);
  const config = writeConfig(home, { a: ["floats", '<DynamicRange minimum="0" maximum="1"/><Feather pixels="20"/>'] });
  await skyquilt("export", config, join(home, "a.png"));
  const map = await decode(join(home, "a.png"));
  expect([30, 50, 70].map((x) => Math.round(pixelAt(map, x, 50)[0] / 128))).toEqual([0, 1, 2]);
});
