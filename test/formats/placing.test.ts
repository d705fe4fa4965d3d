import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import sharp from "sharp";
import { expect, test } from "vitest";
import { prepareThread } from "../../src/catalog/prepare-thread.js";
import { loadConfig } from "../../src/config/load.js";
import { getCrs } from "../../src/geo/crs.js";
import { geoTiff, writeGeoTiff } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { painted, waves } from "../support/pictures.js";
import { run, skyquilt } from "../support/programs.js";
import { readFile } from "../support/read.js";
import { scratchFolders } from "../support/scratch.js";
import { writeConfig } from "../support/server.js";
import { openInMemory, translate } from "./samples.js";

const folder = scratchFolders()();
const picture = painted(8, 8, waves);
const source = writeGeoTiff(join(folder, "source.tif"), picture);
const png = await sharp(picture.data, { raw: { width: 8, height: 8, channels: 4 } })
  .png()
  .toBuffer();
const WORLD = "2.0\n0\n0\n-2.0\n101\n199\n";
const PLACED = [100, 2, 0, 200, 0, -2];
const infoOf = async (files) =>
  (
    await openInMemory(
      Object.fromEntries(Object.entries<string>(files).map(([name, text]) => [name, Buffer.from(text)])),
    )
  ).info;

test("a world file means the same however it was named and saved", async () => {
  const savings = [
    WORLD.replaceAll("\n", "\r\n"),
    `\ufeff${WORLD}`,
    WORLD.replaceAll(".", ","),
    ` ${WORLD.replaceAll("\n", " \r\r")}\x1a`,
    Buffer.from(`\ufeff${WORLD}`, "utf16le"),
    WORLD.replace("2.0", "0.2D+01").trim(),
  ];
  for (const [i, text] of savings.entries()) {
    const name = ["a.PGW", "A.pngw", "a.wld", "a.png.wld"][i % 4];
    expect((await infoOf({ "a.png": png, [name]: text })).transform, name).toEqual(PLACED);
  }
  expect((await infoOf({ "a.png": png, "a.jgw": WORLD })).transform).toBeUndefined();
  await expect(infoOf({ "a.png": png, "a.pgw": "1 2 three" })).rejects.toThrow("a.pgw does not hold six numbers");
});

test("a world file may be named by any image's ending and a w, and compressed ENVI is refused by name", async () => {
  writeFileSync(join(folder, "scan.bil"), "1234");
  writeFileSync(join(folder, "scan.hdr"), "NROWS 2\nNCOLS 2\n");
  writeFileSync(join(folder, "scan.bilw"), WORLD);
  expect((await readFile(join(folder, "scan.bil"))).reader.info.transform).toEqual(PLACED);
  const header = "ENVI\nsamples = 2\nlines = 2\nfile compression = 1\n";
  await expect(infoOf({ "a.dat": gzipSync("1234"), "a.hdr": header })).rejects.toThrow("compressed ENVI");
});

testNeeding("gdaltransform")("an ENVI header's UTM zone lies where GDAL has it", async () => {
  const file = join(folder, "zone.dat");
  writeFileSync(file, "1234");
  for (const zone of ["59, North, North America 1983", "33, South, WGS-84"]) {
    const place = `map info = {UTM, 1, 1, 500000, 5800000, 30, 30, ${zone}}`;
    writeFileSync(join(folder, "zone.hdr"), `ENVI\nsamples = 2\nlines = 2\nbands = 1\ndata type = 1\n${place}\n`);
    const theirs = ask("gdaltransform", ["-t_srs", "EPSG:4326", "-output_xy", file], 0, 0);
    const ours = getCrs((await readFile(file)).reader.info.crs).toWgs84(500_000, 5_800_000);
    expect(ours, zone).toEqual(theirs.map((degrees) => expect.closeTo(degrees, 3)));
  }
});

testNeeding("gdalsrsinfo")("an Esri .prj, which has no code, gets the usual one of a pair of twins", async () => {
  for (const code of ["EPSG:25832", "EPSG:32635", "EPSG:32636", "EPSG:7791", "EPSG:31467"]) {
    const text = await run("gdalsrsinfo", "-o", "wkt_esri", code);
    expect((await infoOf({ "a.png": png, "a.prj": text })).crs).toBe(code);
  }
});

testNeeding("gdalsrsinfo", "gdaltransform")("a .prj in WKT 2 keeps the datum shift that is bound to it", async () => {
  const system = "+proj=tmerc +lon_0=9.5 +ellps=intl +towgs84=-87,-98,-121,1,2,3,4";
  const wkt = await run("gdalsrsinfo", "-o", "wkt2", system);
  for (const text of [
    wkt,
    wkt.replace("Position Vector transformation", "Coordinate Frame rotation").replace("9606", "9607"),
  ]) {
    const [u, v] = ask("gdaltransform", ["-s_srs", "EPSG:4326", "-t_srs", text.trim()], 10, 50);
    const [x, y] = getCrs((await infoOf({ "a.png": png, "a.prj": text })).crs).fromWgs84(10, 50);
    expect(Math.hypot(x - u, y - v)).toBeLessThan(0.05);
  }
});

test("the .aux.xml overrides the file, and the file its world file and .prj", async () => {
  const files = { "a.tif": geoTiff(picture), "a.tfw": WORLD, "a.prj": "EPSG:4326" };
  expect(await infoOf(files)).toMatchObject({ crs: "EPSG:32610", transform: [500_000, 1, 0, 4_000_000, 0, -1] });
  const auxiliary = `<PAMDataset><SRS>EPSG:2263</SRS><GeoTransform>${PLACED}</GeoTransform><PAMRasterBand band="1"><NoDataValue>9</NoDataValue></PAMRasterBand></PAMDataset>`;
  expect(await infoOf({ ...files, "a.tif.AUX.xml": auxiliary })).toMatchObject({
    crs: "EPSG:2263",
    transform: PLACED,
    noData: [9],
  });
  const entities = '<!DOCTYPE a [<!ENTITY x SYSTEM "a.prj">]><PAMDataset><SRS>&x;</SRS></PAMDataset>';
  await expect(infoOf({ ...files, "a.tif.aux.xml": entities })).rejects.toThrow("entity declarations are not allowed");
});

for (const [projection, longitude, latitude] of [
  ["+proj=tmerc +lon_0=9.5 +k=0.9998 +x_0=1000 +ellps=intl +towgs84=-87,-98,-121,1,2,3,4 +units=us-ft", 10, 50],
  [
    "+proj=lcc +lat_1=46 +lat_0=46 +lon_0=1 +k_0=0.9999 +x_0=600000 +ellps=clrk80ign +pm=paris +towgs84=-168,-60,320",
    3,
    47,
  ],
  ["+proj=utm +zone=33 +south +ellps=intl", 14, -20],
  ["+proj=omerc +lat_0=4 +lonc=102 +alpha=323 +gamma=322 +k=0.99984 +no_uoff +datum=WGS84", 103, 3],
  ["+proj=omerc +lat_0=4 +lonc=115 +alpha=53 +gamma=52 +x_0=5000 +datum=WGS84", 114, 5],
  ["+proj=stere +lat_0=-90 +lat_ts=-70 +lon_0=30 +datum=WGS84", 50, -75],
  ["+proj=sterea +lat_0=52 +lon_0=5 +k=0.9999 +datum=WGS84", 6, 53],
  ["+proj=merc +lat_ts=40 +lon_0=10 +datum=WGS84", 20, 45],
  ["+proj=eqc +lat_ts=30 +lon_0=10 +datum=WGS84", 20, 45],
  ["+proj=sinu +R=6371007.181", 20, 45],
  ["+proj=moll +datum=WGS84", 20, 45],
  ["+proj=robin +datum=WGS84", 20, 45],
  ["+proj=aeqd +lat_0=40 +lon_0=10 +datum=WGS84", 20, 45],
  ["+proj=cea +lat_ts=20 +datum=WGS84", 20, 45],
  ["+proj=eqdc +lat_1=30 +lat_2=50 +lat_0=35 +datum=WGS84", 20, 45],
  ["+proj=ortho +lat_0=40 +lon_0=10 +datum=WGS84", 20, 45],
  ["+proj=mill +R_A +datum=WGS84", 20, 45],
  ["+proj=gnom +lat_0=40 +lon_0=10 +R=6371000", 20, 45],
  ["+proj=geos +h=35785831 +lon_0=140.7 +x_0=9000 +datum=WGS84", -170, 20],
] as const) {
  testNeeding("gdal_translate")(`GeoKeys of ${projection} land where GDAL has them`, async () => {
    const file = join(folder, "keys.tif");
    await run("gdal_translate", "-q", "-a_srs", projection, "-a_ullr", 0, 8, 8, 0, source, file);
    const [column, row] = ask("gdaltransform", ["-i", "-t_srs", "EPSG:4326", file], longitude, latitude);
    const [x, y] = getCrs((await readFile(file)).reader.info.crs as string).fromWgs84(longitude, latitude) ?? [0, 0];
    expect(Math.hypot(x - column, y - (8 - row))).toBeLessThan(1);
  });
}

function ask(program, words, x, y) {
  return execFileSync(program, words, { input: `${x} ${y}\n`, encoding: "utf8" })
    .trim()
    .split(/\s+/)
    .map(Number);
}

const configWith = (base) => writeConfig(folder, { a: folder }, { base });

testNeeding("cct", "projinfo")(
  "State Plane in both kinds of feet is within 5 cm of the chosen PROJ pipeline",
  async () => {
    const itrf =
      "+x=0.9956 +y=-1.9013 +z=-0.5215 +rx=0.025915 +ry=0.009426 +rz=0.011599 +s=0.00062 +convention=coordinate_frame";
    const choices = {
      "": "",
      "EPSG:1188": "",
      "ESRI:108190": `+step +proj=cart +ellps=WGS84 +step +proj=helmert ${itrf} +step +inv +proj=cart +ellps=GRS80`,
    };
    for (const [code, steps] of Object.entries(choices)) {
      prepareThread(loadConfig(configWith(code && `<DatumTransformation crs="EPSG:4269" code="${code}"/>`)).settings);
      for (const [crs, longitude, latitude] of [
        [2263, -73.9, 40.7],
        [2223, -112, 33.5],
        [2269, -122.6, 45.5],
        [2240, -84.4, 33.7],
      ]) {
        const projection = (await run("projinfo", "-q", "-o", "PROJ", `EPSG:${crs}`)).replace(
          /\+(datum|towgs84|type)=\S+/g,
          "+ellps=GRS80",
        );
        const [u, v] = ask(
          "cct",
          ["-z", "0", "-t", "0", ...`+proj=pipeline ${steps} +step ${projection}`.trim().split(/\s+/)],
          longitude,
          latitude,
        );
        const [x, y] = getCrs(`EPSG:${crs}`).fromWgs84(longitude, latitude) ?? [0, 0];
        expect(Math.hypot(x - u, y - v) * 0.3048, `${crs} ${code}`).toBeLessThan(0.005);
      }
    }
  },
);

testNeeding("cct")("an NTv2 grid and a custom system in the config land where PROJ has them", () => {
  const grid = "/usr/share/proj/BETA2007.gsb";
  const custom = "+proj=tmerc +lon_0=8 +ellps=GRS80";
  const before = getCrs("EPSG:31467").definition;
  prepareThread(
    loadConfig(
      configWith(`<DatumTransformation crs="EPSG:4314" grid="${grid}"/><CustomCrs code="990001">${custom}</CustomCrs>`),
    ).settings,
  );
  const steps = `+proj=pipeline +step +inv +proj=hgridshift +grids=${grid} +step +proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel`;
  for (const [code, pipeline] of [
    ["EPSG:31467", steps],
    ["EPSG:990001", custom],
  ]) {
    const [u, v] = ask("cct", ["-z", "0", "-t", "0", ...pipeline.split(" ")], 9.3, 50.2);
    const [x, y] = getCrs(code).fromWgs84(9.3, 50.2) ?? [0, 0];
    expect(Math.hypot(x - u, y - v)).toBeLessThan(0.005);
    expect(getCrs(code).toWgs84(u, v)?.[0]).toBeCloseTo(9.3, 7);
  }
  expect(getCrs("EPSG:31467").definition).not.toBe(before);
});

test("a wrong choice in the config is refused with what is allowed", () => {
  expect(() => loadConfig(configWith('<DatumTransformation crs="EPSG:4269" code="EPSG:1314"/>'))).toThrow(
    /EPSG:1188.*ESRI:108190/,
  );
  expect(() => loadConfig(configWith('<CustomCrs code="1">+proj=nowhere</CustomCrs>'))).toThrow("not supported");
  expect(() => loadConfig(configWith('<Gdal drivers="HFA,vrt"/>'))).toThrow("none of them virtual");
});

test("info describes a file, and names the datum transformation in use", async () => {
  const file = writeGeoTiff(join(folder, "nad83.tif"), picture, { epsg: 26910 });
  expect((await skyquilt("info", file)).stdout).toMatch(
    /Size +8 × 8.*EPSG:26910 \(NAD83 \/ UTM zone 10N\).*EPSG:1188/s,
  );
  const config = configWith('<DatumTransformation crs="EPSG:4269" code="esri:108190"/>');
  const facts = JSON.parse((await skyquilt("info", file, "--json", "--config", config)).stdout);
  expect(facts).toMatchObject({ width: 8, bands: 3, type: "uint8", bounds: [500_000, 3_999_992, 500_008, 4_000_000] });
  expect(facts.datumTransformation).toContain("ITRF00");
});

testNeeding("gdal_translate")("a file that needs GDAL is reported by name, with what to install or allow", async () => {
  writeFileSync(join(folder, "county.sid"), `msid${"\0".repeat(99)}`);
  const refusal = async (name, base = "") =>
    (await skyquilt("info", join(folder, name), "--config", configWith(base))).stderr;
  expect(await refusal("county.sid")).toMatch(/county.sid: it is MrSID.*plug-in.*no MrSID driver/);
  expect(await refusal("county.sid", '<Gdal library="absent.so"/>')).toMatch(/county.sid.*cannot be loaded/);
  writeFileSync(join(folder, "broken.so"), "no library".repeat(20));
  const unloaded = await refusal("county.sid", `<Gdal library="${join(folder, "broken.so")}"/>`);
  expect(unloaded).toMatch(/cannot be loaded \(.*invalid ELF header\)$/m);
  await translate(source, folder, "a.gif", "-b 1");
  expect(await refusal("a.gif")).toContain("not in an image format");
  expect(await refusal("a.gif", '<Gdal drivers="GIF"/>')).toBe("");
  await translate(source, folder, "a.img");
  expect(await refusal("a.img", '<Gdal drivers="GIF"/>')).toContain("does not allow it");
});
