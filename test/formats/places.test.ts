import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import sharp from "sharp";
import { expect, test } from "vitest";
import { SkyquiltError } from "../../src/base/errors.js";
import { DEFAULT_PLACING, findPlacement } from "../../src/catalog/index/placing.js";
import { survey } from "../../src/catalog/report/survey.js";
import { loadConfig } from "../../src/config/load.js";
import { findCrs, getCrs } from "../../src/geo/crs.js";
import { inProcessServers } from "../support/engine.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { painted, waves } from "../support/pictures.js";
import { addGroups } from "../support/places.js";
import { run, skyquilt } from "../support/programs.js";
import { readFile } from "../support/read.js";
import { scratchFolders } from "../support/scratch.js";
import { writeConfig } from "../support/server.js";
import { esriPoints, mapInfoTab, pngOf, qgisPoints, rpcAuxiliary, rpcText, sceneRpcs } from "../support/warping.js";
import { nitfFile } from "./nitf/write.js";
import { openInMemory } from "./samples.js";

const newFolder = scratchFolders();
const start = inProcessServers();
const withGdal = testNeeding("gdaltransform");
const picture = painted(8, 8, waves);
const png = await pngOf(picture);

/** A TIFF of one pixel at `[x, y]`, with these GeoKeys. A list is of doubles. */
function keyedTiff(keys: Record<number, number | number[] | string>, [x, y] = [500_000, 2_000_000]) {
  const [doubles, table]: number[][] = [[], [1, 1, 0, Object.keys(keys).length]];
  let text = "";
  for (const [key, value] of Object.entries(keys)) {
    if (typeof value === "number") table.push(Number(key), 0, 1, value);
    else if (typeof value === "string") table.push(Number(key), 34737, value.length + 1, text.length);
    else table.push(Number(key), 34736, 1, doubles.push(...value) - 1);
    if (typeof value === "string") text += `${value}|`;
  }
  const shorts = (tag, ...values) => [tag, 3, Uint16Array.from(values)] as const;
  const reals = (tag, ...values) => [tag, 12, Float64Array.from(values)] as const;
  const fields = [
    ...Object.entries({ 256: 1, 257: 1, 258: 8, 262: 1, 273: 8, 279: 1 }).map(([tag, value]) => shorts(tag, value)),
    reals(33550, 1, 1, 0),
    reals(33922, 0, 0, 0, x, y, 0),
    shorts(34735, ...table),
    reals(34736, ...doubles, 0),
    [34737, 2, Uint8Array.from(Buffer.from(text.padEnd(8, "\0").concat("\0")))] as const,
  ];
  const parts = [Buffer.alloc(16 + 12 * fields.length)];
  const [head] = parts;
  head.write("49492a000a000000", "hex");
  head.writeUInt16LE(fields.length, 10);
  for (const [i, [tag, type, values]] of fields.entries()) {
    head.writeUInt32LE(Number(tag) + type * 65536, 12 + 12 * i);
    head.writeUInt32LE(values.length, 16 + 12 * i);
    head.writeUInt32LE(values.byteLength > 4 ? Buffer.concat(parts).length : values[0], 20 + 12 * i);
    if (values.byteLength > 4) parts.push(Buffer.from(values.buffer));
  }
  return Buffer.concat(parts);
}

const ASK_GDAL = `
import sys
from osgeo import gdal
for path in sys.argv[1:]:
    print(*gdal.Transformer(gdal.Open(path), None, ["DST_SRS=EPSG:4326"]).TransformPoint(0, 0, 0)[1])`;

/** Each entry's first file has its corner where GDAL has it. Returns each one's `placeCorrection`. */
async function expectAsGdal(cases: Record<string, object>, metres = 0.5) {
  const paths = Object.values(cases).map((files) => {
    const folder = newFolder();
    for (const [file, content] of Object.entries<string>(files as never)) writeFileSync(join(folder, file), content);
    return join(folder, Object.keys(files)[0]);
  });
  const lines = (await run("/usr/bin/python3", "-c", ASK_GDAL, paths)).split("\n");
  const corrections = [];
  for (const [i, name] of Object.keys(cases).entries()) {
    const [x, y] = lines[i].split(" ").map(Number);
    const { info } = (await readFile(paths[i])).reader;
    const [u, v] = getCrs(info.crs).toWgs84(info.transform[0], info.transform[3]) ?? [];
    expect.soft(111_000 * Math.hypot((u - x) * Math.cos((y * Math.PI) / 180), v - y), name).toBeLessThan(metres);
    corrections.push(info.placeCorrection);
  }
  return corrections;
}

const each = (names: string[], filesFor) => Object.fromEntries(names.map((name) => [name, filesFor(name)]));

const grid = (x, y, prj) => ({
  "a.bil": "1234",
  "a.hdr": `NROWS 2\nNCOLS 2\nULXMAP ${x}\nULYMAP ${y}\nXDIM 0.5\nYDIM 0.5\n`,
  "a.prj": prj,
});
const ERDAS =
  "IMAGINE GeoTIFF Support\nCopyright 1991 - 2005\n@(#)$RCSfile: egtf.c $ IMAGINE 9.0 $Revision: 10.0 $ $Date: 2005 $\n";
const inErdas = (units) => `${ERDAS}Projection Name = State Plane\nUnits = ${units}\nGeoTIFF Units = other`;
const TRANSVERSE = { 3074: 32767, 3075: 1, 3080: [-100], 3081: [10], 3082: [1000], 3092: [0.9999] };

withGdal("GeoKeys and Erdas's citations overrule a code as they do in GDAL", async () => {
  const cases = {
    datum: { 3072: 32634, 2048: 4121 },
    ellipsoid: { 3072: 32611, 2056: 7008 },
    projection: { 3072: 32611, ...TRANSVERSE },
    feet: { 3072: 26943, 3076: 9001, 1026: inErdas("feet") },
    international: { 3072: 26943, 1026: inErdas("international_feet") },
    metres: { 3072: 2227, 1026: inErdas("meters") },
    "own projection": { 3072: 32767, 2048: 4269, ...TRANSVERSE, 1026: inErdas("us_survey_feet") },
    zone: { 3072: 32767, 1026: inErdas("us_survey_feet"), 3073: `${ERDAS}State Plane Zone 3326\nNAD = 83` },
  };
  const files = each(Object.keys(cases), (name) => ({
    "a.tif": keyedTiff({ 1024: 1, ...cases[name] }, name === "datum" ? [5e5, 43e5] : undefined),
  }));
  expect(await expectAsGdal(files)).not.toContain(undefined);
});

test("keys that only repeat their code leave it, and the file's keys, as they were", async () => {
  const utm = { 3075: 1, 3080: [-117], 3082: [500_000], 3092: [0.9996], 3076: 9001 };
  for (const keys of [utm, { 2048: 4326, 2056: 7030 }, { 2048: 4269 }, { 1026: inErdas("meters") }, { 3075: 1 }]) {
    const { info } = await openInMemory({ "a.tif": keyedTiff({ 1024: 1, 3072: 32611, ...keys }) });
    expect([info.crs, info.placeCorrection]).toEqual(["EPSG:32611", undefined]);
  }
});

const MERCATOR = `PROJCS["NAME",GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["Degree",0.017453292519943295]],PROJECTION["Mercator"],PARAMETER["central_meridian",0],PARAMETER["false_easting",0],PARAMETER["false_northing",0],PARAMETER["standard_parallel_1",0],UNIT["Meter",1]]`;

withGdal("Mercator is Web Mercator where its name says so", async () => {
  const files = each(["WGS_84_Pseudo_Mercator", "WGS_1984_Web_Mercator", "World_Mercator"], (name) =>
    grid(-13e6, 43e5, MERCATOR.replace("NAME", name)),
  );
  expect((await expectAsGdal(files)).map(Boolean)).toEqual([true, true, false]);
});

withGdal("ArcInfo's .prj is read as GDAL reads it", async () => {
  const conic = "Parameters\n29 30 0.000 /* 1st standard parallel\n45 30 0\n-96 30 0\n23 0 0\n1000\n2000";
  const texts = [
    "UTM\nZone 10\nDatum NAD83\nUnits METERS\nParameters",
    "UTM\nZone 55\nDatum GDA94\nYshift 10000000",
    "STATEPLANE\nZone 3326\nDatum NAD83\nUnits FEET",
    "STATEPLANE\nFipszone 3104\nDatum NAD83\nUnits METERS",
    `ALBERS\nDatum NAD83\nUnits FEET\n${conic}`,
    `LAMBERT\nSpheroid GRS80\n${conic}`,
    "TRANSVERSE\nDatum WGS84\nUnits 3.28\nParameters\n0.9996\n-96 0 0\n23 0 0\n1000\n2000",
    "POLAR\nDatum WGS84\nParameters\n-45 0 0\n70 0 0\n0\n0",
    "MERCATOR\nDatum WGS84\nParameters\n-45 0 0\n30 0 0\n0\n0",
  ];
  await expectAsGdal({
    ...each(texts, (text) => grid(5e5, 1e6, `Projection ${text}\n`)),
    degrees: grid(-123, 44, "Projection GEOGRAPHIC\nDatum NAD83\nUnits DD\nParameters\n"),
  });
});

const SQUARE = [
  [0, 0, 4e5, 3e5],
  [8, 0, 4e5 + 8, 3e5],
  [8, 8, 4e5 + 8, 3e5 - 8],
];

withGdal("MapInfo's systems are read as GDAL reads them", async () => {
  const bare = await sharp(png).tiff({ compression: "none" }).toBuffer();
  const systems = [
    '8, 116, "m", 147, 0, 0.9996, 500000, 10000000',
    '3, 74, "survey ft", -74, 40.1666666667, 40.6666666667, 41.0333333333, 0, 0',
    '2009, 104, "km", -96, 23, 29.5, 45.5, 390000, 299000 Bounds (0, 0) (1, 1)',
    '10, 157, "m", 0',
    '26, 104, "m", 20, 30',
    '31, 104, "m", 5, 52, 0.9999, 155000, 463000',
    '30, 104, "ft", 10, 50, 100, 200',
  ];
  await expectAsGdal(each(systems, (system) => ({ "a.tif": bare, "a.tab": mapInfoTab(SQUARE, system) })));
  // GDAL 3.6 takes a false easting in survey feet for metres, so here EPSG's own Long Island zone is the truth.
  const island = mapInfoTab(SQUARE, "3, 74, 8, -74, 40.1666666667, 41.0333333333, 40.6666666667, 984250, 0");
  expect((await openInMemory({ "a.png": png, "a.tab": Buffer.from(island) })).info.crs).toBe("EPSG:2263");
  const british = mapInfoTab(SQUARE, '8, 79, "m", -2, 49, 0.9996012717, 400000, -100000');
  expect((await openInMemory({ "a.png": png, "a.tab": Buffer.from(british) })).info.crs).toBe("EPSG:27700");
});

withGdal("ArcGIS 9.2's .aux.xml names the system", async () => {
  const auxiliary = `<GeodataXform><SpatialReference><WKT>${MERCATOR}</WKT></SpatialReference></GeodataXform>`;
  await expectAsGdal({ old: { "a.tif": keyedTiff({ 1025: 1 }), "a.tif.aux.xml": auxiliary } });
});

withGdal("NITF's geocentric corners, and a polar frame's, are where GDAL has them", async () => {
  const framed = (corners, extensions = {}) =>
    nitfFile(Buffer.alloc(64 * 64), { width: 64, height: 64, corners, extensions });
  const polarFrame = (zone) => {
    const polar = getCrs(`+proj=aeqd +lat_0=${zone === "9" ? 90 : -90} +R=6378137`);
    const file = framed(`G${"800000N0000000E".repeat(4)}`, { RPFIMG: "?".repeat(24) });
    file.write("NITF02.00");
    file.write("CADRG", 406);
    file.write(`00000001.ON${zone}`, 447);
    // One section is listed: the coverage, which follows the pixels.
    const listing = file.indexOf("?");
    file.write("00180000000e0001000a0000006000820000006000000000", listing, "hex");
    file.writeUInt32BE(file.length, listing + 20);
    const corners = [
      [-2e5, 1e5],
      [-2e5, -2e5],
      [1e5, 1e5],
      [1e5, -2e5],
    ].flatMap(([x, y]) => polar.toWgs84(x, y).toReversed());
    return { "a.ntf": Buffer.concat([file, Buffer.from(Float64Array.from([...corners, 0, 0, 0, 0]).buffer).swap64()]) };
  };
  const geocentric = { "a.ntf": framed("C330000N0850000E330000N0853000E323000N0853000E323000N0850000E") };
  expect(await expectAsGdal({ geocentric, ...each(["9", "J"], polarFrame) })).not.toContain(undefined);
});

test("what cannot be placed is refused with its cause", async () => {
  for (const [name, text, cause] of [
    ["a.prj", "Projection BIPOLAR_OBLIQUE\nUnits METERS", 'the projection "BIPOLAR_OBLIQUE"'],
    ["a.prj", "Projection UTM\nZone 10\nDatum XYZ", 'the datum "XYZ"'],
    ["a.prj", "Projection STATEPLANE\nFipszone 9999\nDatum NAD83", "no State Plane zone 9999"],
    ["a.tab", mapInfoTab(SQUARE, '21, 28, "m", 9, 0, 1, 0, 0'), "MapInfo's projection 21"],
    ["a.tab", mapInfoTab(SQUARE, "1, 777"), "MapInfo's datum 777"],
    ["a_rpc.txt", "LINE_OFF: 5", "lack SAMP_OFF"],
  ]) {
    const { info } = await openInMemory({ "a.png": png, [name]: Buffer.from(text) });
    expect(info.model?.problem ?? info.crs).toContain(cause);
    expect(findCrs(info.crs ?? "")).toBeUndefined();
  }
});

const BENT = [0, 4, 8].flatMap((x) => [0, 4, 8].map((y) => [x, y, 5e5 + x + 0.125 * y * y, 4e6 - y]));
const RPCS = sceneRpcs({ longitude: 7, latitude: 46, height: 0, pixels: 8, metres: 100 });
const rpbName = (key) => key.toLowerCase().replace("_off", "Offset").replace("coeff", "Coef").replaceAll("_", "");
const SIDECARS = [
  ["a.points", qgisPoints(BENT)],
  ["a.tab", mapInfoTab(BENT)],
  ["a.tab", mapInfoTab(SQUARE, '8, 9999, 3, 24, -123, -94, -0.02, 0.25, 0.13, 1.1, 0, "m", 9, 0, 1, 0, 0')],
  ["a.png.aux.xml", esriPoints(BENT, MERCATOR)],
  ["a.png.aux.xml", rpcAuxiliary(RPCS)],
  ["a_rpc.txt", rpcText(RPCS)],
  [
    "a.rpb",
    Object.entries(RPCS)
      .map(([key, value]) => `${rpbName(key)} = ${Array.isArray(value) ? `(\n${value.join(",\n")})` : value};`)
      .join("\n"),
  ],
  ["a.prj", "Projection ALBERS\nDatum NAD83\nUnits FEET\nParameters\n29 30 0.0\n45 30 0\n-96 0 0\n23 0 0\n0.5\n0"],
];
const placeBy = async (name, bytes) => {
  const { transform, crs, model } = (await openInMemory({ "a.png": png, [name]: Buffer.from(bytes) })).info;
  return { transform, crs, model };
};

test("a sidecar means the same however it was saved", async () => {
  for (const [name, text] of SIDECARS) {
    const plain = await placeBy(name, text);
    expect(findCrs(plain.crs), name).toBeDefined();
    const savings = [
      `\ufeff${text}`,
      text.replaceAll("\n", " \r\n"),
      Buffer.from(`\ufeff${text}`, "utf16le"),
      `${text}\n\n`,
    ];
    if (!name.endsWith("xml")) savings.push(text.toUpperCase(), text.toLowerCase());
    if (/points|txt|prj/.test(name)) savings.push(text.replaceAll(",", ";").replace(/(?<=\d)\.(?=\d)/g, ","));
    for (const saved of savings) expect(await placeBy(name.toUpperCase(), saved), `${name}: ${saved}`).toEqual(plain);
  }
});

test("damaged sidecars, keys and RPC00B give a finite place or a named cause", async () => {
  const record = `1${"0".repeat(14)}00000400004+46.0000+007.0000+000000000400004+00.0036+000.0052+0500${Object.values(
    RPCS,
  )
    .filter(Array.isArray)
    .flat()
    .map((term) => `${term < 0 ? "" : "+"}${term.toExponential(6)}`)
    .join("")}`;
  const samples: [string, Buffer][] = [
    ...SIDECARS.map(([name, text]): [string, Buffer] => [name, Buffer.from(text)]),
    ["a.tif", keyedTiff({ 1024: 1, 1026: inErdas("feet"), 2048: 4267, 3072: 26943, ...TRANSVERSE })],
    ["a.tif", keyedTiff({ 1024: 1, 3072: 32767, 3073: `${ERDAS}State Plane Zone 3326\nNAD = 83` })],
    ["a.ntf", nitfFile(Buffer.alloc(64), { width: 8, height: 8, extensions: { RPC00B: record } })],
  ];
  const edit = fc.tuple(fc.nat(), fc.nat(12), fc.constantFrom("", "0", "-", "9", ",", "\n", "(", "e308", "NaN", " "));
  let [placed, count] = [0, 0];
  const property = fc.asyncProperty(
    fc.constantFrom(...samples),
    fc.array(edit, { minLength: 1, maxLength: 3 }),
    async ([name, whole], edits) => {
      const isImage = /tif|ntf/.test(name);
      let text = whole.toString("latin1");
      for (const [place, length, put] of edits) {
        const at = (place * 7919) % text.length;
        text = text.slice(0, at) + put + text.slice(at + (isImage ? put.length : length));
      }
      const bytes = Buffer.from(text, "latin1");
      try {
        const { info } = await openInMemory(isImage ? { [name]: bytes } : { "a.png": png, [name]: bytes });
        const item = { ...info, digest: `${count++}`, header: { width: 8, height: 8, crs: info.crs } };
        const fit = count % 2 ? "auto" : "thin-plate-spline";
        const { footprint } = findPlacement(item, { ...DEFAULT_PLACING, controlPointFit: fit });
        expect(Object.values(footprint).every(Number.isFinite)).toBe(true);
        placed++;
      } catch (error) {
        if (!(error instanceof SkyquiltError)) throw error;
      }
    },
  );
  await fc.assert(property, { seed: 18, numRuns: 1000 });
  expect(placed).toBeGreaterThan(100);
});

test("imagery across 180° has narrow bounds, in one file or in several", async () => {
  const home = newFolder();
  writeGeoTiff(join(home, "utm/a.tif"), painted(128, 128, waves), {
    epsg: 32660,
    west: 635_528.919,
    north: 5_835_688.255,
    size: 1100,
  });
  for (const west of [179, -180])
    writeGeoTiff(join(home, `sheets/${west}.tif`), picture, { epsg: 4326, west, north: 52, size: 1 / 8 });
  const config = addGroups(writeConfig(home, { utm: "utm", sheets: "sheets" }), { both: ["utm", "sheets"] });
  const server = await start(config);
  const [utm, sheets] = await Promise.all(
    ["utm", "sheets"].map(async (name) => JSON.parse(String((await server.get(`/tiles/${name}.json`)).body))),
  );
  expect(utm.bounds).toEqual([178.95, 51.34, -178.92, 52.65].map((edge) => expect.closeTo(edge, 1)));
  // A pixel of 1,100 m at 52° is 1,790 of Web Mercator's metres, which level 7 is the first to show.
  expect([Math.abs(utm.center[0]), utm.maxzoom]).toEqual([expect.closeTo(180, 0), 7]);
  expect(sheets.bounds).toEqual([179, 51, -179, 52]);
  expect(await skyquilt("export", config, join(home, "out.tif"), "--layer", "sheets")).toMatchObject({ code: 0 });
  expect((await readFile(join(home, "out.tif"))).width).toBe(16);
  // By cs2cs, the sheets end at 780,631 m, east of the UTM file.
  expect(await skyquilt("export", config, join(home, "both.tif"), "--layer", "both")).toMatchObject({ code: 0 });
  expect((await readFile(join(home, "both.tif"))).width).toBe(Math.ceil((780_631 - 635_529) / 1100));
});

test("where a datum needs a grid, info and check --files give the accuracy", async () => {
  const home = newFolder();
  for (const epsg of [27700, 26910, 32610])
    writeGeoTiff(join(home, `files/${epsg}.tif`), picture, { epsg, west: 4e5, north: 3e5 });
  const facts = JSON.parse((await skyquilt("info", join(home, "files/27700.tif"), "--json")).stdout);
  // EPSG states 2 m for OSGB36 to WGS 84 (6).
  expect(facts).toMatchObject({ datumAccuracy: 2, warnings: [expect.stringMatching(/needs a grid.*about 2 m/)] });
  const { findings } = await survey(loadConfig(writeConfig(home, { a: "files" })).settings.catalogs[0]);
  expect(findings["roughly placed"]).toEqual([{ path: "27700.tif", reason: facts.warnings[0] }]);
});

test("a file may have 10,000 control points, and a spline 1,000", async () => {
  const points = (count) => Array.from({ length: count }, (_, i) => [i % 100, i / 100, 5e5 + (i % 100), 4e6 - i / 100]);
  const placed = async (count, controlPointFit) => {
    const place = await placeBy("a.points", qgisPoints(points(count)).replace(/1,2,3,4.*\n/, ""));
    const item = { ...place, digest: `${count}`, header: { width: 100, height: 100, crs: place.crs } };
    return findPlacement(item, { controlPointFit }).footprint.minX;
  };
  expect(await placed(10_000, "auto")).toBeCloseTo(5e5);
  await expect(placed(10_001, "auto")).rejects.toThrow("more than 10000 control points");
  await expect(placed(1001, "thin-plate-spline")).rejects.toThrow("a spline takes at most 1000");
});
