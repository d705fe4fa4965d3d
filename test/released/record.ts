// Records what a release stores: imagery, configs, the caches that they filled, and the answers.
// Usage: npx tsx test/released/record.ts PATH/TO/dist/cli/main.js test/released/NAME.tar.xz
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { encode, writeGeoTiff } from "../../src/index.js";
import { computed, placedAt } from "../library/support.js";
import { startBucket } from "../support/bucket.js";
import { ALL_CACHES } from "../support/faults.js";
import { attempt, run } from "../support/programs.js";
import { bucketFiles, digestOf, entriesOf, environmentFor, SITES } from "./site.js";

const [bin, archive] = process.argv.slice(2).map((path) => resolve(path));
const root = mkdtempSync(join(tmpdir(), "skyquilt-record-"));
const ORIGIN = [500_000, 4_000_000];
const SIDE = 128;

/** Few colours, so that the archive is small, and sharp edges, so that a blur shows. */
const grid = (x, y, band) => (x % 16 === 0 || y % 16 === 0 ? 20 : 120 + 50 * band);

function fileAt(path) {
  mkdirSync(join(root, "imagery", path, ".."), { recursive: true });
  return join(root, "imagery", path);
}

const write = (path, valueAt, options = {}, x = 0, side = SIDE) =>
  writeGeoTiff(computed(side, side, valueAt, { bands: 3, ...placedAt(x, 0, 1), ...options }), fileAt(path));

async function writeImagery() {
  for (const path of ["photo/a.tif", "remote/a.tif", "dated/2020/a.tif"]) await write(path, grid);
  for (const path of ["photo/b.tif", "dated/2021/a.tif"]) await write(path, grid, {}, SIDE - 5);
  await write("large/a.tif", () => 90, {}, 0, 2064);
  await write("classes/a.tif", (x, y) => ((x + (y >> 3)) % 6 < 3 ? 11 : 95), { bands: 1 });
  await write("wide/a.tif", (x, y, band) => 16 * grid(x, y, band), { bands: 4, type: "uint16" });
  await write("dem/a.tif", (x, y) => Math.abs((x % 32) - 16) + (y >> 4), { bands: 1, type: "float32" });
  await run(
    "gdal_translate",
    "-q",
    "-of",
    "JP2OpenJPEG",
    "-co",
    "RESOLUTIONS=4",
    fileAt("photo/a.tif"),
    fileAt("jp2/a.jp2"),
  );
  writeFileSync(fileAt("scan/a.png"), await encode(computed(SIDE, SIDE, grid, { bands: 3 }), "png"));
  writeFileSync(fileAt("scan/a.pgw"), [1, 0, 0, -1, ORIGIN[0] + 0.5, ORIGIN[1] - 0.5].join("\n"));
  const ring = [
    [-123, 36.1447],
    [-122.998, 36.1447],
    [-123, 36.1437],
    [-123, 36.1447],
  ];
  writeFileSync(fileAt("clip.geojson"), JSON.stringify({ type: "Polygon", coordinates: [ring] }));
}

const CATALOGS = {
  photo: "",
  cubic: "<Resampling>cubic</Resampling>",
  classes: "<Resampling>nearest</Resampling>",
  jp2: "",
  large: "",
  remote: "",
  scan: "<DefaultCrs>EPSG:32610</DefaultCrs>",
  wide: '<Style name="infrared" bands="4,1,2"/>',
  dated: "<DateFromPath>{yyyy}/**</DateFromPath><NoData>20,20,20</NoData><Clip>../imagery/clip.geojson</Clip>",
  dem: `<Style name="shade" type="hillshade"/><Style name="heights" type="terrain-rgb"/>
    <Style name="ramp" type="ramp"><Stop value="0" color="#000"/><Stop value="30" color="#fff"/></Style>`,
};
const PATHS = { cubic: "../imagery/photo", remote: "s3://bucket" };
const SETTINGS = {
  defaults: { caches: ALL_CACHES, base: "", globals: "" },
  customised: {
    caches: '<IndexPixelCache enabled="true" tileWidth="64" tileHeight="64"/><ResponseCache enabled="true"/>',
    base: `<Gdal processes="2"/><CustomCrs code="EPSG:990001">+proj=utm +zone=11 +datum=WGS84</CustomCrs>
      <DatumTransformation crs="EPSG:4267" toWgs84="-8,160,176"/>`,
    globals: "<JpegQuality>70</JpegQuality>",
  },
};

function configOf({ caches, base, globals }) {
  const catalogs = Object.entries(CATALOGS).map(
    ([name, more]) => `<Catalog name="${name}"><Path>${PATHS[name] ?? `../imagery/${name}`}</Path>${more}</Catalog>`,
  );
  const group = '<MultiCatalog name="group"><SubCatalog name="dated"/><SubCatalog name="photo"/></MultiCatalog>';
  return `<Skyquilt><DiskCache root="cache">${caches}</DiskCache>${base}
    <CatalogConfig><Globals>${globals}</Globals>${catalogs.join("\n")}${group}</CatalogConfig></Skyquilt>`;
}

/** `scale` is the imagery's pixels in one of the answer's. Those that are `onGrid` copy a level of the mosaic. */
function requests() {
  const looks = [
    ...[...Object.keys(CATALOGS), "group"].map((layer) => ({ layer })),
    ...["shade", "heights", "ramp"].map((style) => ({ layer: "dem", style })),
    { layer: "wide", style: "infrared" },
    { layer: "dated", time: "2020" },
  ];
  return looks.flatMap(({ layer, style = "", time = "" }) => {
    const tiles = [12, 15, 16, 17, 19].map((zoom) => {
      const [x, y] = [(180 - 122.9995) / 360, 0.5 - Math.asinh(Math.tan((36.1442 * Math.PI) / 180)) / 2 / Math.PI];
      const ending = zoom % 2 || style === "heights" ? "png" : "jpg";
      const path = `/tiles/${layer}/${zoom}/${Math.floor(x * 2 ** zoom)}/${Math.floor(y * 2 ** zoom)}.${ending}`;
      return { path: `${path}?style=${style}&time=${time}`, scale: 0.965 * 2 ** (17 - zoom) };
    });
    const maps = [1, 1.7, 2, 8].map((scale) => {
      const box = [ORIGIN[0], ORIGIN[1] - 64 * scale, ORIGIN[0] + 64 * scale, ORIGIN[1]];
      const query = `LAYERS=${layer}&STYLES=${style}&TIME=${time}&SRS=EPSG:32610&BBOX=${box}&WIDTH=64&HEIGHT=64`;
      return { path: `/wms?VERSION=1.1.1&REQUEST=GetMap&FORMAT=image/png&${query}`, scale, onGrid: scale !== 1.7 };
    });
    const item = { photo: "a.tif", classes: "a.tif", jp2: "a.jp2", remote: "a.tif", scan: "a.png" }[layer];
    const items = (item ? [1, 2, 3.5] : []).map((scale) => ({
      path: `/lizardtech/iserv/getimage?cat=${layer}&item=${item}&oif=png&wid=${Math.round(SIDE / scale)}`,
      scale,
    }));
    return [...tiles, ...maps, ...items].map((request) => ({ layer, style, ...request }));
  });
}

async function fill(site, env) {
  const config = join(site, "config.xml");
  const indexed = await attempt(process.execPath, [bin, "index", config], { env });
  if (indexed.code !== 0) throw new Error(indexed.stderr);
  const server = spawn(process.execPath, [bin, "serve", config, "--port", "0"], { env, stdio: ["ignore", "pipe", 2] });
  try {
    const [line] = await once(createInterface({ input: server.stdout }), "line");
    const url = /http:\/\/[^/]+/.exec(line)[0];
    while (!(await fetch(`${url}/healthz`)).ok);
    const answers = [];
    for (const request of requests()) {
      // A map is stored when it is asked for again.
      await (await fetch(url + request.path)).arrayBuffer();
      const response = await fetch(url + request.path);
      const body = Buffer.from(await response.arrayBuffer());
      if (!response.ok) throw new Error(`${request.path}: ${body}`);
      answers.push({ ...request, etag: response.headers.get("etag"), digest: digestOf(body) });
    }
    return answers;
  } finally {
    server.kill();
    await once(server, "exit");
  }
}

await writeImagery();
const bucket = await startBucket(bucketFiles(root));
for (const name of SITES) {
  const site = join(root, name);
  mkdirSync(site);
  writeFileSync(join(site, "config.xml"), configOf(SETTINGS[name]));
  const answers = await fill(site, { ...process.env, ...environmentFor(bucket) });
  writeFileSync(join(site, "record.json"), JSON.stringify({ root, answers }));
  console.log(`${name}: ${answers.length} answers, ${entriesOf(site).length} entries`);
}
bucket.close();
await run("tar", "-cJf", archive, "--owner=0", "--group=0", "--sort=name", "-C", root, ".");
rmSync(root, { recursive: true });
