import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { survey } from "../../src/catalog/report/survey.js";
import { loadConfig } from "../../src/config/load.js";
import { openImage, writeGeoTiff } from "../../src/index.js";
import { computed, placedAt } from "../library/support.js";
import { inProcessServers } from "../support/engine.js";
import { decode, pixelAt, speckle } from "../support/pictures.js";
import { BIN, run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { writeConfig } from "../support/server.js";

const folder = scratchFolders();
const start = inProcessServers();
const SIDE = 64;
const ramp = (low, high) => (x) => low + ((high - low) * x) / (SIDE - 1);
const ground = (x, y, band) => 400 + 4 * speckle(x, y)[band];
const [RGB, WIDE, FLOAT] = [{ bands: 3, colorModel: "rgb" }, { type: "uint16" }, { type: "float32" }];
const scaled = (scale, offset) =>
  `<PAMDataset><PAMRasterBand band="1"><Description>Height</Description><Scale>${scale}</Scale><Offset>${offset}</Offset></PAMRasterBand></PAMDataset>`;
const stops = (name, high) =>
  `<Style name="${name}" type="ramp"><Stop value="0" color="#000"/><Stop value="${high}" color="#fff"/></Style>`;

/** Each is `[samples, options]`. A file lies on the left, or with `right`, next to that. */
const FILES = {
  "bytes/a.tif": [ramp(60, 160), RGB],
  "bytes/b.tif": [ramp(60, 160), { ...RGB, ...WIDE, right: true }],
  "units/a.tif": [ramp(500, 3500), WIDE],
  "units/b.tif": [ramp(0.05, 0.35), { ...FLOAT, right: true }],
  "types/a.tif": [ramp(0, 630), { type: "int16" }],
  "types/b.tif": [ramp(0, 1260), { ...FLOAT, right: true }],
  "scales/a.tif": [ramp(2000, 8300), { type: "int16", aux: scaled(0.1, -200) }],
  "scales/b.tif": [ramp(0, 630), { ...FLOAT, right: true }],
  "cloud/a.tif": [(x, y, band) => (y > 54 ? 12000 + ground(x, y, band) : ground(x, y, band)), { ...RGB, ...WIDE }],
  "overcast/a.tif": [ground, { ...RGB, ...WIDE }],
  "overcast/b.tif": [(x, y, band) => 12000 + ground(x, y, band), { ...RGB, ...WIDE, right: true }],
  "coast/a.tif": [(x, y, band) => (y < 48 ? 300 + (x % 8) : [2400, 1800, 1100][band] + 8 * x), { ...RGB, ...WIDE }],
  "collar/a.tif": [(x, y) => (x < 48 ? 0 : y < 48 ? 1400 + x : 7000), WIDE],
  "planet/x_AnalyticMS.tif": [ramp(500, 3500), { bands: 4, ...WIDE }],
  "planet/x_udm2.tif": [() => 1, { bands: 8 }],
  "drone/odm_orthophoto/ortho.tif": [
    (x, _y, band) => (band < 3 || x > 8 ? 255 : 0),
    { ...RGB, bands: 4, alphaBand: 3 },
  ],
  "drone/odm_dem/dsm.tif": [ramp(1, 9), FLOAT],
  "drone/thumb.tif": [() => 0, RGB],
  "masks/a_QA.tif": [() => 77, {}],
  "twice/a.tif": [() => 10, RGB],
  "twice/b.tif": [(x) => (x > 8 ? 20 : 0), { ...RGB, noData: [0] }],
  "twice/c.tif": [(x) => (x > 8 ? 30 : 0), { ...RGB, noData: [0] }],
  "infrared/a.tif": [(x, y, band) => (band < 3 ? 90 : 40 + x + y), { ...RGB, bands: 4, alphaBand: 3 }],
};
const EXTRAS = { scales: `<Style name="t" type="terrain-rgb"/>${stops("metres", 630)}${stops("samples", 20000)}` };
let [server, config] = [undefined, ""];

beforeAll(async () => {
  const home = folder();
  for (const [name, [valueAt, { right, aux, ...options }]] of Object.entries<[unknown, Record<string, unknown>]>(
    FILES as never,
  )) {
    mkdirSync(dirname(join(home, name)), { recursive: true });
    await writeGeoTiff(
      computed(SIDE, SIDE, valueAt, { ...placedAt(right ? SIDE : 0, 0, 1), ...options }),
      join(home, name),
    );
    if (aux) writeFileSync(join(home, `${name}.aux.xml`), aux as string);
  }
  const names = Object.keys(FILES).map((path) => path.split("/")[0]);
  const catalogs = Object.fromEntries(names.map((name) => [name, [name, EXTRAS[name]]]));
  config = writeConfig(home, { ...catalogs, opaque: ["infrared", "<Alpha>false</Alpha>"] });
  server = await start(config);
});

const query = (layer) =>
  `/wms?VERSION=1.1.1&SRS=EPSG:32610&BBOX=500000,3999936,500128,4000000&WIDTH=128&HEIGHT=64&LAYERS=${layer}`;
async function map(layer, style = "") {
  const picture = await decode(
    (await server.get(`${query(layer)}&STYLES=${style}&REQUEST=GetMap&FORMAT=image/png&TRANSPARENT=true`)).body,
  );
  return (x, y = 10) => pixelAt(picture, x, y);
}
async function findings(name) {
  const { findings: all } = await survey(loadConfig(config).settings.catalogs.find((one) => one.name === name));
  return Object.entries(all).flatMap(([verdict, files]) =>
    files.map(({ path, reason }) => `${path} is ${verdict}: ${reason}`),
  );
}

test("equal values look equal, whatever their type or scale", async () => {
  const [bytes, types, scales] = [await map("bytes"), await map("types"), await map("scales")];
  expect([bytes(0), bytes(SIDE)]).toEqual([
    [60, 60, 60, 255],
    [60, 60, 60, 255],
  ]);
  expect(types(40)).toEqual(types(SIDE + 20));
  expect(scales(40)).toEqual(scales(SIDE + 40));
  expect(scales(60)[0] - scales(3)[0]).toBeGreaterThan(180);
});

test("counts and reflectances both have contrast", async () => {
  const at = await map("units");
  for (const left of [0, SIDE]) expect(at(left + 60)[0] - at(left + 3)[0]).toBeGreaterThan(180);
});

test("cloud does not darken the ground, and land beside a dark sea is not taken for cloud", async () => {
  for (const layer of ["cloud", "overcast"]) {
    const at = await map(layer);
    const greens = Array.from({ length: SIDE }, (_, x) => at(x)[1]);
    expect(greens.reduce((sum, green) => sum + green) / SIDE, layer).toBeGreaterThan(80);
  }
  expect((await map("collar"))(56)[0]).toBeLessThan(160);
  const [red, green, blue] = (await map("coast"))(20, 60);
  expect(red > green && green > blue).toBe(true);
});

test("masks, thumbnails and surface models stay off their scene, and show where they are alone", async () => {
  expect((await map("planet"))(60)[0]).toBeGreaterThan(200);
  const drone = await map("drone");
  expect([drone(2)[3], drone(40)]).toEqual([0, [255, 255, 255, 255]]);
  expect((await map("masks"))(9)).toEqual([77, 77, 77, 255]);
  expect(await findings("drone")).toEqual([
    "odm_dem/dsm.tif is not on the map: it is taken for a surface model of odm_orthophoto/ortho.tif",
    "thumb.tif is not on the map: it is taken for a thumbnail of odm_orthophoto/ortho.tif",
  ]);
});

test("a file is reported as hidden only if none of it shows", async () => {
  expect(await findings("twice")).toEqual(["b.tif is hidden: it lies wholly beneath c.tif"]);
  expect(await findings("bytes")).toEqual([]);
});

test("infrared that is tagged as alpha is reported, and Alpha cures it", async () => {
  expect(await findings("infrared")).toEqual([expect.stringMatching(/^a.tif is see-through.*<Alpha>false/)]);
  expect(await findings("opaque")).toEqual([]);
  expect([(await map("infrared"))(0)[3], (await map("opaque"))(0)[3]]).toEqual([50, 255]);
});

test("painted styles, a point and an export take the scale and the offset", async () => {
  const [red, green, blue] = (await map("scales", "t"))(21);
  expect((red * 65536 + green * 256 + blue) / 10 - 10000).toBeCloseTo(210);
  expect((await map("scales", "metres"))(21)[0]).toBe(85);
  expect((await map("scales", "samples"))(20)[0]).toBe(51);
  const { body } = await server.get(`${query("scales")}&QUERY_LAYERS=scales&REQUEST=GetFeatureInfo&X=21&Y=5`);
  expect(String(body)).toContain("band_1 = 4100\nband_1_name = Height\nband_1_scaled = 210\n");
  const output = join(folder(), "a.tif");
  await run(process.execPath, BIN, "export", config, output, "--layer", "scales");
  const image = await openImage(output);
  const { data } = await image.read();
  expect([data[21], data[SIDE + 21], image.scaling]).toEqual([210, 210, undefined]);
});
