import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { datumOf, findCrsByCode, getCrs } from "../../src/geo/crs.js";
import { findCrsEntry, parseArea } from "../../src/geo/crs-table.js";
import { defaultTransformation } from "../../src/geo/datum-shift.js";
import { crsFromText } from "../../src/geo/wkt.js";
import { testNeeding } from "../support/needs.js";
import { attempt, run } from "../support/programs.js";

// CI asks PROJ about every sixteenth code, which takes a few seconds. SKYQUILT_EVERY_CRS=1 asks about them all.
const STEP = process.env.SKYQUILT_EVERY_CRS ? 1 : 16;

/** With conda-forge's pyproj, it asks a newer PROJ than Debian has. */
const PYTHON = process.env.SKYQUILT_PYPROJ ?? "/usr/bin/python3";

const ASK_PROJ = `
import json, sys, warnings
warnings.simplefilter("ignore")
from pyproj import CRS, get_codes
from pyproj.transformer import TransformerGroup
codes = sorted(c for kind in ("PROJECTED_CRS", "GEOGRAPHIC_2D_CRS") for c in get_codes("EPSG", kind))
answers = {}
for code in sorted(set(codes[::int(sys.argv[1])] + sys.argv[2:])):
    crs = CRS("EPSG:" + code)
    w, s, e, n = crs.area_of_use.bounds
    point = [((w + (e + 360 if e < w else e)) / 2 + 180.013) % 360 - 180, (s + n) / 2 + 0.007]
    try: ways = TransformerGroup("EPSG:4326", crs).transformers
    except Exception: ways = []
    ways = [t for t in ways if "grid" not in t.definition]
    found = [t.transform(point[1], point[0]) for t in ways]
    answers[code] = [point, [p for p in found if abs(p[0]) < 1e30], all("Ballpark" in t.description for t in ways)]
print(json.dumps(answers))`;

/** Grads, meridians, south-west axes, northing first, feet, and each of the rarer projections. */
const ODD =
  "2000 3167 4120 5169 4807 27572 2065 5514 2053 2056 3031 32661 2263 2222 27700 28992 31467 3375 29873 27200 8441 6247 3993 22700 3139 6201 3068 5880 3035 6933".split(
    " ",
  );

testNeeding("projinfo")(
  "EPSG's current codes land within 5 m of one of PROJ's gridless answers, or are refused",
  async () => {
    const answers = JSON.parse(
      (await attempt(PYTHON, ["-c", ASK_PROJ, String(STEP), ...ODD], { timeout: 900_000 })).stdout,
    );
    const [right, refused, wrong, unanswered] = [[], [], [], []] as string[][];
    for (const [code, [point, places, isBallpark]] of Object.entries<[[number, number], number[][], boolean]>(
      answers,
    )) {
      const crs = findCrsByCode(`EPSG:${code}`);
      if (!crs || places.length === 0) {
        (crs ? unanswered : refused).push(code);
        continue;
      }
      const ours = crs.fromWgs84(...point) ?? [Number.NaN, Number.NaN];
      const [first, second] = crs.northFirst ? [ours[1], ours[0]] : ours;
      const wrap = (x) => (crs.period && crs.geographic ? x - crs.period * Math.round(x / crs.period) : x);
      const miss = Math.min(...places.map(([a, b]) => Math.hypot(a - first, wrap(b - second)))) * crs.metresPerUnit;
      const back = crs.toWgs84(ours[0], ours[1]) ?? [Number.NaN, Number.NaN];
      const returns = Math.hypot(((back[0] - point[0] + 540) % 360) - 180, back[1] - point[1]) < 1e-5;
      if (miss <= 5 && returns) right.push(code);
      // Where PROJ applies no datum shift for want of a grid or a direct way, ours may rightly apply one.
      else if (isBallpark && returns && miss < 700 && crs.transformation?.includes("EPSG:")) unanswered.push(code);
      else wrong.push(`${code}: ${miss.toFixed(1)} m`);
    }
    if (STEP === 1)
      console.log(
        right.length,
        "right;",
        "refused:",
        `${refused}`,
        "PROJ has no answer, or none with a datum shift:",
        `${unanswered}`,
      );
    expect(wrong).toEqual([]);
    expect(right.length / Object.keys(answers).length).toBeGreaterThan(0.97);
  },
  900_000,
);

testNeeding("projinfo")("every dialect of WKT gives the place that the code gives", async () => {
  for (const code of [26913, 2263, 27700, 27572, 3031, 5514, 2056, 4267, 3857, 3375, 28992, 3035]) {
    const { west, south, east, north } = findCrsEntry(`EPSG:${code}`)?.area ?? { west: 0, south: 0, east: 0, north: 0 };
    const point = code === 4267 ? [-100, 40] : [(west + east) / 2, (south + north) / 2];
    const expected = getCrs(`EPSG:${code}`).fromWgs84(point[0], point[1]) ?? [];
    const texts = (await run("projinfo", "-o", "WKT1_GDAL,WKT1_ESRI,WKT2_2019", "--single-line", `EPSG:${code}`))
      .split("\n")
      .filter((line) => line.includes("["));
    expect(texts).toHaveLength(3);
    for (const wkt of texts) {
      const crs = getCrs(crsFromText(wkt.replace(/,(AUTHORITY|ID)\[[^\]]*\]/g, "")));
      const [x, y] = crs.fromWgs84(point[0], point[1]) ?? [0, 0];
      expect(Math.hypot(x - (expected[0] ?? 0), y - (expected[1] ?? 0)) * crs.metresPerUnit, wkt).toBeLessThan(0.05);
    }
  }
});

testNeeding("projinfo")("Esri's codes land where PROJ has them", () => {
  for (const [code, longitude, latitude] of [
    [102389, -96.8, 46.9],
    [102037, 30, -50],
    [53034, 30, 40],
    [54003, 30, 40],
    [102003, -90, 40],
    [102166, -31.2, 39.5],
    [102718, -73.9, 40.7],
  ]) {
    const theirs = execFileSync("cs2cs", ["EPSG:4326", `ESRI:${code}`], {
      input: `${latitude} ${longitude}\n`,
      encoding: "utf8",
    });
    const [u, v] = theirs.split(/\s+/).map(Number);
    const [x, y] = getCrs(`ESRI:${code}`).fromWgs84(longitude, latitude) ?? [0, 0];
    expect(Math.hypot(x - u, y - v), String(code)).toBeLessThan(0.5);
  }
});

test("the first release's codes keep their definitions and datum shifts, which cache keys hold", () => {
  const rows = readFileSync("data/crs.tsv", "utf8").split("\n").slice(1, 8873);
  const uses = new Set(
    rows.map((row) => row.split("\t")).map(([, , , area, definition]) => `${datumOf(definition)} ${area}`),
  );
  const shifts = [...uses]
    .map((use) => use.split(" "))
    .map(([datum, area]) => area && defaultTransformation(datum, parseArea(area))?.terms);
  const text = JSON.stringify([rows, shifts]);
  // Taken with that release.
  expect(createHash("sha256").update(text).digest("hex").slice(0, 32)).toBe("3d36d2f95cfab0d788602f4b83debd18");
});

testNeeding("cs2cs", "projinfo")("world projections and rotated poles agree with PROJ, there and back", async () => {
  const points = [-170, -95, -30, 10, 75, 165].flatMap((x) => [-80, -50, -10, 25, 45, 70].map((y) => [x, y]));
  const rotated = "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +o_lon_p=20 +lon_0=10 +R=6371229 +type=crs";
  const derived = (method, parameters) =>
    `GEOGCRS["r",BASEGEOGCRS["b",DATUM["d",ELLIPSOID["e",6371229,0]]],DERIVINGCONVERSION["c",METHOD["Pole rotation (${method} convention)"],${parameters.map(([name, value]) => `PARAMETER["${name} (${method} convention)",${value},ANGLEUNIT["degree",0.0174532925199433]]`)}],CS[ellipsoidal,2],AXIS["longitude",east],AXIS["latitude",north],ANGLEUNIT["degree",0.0174532925199433]]`;
  for (const system of [
    ...[54010, 54012, 54016, 54017, 54024, 54042, 54043, 54049, 54052, 54053, 54077].map((code) => `ESRI:${code}`),
    ...["goode +lon_0=11", "hammer +x_0=5000", "wintri"].map((method) => `+proj=${method} +datum=WGS84`),
    (await run("projinfo", "-q", "-o", "WKT2_2019", rotated)).trim(),
    derived("GRIB", [
      ["Latitude of the southern pole", -30],
      ["Longitude of the southern pole", -15],
      ["Axis rotation", 5],
    ]),
    derived("netCDF CF", [
      ["Grid north pole latitude", 39.25],
      ["Grid north pole longitude", -162],
      ["North pole grid longitude", 0],
    ]),
  ]) {
    const input = points.map(([x, y]) => `${y} ${x}\n`).join("");
    const lines = execFileSync("cs2cs", ["-f", "%.9f", "EPSG:4326", "+to", system], { input, encoding: "utf8" }).split(
      "\n",
    );
    const crs = getCrs(crsFromText(system));
    for (const [i, [longitude, latitude]] of points.entries()) {
      const [u, v] = lines[i].split(/\s+/).map(Number);
      const ours = crs.fromWgs84(longitude, latitude);
      const name = `${system} at ${longitude}, ${latitude}`;
      // The far side of a perspective view has no place.
      if (Number.isNaN(u)) expect(ours, name).toBeUndefined();
      else {
        expect(ours && Math.hypot(ours[0] - u, ours[1] - v) * crs.metresPerUnit, name).toBeLessThan(0.5);
        expect(crs.toWgs84(u, v), name).toEqual([expect.closeTo(longitude, 4), expect.closeTo(latitude, 4)]);
      }
    }
  }
  // Between two lobes, and beyond the outline.
  for (const x of [-4.45e6, 1.9e7]) expect(getCrs("ESRI:54052").toWgs84(x, 6e6)).toBeUndefined();
});

test("codes that are newer than Debian's PROJ land where PROJ 9.9.0 has them", () => {
  for (const [code, longitude, latitude, x, y] of [
    [10291, 14, 52, 33431350.3, 5761510.32],
    [10641, -63.23, 17.63, 5507.5, 1275.3],
    [10924, -119, 36.5, 2000000.0, 629454.76],
    [11376, -108, 48, 148878.27, 139047.27],
    [23309, -90.8, 41, 783470.17, 9691802.01],
    [2163, -100, 40, 0.0, -555797.97],
  ]) {
    const crs = getCrs(`EPSG:${code}`);
    const place = crs.fromWgs84(longitude, latitude);
    const [u, v] = crs.northFirst ? place.toReversed() : place;
    expect(Math.hypot(u - x, v - y) * crs.metresPerUnit, `${code}`).toBeLessThan(5);
  }
});

for (const terms of [
  "lcc +lat_1=40 +lat_2=0 +lat_0=20",
  "lcc +lat_2=40 +lat_0=20",
  "aea +lat_1=0 +lat_2=40 +lat_0=20",
  "eqdc +lat_1=40 +lat_2=0",
  "tmerc +lon_0=10d30 +lat_0=3S",
  `tmerc +lon_0=-0d30'36" +pm=2d20'14.025"E`,
  "sinu +x_0=500000 +y_0=200000",
  "eck6 +x_0=500000",
  "stere +x_0=500000 +y_0=200000",
  "geos +h=35785831 +x_0=500000",
  "aea +lat_1=40",
  "eqdc +lat_1=40 +lat_0=20",
  "lcc +lat_1=40",
  "gstmerc +lat_0=43 +lon_0=10 +k=0.99 +x_0=160000",
  "somerc +lat_0=45 +lon_0=10 +R=6371000",
  "somerc +lat_0=45 +lon_0=10 +a=6377397.155 +b=6356078.963",
  "somerc +lat_0=45 +lon_0=10 +ellps=clrk66",
  "lcca +lat_0=40 +lon_0=9 +k=0.9",
  "cea +lat_ts=30 +k=0.9",
  "omerc +lat_1=40 +lon_1=5 +lat_2=50 +lon_2=20 +lat_0=45 +k=0.99 +x_0=500",
  "omerc +lat_1=50 +lat_2=40 +lon_2=20 +lat_0=45 +no_rot",
]) {
  testNeeding("cs2cs")(`+proj=${terms} agrees with PROJ, there and back`, () => {
    const system = `+proj=${terms}${terms.startsWith("somerc") ? "" : " +datum=WGS84"}`;
    const crs = getCrs(crsFromText(system));
    const theirs = execFileSync("cs2cs", ["EPSG:4326", "+to", system], { input: "44 11\n", encoding: "utf8" });
    const [x, y] = theirs.split(/\s+/).map(Number);
    expect(crs.fromWgs84(11, 44)).toEqual([expect.closeTo(x, 1), expect.closeTo(y, 1)]);
    expect(crs.toWgs84(x, y)).toEqual([expect.closeTo(11, 5), expect.closeTo(44, 5)]);
  });
}

testNeeding("gdalinfo")("+axis=neu keeps the easting first, as GDAL reads a file in it", () => {
  const system = "+proj=tmerc +lon_0=9 +axis=neu +datum=WGS84";
  const theirs = execFileSync("gdaltransform", ["-s_srs", "EPSG:4326", "-t_srs", system], { input: "11 44\n" });
  const [x, y] = String(theirs).split(/\s+/).map(Number);
  expect(getCrs(system).fromWgs84(11, 44)).toEqual([expect.closeTo(x, 1), expect.closeTo(y, 1)]);
});

test("cea with a scale factor in place of its parallel is refused", () => {
  for (const name of ["k", "k_0"]) expect(() => getCrs(`+proj=cea +${name}=0.9 +datum=WGS84`)).toThrow("+lat_ts");
});

test("a system that was once misplaced has new cache keys, and its neighbours keep theirs", () => {
  const keepsKeys = (terms) => getCrs(`+proj=${terms} +datum=WGS84`).definition === `+proj=${terms} +datum=WGS84`;
  expect(
    [
      "lcc +lat_1=40 +lat_2=0",
      "aea +lat_2=40 +lat_0=20",
      "tmerc +lon_0=3W",
      "omerc +lat_1=40 +lon_1=5 +lat_2=50 +lon_2=20",
    ].filter(keepsKeys),
  ).toEqual([]);
  expect(["aea +lat_1=40 +lat_2=0", "lcc +lat_2=40", "tmerc +pm=paris"].every(keepsKeys)).toBe(true);
});
