import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import sharp from "sharp";
import { beforeAll, expect, test } from "vitest";
import { base, catalog, globals, group } from "../../src/config/settings/tables.js";
import { getCrs } from "../../src/geo/crs.js";
import { digestOf } from "../released/site.js";
import { inProcessServers } from "../support/engine.js";
import { filesUnder } from "../support/faults.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { lack, testNeeding } from "../support/needs.js";
import { painted, speckle, waves } from "../support/pictures.js";
import { boxOf, flat, lonLatAt, NORTH, tileAt, WEST } from "../support/places.js";
import { run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { BASE, configOf, NAMED, NEUTRAL, NEUTRAL_BASE, STORAGE, VISIBLE } from "./every-setting.js";
import { writePlacingFixtures } from "./every-setting-placing.js";
import { writeSceneFixtures } from "./every-setting-scenes.js";

const folder = scratchFolders();
const start = inProcessServers();
const withGdal = testNeeding("gdal_translate");
let home = "";
let sites = 0;

const MERCATOR = [lonLatAt(0, 200), lonLatAt(200, 0)].flatMap((point) => getCrs("EPSG:3857").fromWgs84(...point));
const map = (more) => `/wms?VERSION=1.1.1&REQUEST=GetMap&SRS=EPSG:32610&WIDTH=80&HEIGHT=80&${more}`;
const LOSSLESS = [
  `/tiles/a/${tileAt(60, 60, 16).path}.png`,
  `/tiles/a/${tileAt(60, 60, 16).path}.png?style=s`,
  `/tiles/group/${tileAt(60, 60, 12).path}.png`,
  map(`LAYERS=a&FORMAT=image/png&BBOX=${boxOf(200, 200)}`),
  map(`LAYERS=a&FORMAT=image/png&BBOX=${MERCATOR}`).replace("32610", "3857"),
  map(`LAYERS=a&FORMAT=image/tiff&BBOX=${boxOf(80, 80)}`),
  "/lizardtech/iserv/getimage?cat=a&item=2021/top.tif&oif=png&wid=40",
];
const PICTURES = [...LOSSLESS, `/tiles/a/${tileAt(60, 60, 16).path}.jpg`];
const BY_NAME = ["/lizardtech/iserv/getthumb?cat=a&item=2021/top.tif&thumbspec=t", "/wmts/1.0.0/a/default/g/0/0/0.png"];

/** An NTv2 file that moves all of the area by one second of arc. */
function shiftGrid() {
  const record = (name, value, type = "double") => {
    const bytes = Buffer.alloc(16);
    bytes.write(name.padEnd(8));
    if (typeof value === "string") bytes.write(value.padEnd(8), 8);
    else if (type === "int") bytes.writeInt32LE(value, 8);
    else bytes.writeDoubleLE(value, 8);
    return bytes;
  };
  const counts = { NUM_OREC: 11, NUM_SREC: 11, NUM_FILE: 1 };
  const head = {
    GS_TYPE: "SECONDS",
    VERSION: "",
    SYSTEM_F: "",
    SYSTEM_T: "",
    MAJOR_F: 1,
    MINOR_F: 1,
    MAJOR_T: 1,
    MINOR_T: 1,
  };
  const names = { SUB_NAME: "A", PARENT: "NONE", CREATED: "", UPDATED: "" };
  const area = { S_LAT: 108e3, N_LAT: 144e3, E_LONG: 432e3, W_LONG: 468e3, LAT_INC: 36e3, LONG_INC: 36e3 };
  return Buffer.concat([
    ...Object.entries(counts).map(([name, value]) => record(name, value, "int")),
    ...Object.entries({ ...head, ...names, ...area }).map(([name, value]) => record(name, value)),
    record("GS_COUNT", 4, "int"),
    Buffer.from(new Float32Array(16).fill(1).buffer),
  ]);
}

beforeAll(async () => {
  if (lack("gdal_translate")) return;
  home = folder();
  const at = (path) => join(home, path);
  const collared = (x, y) => (x < 8 ? [0, 0, 0, 255] : x < 16 ? [1, 1, 0, 255] : x < 24 ? [9, 9, 9, 255] : waves(x, y));
  writeGeoTiff(at("imagery/2020/low.tif"), painted(100, 100, speckle));
  writeGeoTiff(at("imagery/2021/top.tif"), painted(60, 60, collared));
  writeGeoTiff(at("imagery/undated.tif"), painted(30, 30, speckle), { west: WEST + 40 });
  symlinkSync(writeGeoTiff(at("far.tif"), painted(30, 30, waves), { west: WEST + 100 }), at("imagery/link.tif"));
  writeGeoTiff(
    at("alpha.tif"),
    painted(60, 60, () => [9, 99, 199, 50]),
    { alpha: true },
  );
  const other = writeGeoTiff(at("other.tif"), painted(30, 30, waves), { west: WEST + 140 });
  await run("gdal_translate", "-q", "-of", "HFA", other, at("erdas.img"));
  const scan = sharp(painted(60, 60, speckle).data, { raw: { width: 60, height: 60, channels: 4 } }).removeAlpha();
  await Promise.all([scan.clone().toFile(at("imagery/scan.png")), scan.resize(9).toFile(at("mark.png"))]);
  writeFileSync(at("imagery/scan.pgw"), [1, 0, 0, -1, WEST + 100.5, NORTH - 100.5].join("\n"));
  const ring = [lonLatAt(0, 0), lonLatAt(120, 0), lonLatAt(0, 250), lonLatAt(0, 0)];
  writeFileSync(
    at("clip.geojson"),
    JSON.stringify({
      type: "Feature",
      properties: { file: "scan.png" },
      geometry: { type: "Polygon", coordinates: [ring] },
    }),
  );
  for (const x of [0, 50]) writeGeoTiff(at(`patchy/${x}.tif`), flat([100 + x, 100, 100]), { west: WEST + x });
  writeFileSync(at("shift.gsb"), shiftGrid());
  await writePlacingFixtures(home);
  await writeSceneFixtures(home);
});

/** A folder for a config and its cache. Returns a writer of that config. */
function newSite() {
  const site = join(home, `site${sites++}`);
  mkdirSync(site);
  const write = (settings) => {
    writeFileSync(join(site, "config.xml"), configOf(settings));
    return join(site, "config.xml");
  };
  return Object.assign(write, { cache: join(site, "cache") });
}

/** Each twice, because a map is stored when it is repeated. */
async function answers(server, urls) {
  const found = [];
  for (const url of urls) {
    await server.get(url);
    const { status, etag, body } = await server.get(url);
    found.push({ url, status, etag, body: digestOf(body) });
  }
  return found;
}

async function freshAnswers(settings, urls) {
  const server = await start(newSite()(settings));
  return answers(server, urls).finally(() => server.stop());
}

const bodies = (found) => found.map(({ body }) => body);
const partsOf = (edit) => (Array.isArray(edit) ? edit : [edit, {}]);

test("every setting in the tables has an edit here", () => {
  const pathsIn = ({ fields }, prefix) =>
    Object.values<{ whyIgnored; shape; place; name }>(fields).flatMap(({ whyIgnored, shape, place, name }) => {
      if (whyIgnored) return [];
      return shape ? pathsIn(shape, `${prefix}${name}/`) : [`${prefix}${place === "attribute" ? "@" : ""}${name}`];
    });
  const own = (shape, name) =>
    pathsIn(shape, "")
      .filter((path) => shape === catalog || !pathsIn(catalog, "").includes(path))
      .map((path) => `CatalogConfig/${name}/${path}`);
  const all = [
    ...pathsIn(base, ""),
    ...own(catalog, "Catalog"),
    ...own(globals, "Globals"),
    ...own(group, "MultiCatalog"),
  ];
  const edited = new Set([VISIBLE, NAMED, STORAGE, ...NEUTRAL].flatMap(Object.keys));
  // JPIP sends a file's own packets, and draws nothing.
  // Stac's hosts need servers, which test/catalog/scenes/stac.test.ts has. A key's terms need requests that send it.
  expect(
    all.filter(
      (path) => !edited.has(path) && !/^Jpip\/|Stac\/@hosts$|Key\/@(name|expires|requestsPerMinute)$/.test(path),
    ),
  ).toEqual([]);
});

withGdal(
  "after an edit that changes a picture, a warm server answers as a new one does",
  async () => {
    const site = newSite();
    const warm = await start(site(BASE));
    for (const [path, edit] of Object.entries({ ...VISIBLE, ...NAMED })) {
      const [value, given] = partsOf(edit);
      const urls = path in NAMED ? BY_NAME : PICTURES;
      const edited = { ...BASE, ...given, [path]: value };
      await warm.reload(site({ ...BASE, ...given }));
      const before = await answers(warm, urls);
      const afterEdit = warm.reload(site(edited)).then(() => answers(warm, urls));
      const [after, fresh] = await Promise.all([afterEdit, freshAnswers(edited, urls)]);
      expect.soft(bodies(after), `${path} changes nothing, so this proves nothing`).not.toEqual(bodies(before));
      expect.soft(after, path).toEqual(fresh);
    }
  },
  300_000,
);

withGdal("an edit that can affect no picture retires nothing", async () => {
  const site = newSite();
  const warm = await start(site(NEUTRAL_BASE));
  const before = await answers(warm, PICTURES);
  expect(before.map(({ status }) => status)).toEqual(PICTURES.map(() => 200));
  const stored = () => filesUnder(site.cache).map(({ path }) => path);
  const entries = stored();
  for (const edit of NEUTRAL) {
    await warm.reload(site({ ...NEUTRAL_BASE, ...edit }));
    expect(await answers(warm, PICTURES), Object.keys(edit)[0]).toEqual(before);
    expect(stored(), Object.keys(edit)[0]).toEqual(entries);
  }
  await warm.reload(site({ ...NEUTRAL_BASE, "CatalogConfig/Globals/JpegQuality": "40" }));
  expect(await answers(warm, LOSSLESS)).toEqual(before.slice(0, LOSSLESS.length));
  expect(stored()).toEqual(entries);
});

withGdal("an edit to how pixels are stored changes neither a picture nor its name", async () => {
  const site = newSite();
  const uncached = { ...BASE, "DiskCache/ResponseCache/@enabled": "false" };
  const warm = await start(site(uncached));
  const before = await answers(warm, PICTURES);
  for (const [path, value] of Object.entries(STORAGE)) {
    await warm.reload(site({ ...uncached, [path]: value }));
    expect(await answers(warm, PICTURES), path).toEqual(before);
  }
});
