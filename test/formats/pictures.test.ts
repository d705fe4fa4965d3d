import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import sharp from "sharp";
import { beforeAll, expect, test } from "vitest";
import { gdalwarp } from "../support/gdal.js";
import { geoTiff, writeGeoTiff } from "../support/geotiff.js";
import { corpus, lack, testNeeding } from "../support/needs.js";
import {
  coloursOf,
  decode,
  displacement,
  meanDifference,
  painted,
  pixelAt,
  speckle,
  waves,
  worstDifference,
} from "../support/pictures.js";
import { run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { servers, writeConfig } from "../support/server.js";
import { translate } from "./samples.js";

const folder = scratchFolders();
const serve = servers();
const withGdal = testNeeding("gdalwarp");
const UTM = "EPSG:32610";
const boxOf = (width, height) => [500_000, 4_000_000 - height, 500_000 + width, 4_000_000];
const GEOSTATIONARY = "+proj=geos +h=35786023 +lon_0=-75 +sweep=x +ellps=GRS80";

/** A file's CRS and geotransform, and the views that it is asked for in. */
const PLACES = {
  rotated: [UTM, [500_000, 0.8, 0.6, 4_000_000, 0.6, -0.8], [UTM, [499_990, 3_999_830, 500_300, 4_000_140]]],
  southUp: [UTM, [500_000, 1, 0, 4_000_000, 0, 1], ["EPSG:4326", [-123.0002, 36.1445, -122.9975, 36.1467]]],
  polar: [
    "EPSG:3031",
    [-1e6, 1e4, 0, 1e6, 0, -1e4],
    ["EPSG:4326", [-180, -86, 180, -76]],
    ["EPSG:3857", [-2e7, -2e7, 2e7, -1.3e7]],
  ],
  wholeTurn: [
    "EPSG:4326",
    [0, 1.8, 0, 80, 0, -0.8],
    ["EPSG:4326", [-180, -90, 180, 90]],
    ["EPSG:3857", [-2e7, -1e7, 2e7, 1e7]],
  ],
  antimeridian: [
    "EPSG:32660",
    [700_000, 1000, 0, 5e6, 0, -1000],
    ["EPSG:4326", [-180, 43, -177.5, 45.5]],
    ["EPSG:3857", [1.98e7, 5.3e6, 2.0037e7, 5.7e6]],
  ],
  geostationary: [GEOSTATIONARY, [-5.4e6, 54_000, 0, 5.4e6, 0, -54_000], ["EPSG:4326", [-135, -55, -15, 55]]],
  krovak: [
    "EPSG:5514",
    [-750_000, 10, 0, -1_040_000, 0, -10],
    ["EPSG:5514", [-750_105, -1_042_100, -747_900, -1_039_903]],
  ],
  southWest: ["EPSG:2053", [1000, -10, 0, 2_900_000, 0, 10], ["EPSG:4326", [28.988, -26.23, 29.012, -26.207]]],
} as Record<string, [string, number[], ...[string, number[]][]]>;
const REAL = ["ortho-external-msk", "palette-user-laea", "miniswhite-1bit-g4"];

const files: Record<string, string> = {};
let server;

beforeAll(async () => {
  const catalogs = {};
  const add = (name, settings = "", home = folder()) => {
    catalogs[name] = [home, settings];
    return home;
  };
  const flat = (side, colour) => painted(side, side, () => colour);

  const collar = folder();
  writeGeoTiff(
    join(collar, "a.tif"),
    painted(3, 1, () => [90, 90, 90]),
  );
  writeGeoTiff(
    join(collar, "b.tif"),
    painted(
      4,
      1,
      (x) =>
        [
          [0, 0, 0],
          [2, 1, 0],
          [3, 3, 0],
          [0, 0, 0],
        ][x],
    ),
  );
  add("opaque", "", collar);
  add("fuzzy", "<UseBlackNoData/>", collar);
  add("exact", '<UseBlackNoData/><BufferMergeRule method="pixelNonTransparent"/>', collar);

  const fringe = add("fringe", '<UseBlackNoData/><BufferMergeRule fuzziness="60"/><DefaultCrs>32610</DefaultCrs>');
  const scan = painted(64, 64, (x, y) => (x + y < 50 ? [0, 0, 0] : [190, 190, 190]));
  await sharp(scan.data, { raw: { width: 64, height: 64, channels: 4 } })
    .jpeg({ quality: 80 })
    .toFile(join(fringe, "b.jpg"));
  writeFileSync(join(fringe, "b.JGW"), "1\n0\n0\n-1\n500000.5\n3999999.5\n");
  writeGeoTiff(join(fringe, "a.tif"), flat(64, [190, 190, 190]));
  writeFileSync(join(fringe, "cut.tif"), geoTiff(flat(64, [255, 0, 0])).subarray(0, 5000));
  writeFileSync(join(fringe, "licensed.sid"), "msid....");

  const alpha = folder();
  writeGeoTiff(join(alpha, "a.tif"), flat(2, [10, 20, 30, 0]), { alpha: true });
  add("alpha", "", alpha);
  add("bands", "<Bands>4,1,2</Bands>", alpha);

  const mixed = add("mixed");
  writeGeoTiff(join(mixed, "a-fine.tif"), flat(20, [1, 1, 1]));
  writeGeoTiff(join(mixed, "b-degrees.tif"), flat(20, [2, 2, 2]), {
    epsg: 4326,
    west: -123.0001,
    north: 36.1448,
    size: 0.00004,
  });
  writeGeoTiff(join(mixed, "c-coarse.tif"), flat(20, [3, 3, 3]), { size: 10 });

  if (!lack("gdalwarp")) {
    const source = writeGeoTiff(join(folder(), "waves.tif"), painted(200, 200, waves));
    for (const [name, [crs, transform]] of Object.entries(PLACES)) {
      writeFileSync(
        `${source}.aux.xml`,
        `<PAMDataset><SRS>${crs}</SRS><GeoTransform>${transform}</GeoTransform></PAMDataset>`,
      );
      files[name] = await translate(source, add(name), "a.tif");
    }
    const noise = writeGeoTiff(join(folder(), "speckle.tif"), painted(40, 40, speckle));
    await translate(
      noise,
      add("point"),
      "a.tif",
      "-mo AREA_OR_POINT=Point -b 1 -b 2 -b 3 -b 1 -colorinterp_4 undefined PHOTOMETRIC=RGB",
    );
    await translate(
      noise,
      add("ranged", '<DynamicRange minimum="1000" maximum="3550"/>'),
      "a.tif",
      "-ot UInt16 -scale 0 255 1000 3550",
    );
    const ramp = writeGeoTiff(
      join(folder(), "ramp.tif"),
      painted(200, 8, (x) => [x, x, x]),
    );
    const stretched = add("stretched");
    for (const x of [0, 100])
      await translate(ramp, stretched, `${x}.tif`, `-b 1 -ot Float32 -scale 0 1 5000 5020 -srcwin ${x} 0 100 8`);
  }
  for (const name of lack("corpus") ? [] : REAL) {
    const home = add(name, "<Resampling>nearest</Resampling>");
    for (const ending of name.endsWith("msk") ? [".msk", ""] : [""])
      copyFileSync(corpus("geotiff", `${name}.tif${ending}`), join(home, `a.tif${ending}`));
    files[name] = join(home, "a.tif");
  }
  server = await serve([writeConfig(folder(), catalogs), "--workers", "1"]);
}, 120_000);

const coverDifference = (a, b) =>
  a.data.filter((byte, i) => i % 4 === 3 && byte > 127 !== b.data[i] > 127).length / (a.width * a.height);

for (const [name, [, , ...views]] of Object.entries(PLACES)) {
  withGdal(`${name} is drawn where gdalwarp draws it`, async () => {
    for (const [crs, box] of views) {
      const theirs = await gdalwarp(
        folder(),
        files[name],
        crs,
        box,
        400,
        400,
        "-wo",
        "SOURCE_EXTRA=200",
        "-wo",
        "XSCALE=1",
        "-wo",
        "YSCALE=1",
      );
      const ours = await server.map(name, crs, box, 400, 400);
      expect(coverDifference(ours, theirs), crs).toBeLessThan(0.01);
      expect(displacement(ours, theirs), crs).toBeLessThan(0.15);
      expect(meanDifference(ours, theirs), crs).toBeLessThan(2);
    }
  });
}

for (const name of REAL) {
  testNeeding("gdalwarp", "corpus")(`${name} has GDAL's colours and transparency`, async () => {
    const expanded = await translate(
      files[name],
      folder(),
      "a.png",
      name.endsWith("msk") ? "-b 1 -b 2 -b 3 -b mask" : "-expand rgba",
    );
    const theirs = await decode(expanded);
    const ours = await server.image({ cat: name, item: "a.tif", wid: theirs.width, hei: theirs.height });
    expect(meanDifference(ours, theirs)).toBe(0);
    const hidden = theirs.data.findIndex((byte, i) => i % 4 === 3 && byte === 0);
    if (hidden < 0) return;
    const { cornerCoordinates } = JSON.parse(await run("gdalinfo", "-json", files[name]));
    const box = [...cornerCoordinates.lowerLeft, ...cornerCoordinates.upperRight];
    expect(coverDifference(await server.map(name, "EPSG:26913", box, theirs.width, theirs.height), theirs)).toBe(0);
  });
}

withGdal("PixelIsPoint is exact at 1:1, an untagged fourth band is not alpha, and DynamicRange is linear", async () => {
  for (const name of ["point", "ranged"])
    expect(worstDifference(await server.map(name, UTM, boxOf(40, 40), 40, 40), painted(40, 40, speckle)), name).toBe(0);
});

withGdal("one stretch serves the whole catalog", async () => {
  const picture = await server.map("stretched", UTM, boxOf(200, 8), 200, 8);
  const row = Array.from({ length: 200 }, (_, x) => pixelAt(picture, x, 4)[0]);
  expect(row[199] - row[0]).toBeGreaterThan(200);
  expect(row.slice(1).filter((grey, x) => grey < row[x] || grey > row[x] + 2)).toEqual([]);
});

test("black is opaque unless UseBlackNoData is set, and the merge rule decides near-black", async () => {
  const row = async (name) => {
    const picture = await server.map(name, UTM, boxOf(4, 1), 4, 1);
    return [0, 1, 2, 3].map((x) => (pixelAt(picture, x, 0)[3] ? pixelAt(picture, x, 0)[0] : "clear"));
  };
  expect(await row("opaque")).toEqual([0, 2, 3, 0]);
  expect(await row("exact")).toEqual([90, 2, 3, "clear"]);
  expect(await row("fuzzy")).toEqual([90, 90, 3, "clear"]);
});

test("the fuzzy rule clears a JPEG's collar, DefaultCrs places it, and unreadable files are reported", async () => {
  const colours = coloursOf(await server.map("fringe", UTM, boxOf(64, 64), 64, 64));
  expect(colours.length).toBeGreaterThan(3);
  expect(colours.filter((colour) => Number.parseInt(colour, 10) < 150)).toEqual([]);
  await server.logs(/cut\.tif.*cut short/);
  await server.logs(/licensed\.sid.*MrSID/);
});

test("Bands cancels a tagged alpha band", async () => {
  expect(pixelAt(await server.map("alpha", UTM, boxOf(2, 2), 2, 2), 0, 0)[3]).toBe(0);
  expect(coloursOf(await server.map("bands", UTM, boxOf(2, 2), 2, 2))).toEqual(["0,10,20,255"]);
});

test("finer files are on top, in metres on the ground, whatever their CRS", async () => {
  const picture = await server.map("mixed", UTM, boxOf(200, 200), 200, 200);
  expect([10, 40, 150].map((at) => pixelAt(picture, at, at)[0])).toEqual([1, 2, 3]);
});
