// The limits in docs/limits.md that no other test meets.
import { readdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import sharp from "sharp";
import { beforeAll, expect, test } from "vitest";
import { loadConfig } from "../../src/config/load.js";
import { openImage } from "../../src/index.js";
import { FileSource } from "../../src/io/file-source.js";
import { Allocation } from "../../src/raster/heap.js";
import { geoTiff, writeGeoTiff } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { boxOf, flat, UTM } from "../support/places.js";
import { run, skyquilt } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();
const imagery = folder();
const GREY = [9, 9, 9, 255];
let server;

beforeAll(async () => {
  for (let i = 0; i < 51; i++) writeGeoTiff(join(imagery, `${i}.tif`), flat(GREY, 8, 8));
  const catalogs = { a: imagery, wide: [imagery, '<SizeConstraint width="32768"/>'] };
  server = await serve([
    writeConfig(folder(), catalogs, { caches: '<ResponseCache enabled="true"/>' }),
    "--workers",
    "1",
  ]);
});

const map = (more, layer = "a") => server.getMap(layer, UTM, boxOf(8, 8), 8, 8, more);

test.each([
  ["a side", (width) => map({ width }), 8192, 8193],
  ["a side that was raised", (width) => map({ width }, "wide"), 32768, 32769],
  ["a side of WebP", (width) => map({ width, format: "image/webp" }, "wide"), 16383, 16384],
  ["layers", (count) => map({ layers: Array(count).fill("a") }), 32, 33],
  ["coordinates", (far) => map({ bbox: [0, 0, far, 8] }), 1e12, 1.1e12],
  ["a box's size", (size) => map({ bbox: [1e6, 0, 1e6 + size, 8] }), 2e-7, 5e-8],
  ["tile zooms", (zoom) => server.get(`/tiles/a/${zoom}/0/0.png`), 24, 25],
  ["lev", (lev) => server.getImage({ cat: "a", item: "0.tif", lev }), 40, 41],
])("%s can reach its limit, and no more", async (_, ask, most, tooMuch) => {
  expect([(await ask(most)).status, (await ask(tooMuch)).status]).toEqual([200, 400]);
});

test("a request's head has 16 KiB, a point 50 files, and an idle connection 72 s", async () => {
  const padded = async (length) => (await server.get("/healthz", {}, { padding: "a".repeat(length) })).status;
  expect([await padded(15_000), await padded(16_400)]).toEqual([200, 431]);
  const info = { request: "GetFeatureInfo", query_layers: "a", x: 1, y: 1, feature_count: 99 };
  const { text, headers } = await map(info);
  expect([text.match(/^file/gm).length, headers.get("keep-alive")]).toEqual([50, "timeout=72"]);
});

test("an answer is cached up to 8 MiB", async () => {
  const rendersFor = async (side) => {
    const before = await server.metric("skyquilt_renders_total");
    for (let i = 0; i < 3; i++) await map({ width: side, height: side, format: "image/bmp" });
    return (await server.metric("skyquilt_renders_total")) - before;
  };
  expect([await rendersFor(1672), await rendersFor(1676)]).toEqual([2, 3]);
});

test("SizeConstraint, an export and a thread's pixels have limits of their own", async () => {
  expect(() => loadConfig(writeConfig(folder(), { a: [imagery, '<SizeConstraint width="32769"/>'] }))).toThrow(/32768/);
  const { stderr } = await skyquilt(
    "export",
    imagery,
    join(folder(), "a.tif"),
    "--size",
    "16777217x1",
    "--cache",
    folder(),
  );
  expect(stderr).toContain("at most 16777216 across");
  expect(() => new Allocation(2 ** 31)).toThrow(/2 GiB/);
});

test.skipIf(process.platform !== "linux")("a thread keeps 128 files open", () => {
  const open = () => readdirSync("/proc/self/fd").length;
  const before = open();
  const sources = Array.from({ length: 200 }, () => new FileSource(join(imagery, "0.tif")));
  expect(open() - before).toBe(128);
  for (const source of sources) source.close();
});

function saved(bytes, name = "a") {
  const file = join(folder(), name);
  writeFileSync(file, bytes);
  return file;
}

/** A small TIFF, with other values for these tags. */
function tiffClaiming(values) {
  const bytes = geoTiff(flat(GREY, 8, 8));
  const directory = bytes.readUInt32LE(4);
  for (let i = 0, at = directory + 2; i < bytes.readUInt16LE(directory); i++, at += 12)
    if (bytes.readUInt16LE(at) in values) bytes.writeUInt32LE(values[bytes.readUInt16LE(at)], at + 8);
  return saved(bytes);
}

test("files beyond a limit are refused with the cause", async () => {
  const picture = () => sharp({ create: { width: 8, height: 8, channels: 3, background: "#999" } });
  const jpeg = saved(await picture().jpeg().toBuffer());
  truncateSync(jpeg, 2 ** 30 + 1);
  const png = await picture().png({ progressive: true }).toBuffer();
  for (const at of [16, 20]) png.writeUInt32BE(9500, at);
  const interlaced = saved(png);
  truncateSync(interlaced, 2 ** 24);
  const described = saved(geoTiff(flat(GREY, 8, 8)), "a.tif");
  writeFileSync(`${described}.aux.xml`, Buffer.alloc(2 ** 23 + 1, " "));
  for (const [file, cause] of [
    [tiffClaiming({ 256: 2 ** 31 }), /2147483648/],
    [tiffClaiming({ 277: 4097 }), /4097/],
    [jpeg, /over 1 GiB/],
    [interlaced, /interlaced/],
    [described, /sidecar a.tif.aux.xml is too large/],
  ])
    await expect(openImage(file), `${cause}`).rejects.toThrow(cause);
});

testNeeding("gdal_create", "gdal_translate")("so are too many bands or tiles", async () => {
  const nitf = join(folder(), "a.ntf");
  await run("gdal_create", "-of", "NITF", "-outsize", "1", "1", "-bands", "1025", nitf);
  await expect(openImage(nitf)).rejects.toThrow(/at most 1024/);
  const j2k = join(folder(), "a.j2k");
  await run("gdal_translate", "-q", "-of", "JP2OpenJPEG", "-co", "CODEC=J2K", join(imagery, "0.tif"), j2k);
  const bytes = readFileSync(j2k);
  // The image's sides, and then the tiles'.
  for (const [at, value] of [
    [8, 256],
    [12, 256],
    [24, 1],
    [28, 1],
  ])
    bytes.writeUInt32BE(value, at);
  await expect(openImage(saved(bytes))).rejects.toThrow(/65536 tiles/);
});
