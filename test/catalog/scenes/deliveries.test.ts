import { cpSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { landsatMember, landsatScaling } from "../../../src/catalog/scenes/landsat.js";
import { sentinelMember, sentinelScaling } from "../../../src/catalog/scenes/sentinel-2.js";
import { detailRatio } from "../../support/detail.js";
import { lack, testNeeding } from "../../support/needs.js";
import { coloursOf, displacement, meanDifference, worstDifference } from "../../support/pictures.js";
import { EVERY_CACHE, lonLatAt, UTM } from "../../support/places.js";
import { skyquilt } from "../../support/programs.js";
import { scratchFolders } from "../../support/scratch.js";
import { eventually, servers, writeConfig } from "../../support/server.js";
import { BOX, NDVI, numpy, SIDE, wholeMap, worstError, writeDeliveries } from "./support.js";

const root = scratchFolders()();
const start = servers();
const withGdal = testNeeding("gdalinfo");
const NAMED_BANDS = `<DateFromPath>*_MSIL2A_{yyyy}{mm}{dd}T*/**</DateFromPath>
  <Band name="red" file="*_B04_10m.jp2" scale="0.0001" offset="-0.1" noData="0"/>
  <Band name="nir" file="*_B08_10m.jp2" scale="0.0001" offset="-0.1" noData="0"/>
  <Band name="scl" file="*_SCL_20m.jp2" categorical="true"/>
  <Mask>scl in (3, 8, 9, 10)</Mask>
  <Style name="ndvi" type="ramp" expression="${NDVI}" colormap="gray" minimum="-1" maximum="1"/>`;
const READERS = `
safe = lambda year, code, **more: read(f"safe/*_{year}*/**/*_{code}.jp2", 1e-4, -0.1 * (year > 2021), **more)
landsat = lambda year, number: read(f"landsat/*_044034_{year}*_B{number}.TIF", 2.75e-5, -0.2)
rgb = lambda year, **more: [safe(year, f"B0{n}_10m", **more) for n in (4, 3, 2)]`;
const [late, moved] = [join(root, "late"), join(root, "moved")];
let server;
let config;

beforeAll(async () => {
  if (lack("gdalinfo")) return;
  await writeDeliveries(root, "safe", "cog", "landsat");
  cpSync(join(root, "safe"), late, { recursive: true });
  renameSync(lateFile(/20240611.*_B03_10m/), moved);
  const catalogs = { safe: "safe", cog: "cog", landsat: "landsat", late: "late", named: ["safe", NAMED_BANDS] };
  config = writeConfig(root, { ...catalogs, files: ["cog", "<Scenes>false</Scenes>"] }, { caches: EVERY_CACHE });
  server = await start(config);
});

function lateFile(pattern) {
  return join(late, readdirSync(late, { recursive: true }).find((path) => pattern.test(path as string)) as string);
}

withGdal("each product shows in true colour, by its own scale and offset, with the newest date on top", async () => {
  const truth = await numpy(
    root,
    {
      safe: "picture(first([rgb(2024), rgb(2021)]), 0, 0.3, 1.4)",
      old: "picture(rgb(2021), 0, 0.3, 1.4)",
      cog: "picture(first([[cog(day, code) for code in ('B04', 'B03', 'B02')] for day in DAYS]), 0, 0.3, 1.4)",
      landsat:
        "picture(first([[landsat(2023, n) for n in (4, 3, 2)], [landsat(2010, n) for n in (3, 2, 1)]]), 0, 0.3, 1.4)",
      infrared: "picture([safe(2024, f'B0{n}_10m') for n in (8, 4, 3)], 0, [0.5, 0.3, 0.3], 1.4)",
      qa: "picture(np.where(read('landsat/LC09*QA_PIXEL.TIF') == 22280, np.nan, landsat(2023, 5)), 0, 0.5)",
      named: `picture(np.where(read('safe/*2024*/**/*SCL*', step=2) == 9, np.nan, index(safe(2024, 'B08_10m'), safe(2024, 'B04_10m'))), -1, 1)`,
    },
    READERS,
  );
  const ours = {
    safe: await wholeMap(server, "safe"),
    old: await wholeMap(server, "safe", { time: "2021" }),
    cog: await wholeMap(server, "cog"),
    landsat: await wholeMap(server, "landsat", {}, SIDE / 3),
    infrared: await wholeMap(server, "safe", { styles: "infrared", time: "2024-06-11" }),
    qa: await wholeMap(server, "landsat", { styles: "cloudless", bidx: "nir", time: "2023" }, SIDE / 3),
    named: await wholeMap(server, "named", { styles: "ndvi", time: "2024" }),
  };
  for (const [name, picture] of Object.entries(ours))
    expect.soft(worstDifference(picture, truth[name]), name).toBeLessThanOrEqual(1);
  const { styles, dates } = JSON.parse((await server.get("/tiles/landsat.json")).text);
  expect(styles).toEqual(["default", "infrared", "ndvi", "cloudless"]);
  expect(dates).toEqual(["2010-07-04", "2023-07-16"]);
  expect(JSON.parse((await server.get("/tiles/files.json")).text).styles ?? []).not.toContain("ndvi");
});

withGdal("a coarser band lies where gdalwarp puts it, and a reprojected scene is as sharp", async () => {
  const degrees = [...lonLatAt(200, 2800), ...lonLatAt(2000, 1000)];
  const warp = (side) => `dstSRS='EPSG:4326', outputBounds=${JSON.stringify(degrees)}, width=${side}, height=${side}`;
  const sides = [240, 130, 70];
  const truth = await numpy(
    root,
    {
      moisture: `picture(index(safe(2021, 'B08_10m'), safe(2021, 'B11_20m', width=${SIDE}, height=${SIDE})), -1, 1)`,
      reduced:
        "picture(safe(2021, 'B08_10m', width=250, height=250) - safe(2021, 'B04_10m', width=250, height=250), 0, 0.5)",
      ...Object.fromEntries(sides.map((side) => [side, `picture(rgb(2021, ${warp(side)}), 0, 0.7)`])),
    },
    READERS,
  );
  const expression = "(nir - swir16) / (nir + swir16)";
  expect(
    worstDifference(await wholeMap(server, "safe", { expression, time: "2021" }), truth.moisture),
  ).toBeLessThanOrEqual(2);
  const reduced = await wholeMap(server, "safe", { expression: "nir - red", rescale: "0,0.5", time: "2021" }, 250);
  expect(displacement(reduced, truth.reduced)).toBeLessThan(0.05);
  expect(detailRatio(reduced, truth.reduced)).toBeGreaterThan(0.9);
  for (const side of sides) {
    const ours = await server.map("safe", "EPSG:4326", degrees, side, side, { time: "2021", rescale: "0,0.7" });
    expect.soft(displacement(ours, truth[side]), `${side}`).toBeLessThan(0.15);
    expect.soft(detailRatio(ours, truth[side]), `${side}`).toBeGreaterThan(0.9);
    expect.soft(detailRatio(ours, truth[side]), `${side}`).toBeLessThan(3);
  }
});

withGdal("the edge of a swath in JPEG 2000 leaves no dark line when zoomed out, and dark water no holes", async () => {
  for (const side of [SIDE / 2, SIDE / 4, SIDE / 6]) {
    const { data, width } = await wholeMap(server, "safe", { bidx: "nir", rescale: "0,0.255" }, side);
    // North of the river, nothing reflects less infrared than bare soil's 0.25, apart from noise and ringing.
    const north = data.subarray(0, 4 * width * Math.floor(0.25 * side)).filter((_, i) => i % 4 === 0);
    expect(Math.min(...north), `${side}`).toBeGreaterThan(170);
    const old = await wholeMap(server, "safe", { bidx: "nir", time: "2021" }, side);
    expect(coloursOf(old).filter((colour) => !colour.endsWith(",255"))).toEqual([]);
  }
});

withGdal("each file is still an item of the Web API", async () => {
  const item = "S2B_T10SEE_20240502T185919_L2A/B11.tif";
  const { width, height } = await server.image({ cat: "cog", item, lev: 0 });
  expect([width, height]).toEqual([SIDE / 2, SIDE / 2]);
  const { text } = await server.get("/lizardtech/iserv/browse", { cat: "cog", folder: item.split("/")[0] });
  expect(text.match(/name="\w+\.tif"/g)).toHaveLength(6);
});

withGdal("a late band completes its scene, and edited metadata changes its values", async () => {
  const { stdout } = await skyquilt("check", "--files", config);
  expect(stdout.match(/^.* is incomplete: .*$/gm)).toEqual([expect.stringMatching(/^late: .*20240611.* lacks green$/)]);
  expect(stdout).toContain("safe: 22 readable, 2 scenes\n");
  const [whole, old] = [await wholeMap(server, "safe"), await wholeMap(server, "safe", { time: "2021" })];
  expect(worstDifference(await wholeMap(server, "late"), old)).toBe(0);
  const ndvi = { styles: "ndvi" };
  expect(worstDifference(await wholeMap(server, "late", ndvi), await wholeMap(server, "safe", ndvi))).toBe(0);

  const green = lateFile(/20240611.*_B02_10m/).replace("B02", "B03");
  renameSync(moved, green);
  await eventually("the scene shows", async () => worstDifference(await wholeMap(server, "late"), whole) === 0);

  const [lon, lat] = lonLatAt(105, 105);
  const red = async () =>
    JSON.parse((await server.get("/layers/late/point", { lon, lat, bidx: "red" })).text).values[0];
  const [before, metadata] = [await red(), lateFile(/20240611.*MTD/)];
  writeFileSync(metadata, readFileSync(metadata, "utf8").replaceAll("-1000", "-500"));
  await eventually("the offset is taken", async () => Math.abs((await red()) - before - 0.05) < 1e-6);
  expect(meanDifference(await wholeMap(server, "late"), whole)).toBeGreaterThan(10);

  rmSync(green);
  await eventually("the scene is gone", async () => worstDifference(await wholeMap(server, "late"), old) === 0);
  expect((await server.getMap("late", UTM, BOX, 9, 9, { bidx: "green" })).status).toBe(200);
});

test("Landsat's metadata is read in each of its three forms, and Level 1 is corrected for the sun", () => {
  const forms = [
    (name, value) => `${name} = ${value}\r\n`,
    (name, value) => `<${name}>${value}</${name}>`,
    (name, value) => `"${name}": "${value}",`,
  ];
  for (const line of forms) {
    const factors = (scale, offset) => line("REFLECTANCE_MULT_BAND_4", scale) + line("REFLECTANCE_ADD_BAND_4", offset);
    const [sun, levelOne] = [line("SUN_ELEVATION", "30.0"), factors("2.0000E-05", "-0.100000")];
    expect(worstError(landsatScaling(sun + levelOne)[4], [4e-5, -0.2])).toBeLessThan(1e-12);
    const group = "LEVEL2_SURFACE_REFLECTANCE_PARAMETERS";
    expect(landsatScaling(`${sun}${group} ${factors("2.75e-05", "-0.2")} ${group} ${levelOne}`)[4]).toEqual([
      2.75e-5, -0.2,
    ]);
  }
});

test("any path has a meaning or none, and any metadata gives finite factors or a syntax error", () => {
  const pieces = [
    ...["S2A_MSIL2A_20240611T185921_N0510", ".SAFE", "/GRANULE/x/IMG_DATA/", "T10SEE_20241341T185921", "_B04", ".jp2"],
    ...[
      "LC09_L2SP_044034_20230716_20230718_02_T1",
      "_SR_B99",
      "/",
      "{",
      "}",
      '"assets":',
      "null",
      "0",
      "-",
      "e999",
      "1",
    ],
    ...[
      "<QUANTIFICATION_VALUE>",
      '<BOA_ADD_OFFSET band_id="3">',
      "REFLECTANCE_MULT_BAND_4 = ",
      "REFLECTANCE_ADD_BAND_4 = ",
    ],
  ];
  const texts = fc.array(fc.constantFrom(...pieces), { maxLength: 9 }).map((parts) => parts.join(""));
  const check = (text) => {
    for (const member of [sentinelMember(text), landsatMember(text)])
      expect(Number.isNaN(Date.parse(member?.date ?? "2024"))).toBe(false);
    for (const read of [sentinelScaling, landsatScaling]) {
      let factors = [];
      try {
        factors = Object.values(read(text)).flat();
      } catch (error) {
        expect(error).toBeInstanceOf(SyntaxError);
      }
      expect(factors.every(Number.isFinite)).toBe(true);
    }
  };
  const examples: [string][] = [['<QUANTIFICATION_VALUE>1<BOA_ADD_OFFSET band_id="3">1e999']];
  fc.assert(fc.property(texts, check), { seed: 1, numRuns: 2000, examples });
});
