import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { mosaic, openImage, override } from "../../src/index.js";
import { ALL_CACHES } from "../support/faults.js";
import { geoTiff, writeGeoTiff } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { cropped, decode, painted, pixelAt, speckle, worstDifference } from "../support/pictures.js";
import { attempt, BIN, run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";
import { asS3, mockStores } from "./mock-store.js";

const folder = scratchFolders();
const serve = servers();
const startStore = mockStores();
const UTM = "EPSG:32610";
const SIDE = 200;
const whole = painted(6 * SIDE, 6 * SIDE, speckle);
const boxOf = (side) => [500_000, 4_000_000 - side, 500_000 + side, 4_000_000];

/** 36 files, each with its directory at its end. */
function quilt() {
  const entries = Array.from({ length: 36 }, (_, i) => {
    const [x, y] = [(i % 6) * SIDE, Math.floor(i / 6) * SIDE];
    return [`${i}.tif`, geoTiff(cropped(whole, x, y, SIDE, SIDE), { west: 500_000 + x, north: 4_000_000 - y })];
  });
  return Object.fromEntries(entries);
}

const command = (store, ...words) =>
  attempt(process.execPath, [BIN, ...words], { env: { ...process.env, ...asS3(store) } });

let indexed: Promise<string>;

/** A config whose cache has the index and the overviews of the quilt, and nothing else. */
async function quiltConfig(store, caches = "") {
  const write = (home) => writeConfig(home, { a: ["s3://imagery", '<CacheControl maxAge="86400"/>'] }, { caches });
  const [first, home] = [folder(), folder()];
  indexed ??= command(store, "index", write(first)).then(() => first);
  cpSync(await indexed, home, { recursive: true });
  return write(home);
}

const coldServer = async (store, caches?) => serve([await quiltConfig(store, caches), "--workers", "1"], asS3(store));

test.each([
  ["as they are", UTM, boxOf(1200), ""],
  ["warped, through every cache", "EPSG:4326", [-122.9999, 36.134, -122.9868, 36.1446], ALL_CACHES],
])("a cold map of 36 remote files takes at most five round trips: %s", async (_, crs, box, caches) => {
  const store = await startStore(quilt());
  const server = await coldServer(store, caches);
  const { result, rounds, requests } = await store.roundTrips(() => server.map("a", crs, box, 1200, 1200), 36);
  expect(new Set(requests.map(({ url }) => url)).size).toBe(36);
  expect(rounds).toBeLessThanOrEqual(5);
  if (crs === UTM) expect(worstDifference(result, whole)).toBe(0);
});

test("the index knows where a header lies, and a file that others hide is not read", async () => {
  const picture = cropped(whole, 0, 0, 600, 600);
  const store = await startStore({ "a.tif": geoTiff(picture), "b.tif": geoTiff(picture) });
  const config = writeConfig(folder(), { a: "s3://imagery" });
  await command(store, "index", config);
  const server = await serve([config, "--workers", "1"], asS3(store));
  const box = [500_000, 3_999_600, 500_100, 3_999_700];
  const { result, rounds, requests } = await store.roundTrips(() => server.map("a", UTM, box, 100, 100));
  expect(worstDifference(result, cropped(whole, 0, 300, 100, 100))).toBe(0);
  expect([rounds, new Set(requests.map(({ url }) => url)).size]).toEqual([2, 1]);
});

test("export and the library read 36 files together", async () => {
  const store = await startStore(quilt());
  const [config, output] = [await quiltConfig(store), join(folder(), "out.png")];
  const exported = await store.roundTrips(() => command(store, "export", config, output), 36);
  expect(worstDifference(await decode(readFileSync(output)), whole)).toBe(0);
  // One file after another would take 36 or more.
  expect(exported.rounds).toBeLessThanOrEqual(10);

  const images = await Promise.all(Object.keys(store.files).map((name) => openImage(`http://${store.host}/${name}`)));
  const { result, rounds } = await store.roundTrips(() => mosaic(images).read(), 36);
  const rgb = whole.data.filter((_, i) => i % 4 < 3);
  expect(Buffer.compare(result.data, rgb)).toBe(0);
  expect(rounds).toBeLessThanOrEqual(2);
});

testNeeding("gdal_translate")("each format fetches in one go what several of its files need", async () => {
  const root = folder();
  const source = writeGeoTiff(join(root, "source.tif"), cropped(whole, 0, 0, 600, 600));
  const formats = {
    "cog.tif": "-of COG -co BLOCKSIZE=128",
    "planes.tif": "-co INTERLEAVE=BAND -co TILED=YES",
    "a.jp2": "-of JP2OpenJPEG -co QUALITY=50",
    "a.png": "-of PNG",
    "a.jpg": "-of JPEG -co QUALITY=95",
    "a.bil": "-of EHdr",
    "a.ntf": "-of NITF -co ICORDS=N -co BLOCKSIZE=128",
    "jpeg.ntf": "-of NITF -co ICORDS=N -co IC=C3 -co BLOCKSIZE=128 -co QUALITY=95",
  };
  const store = await startStore({});
  vi.stubEnv("AWS_ENDPOINT_URL_S3", `http://${store.host}`);
  for (const [name, options] of Object.entries(formats)) {
    await run("gdal_translate", "-q", options.split(" "), source, join(root, name));
    for (const file of readdirSync(root)) store.files[file] = readFileSync(join(root, file));
    const copies = await Promise.all([0, 1, 2, 3, 4, 5].map(() => openImage(`s3://imagery/${name}`)));
    const row = mosaic(copies.map((image, i) => override(image, { transform: [600 * i, 1, 0, 0, 0, -1], crs: UTM })));
    const { result, rounds } = await store.roundTrips(() => row.read());
    const local = await (await openImage(join(root, name))).read();
    expect(Buffer.compare(result.data.subarray(-1800), local.data.subarray(-1800)), name).toBe(0);
    expect(rounds, name).toBeLessThanOrEqual(5);
  }
  vi.unstubAllEnvs();
});

testNeeding("gdal_translate")("the tiles of a JPEG 2000 with no TLM markers are searched for only once", async () => {
  const root = folder();
  const [source, file] = [writeGeoTiff(join(root, "source.tif"), whole), join(root, "a.jp2")];
  const options = ["QUALITY=100", "REVERSIBLE=YES", "BLOCKXSIZE=256", "BLOCKYSIZE=256"];
  await run(
    "gdal_translate",
    "-q",
    "-of",
    "JP2OpenJPEG",
    options.flatMap((one) => ["-co", one]),
    source,
    file,
  );
  const store = await startStore({ "a.jp2": readFileSync(file) });
  const config = writeConfig(folder(), { a: "s3://imagery" });
  const lastCorner = [501_100, 3_998_800, 501_200, 3_998_900];
  const first = await serve([config, "--workers", "1"], asS3(store));
  await first.map("a", UTM, lastCorner, 100, 100);
  await first.stop();
  expect((await command(store, "index", config)).code).toBe(0);
  const server = await serve([config, "--workers", "1"], asS3(store));
  const { result, rounds } = await store.roundTrips(() => server.map("a", UTM, lastCorner, 100, 100));
  expect(worstDifference(result, cropped(whole, 1100, 1100, 100, 100))).toBe(0);
  expect(rounds).toBeLessThanOrEqual(5);
});

test("a client that leaves stops the requests for all its files, and the next gets a whole map", async () => {
  const store = await startStore(quilt());
  const server = await coldServer(store);
  const query = `service=WMS&version=1.1.1&request=GetMap&format=image/png&layers=a&srs=${UTM}&width=1200&height=1200`;
  const reads = {
    server: (signal) => fetch(`${server.url}/wms?${query}&bbox=${boxOf(1200)}`, { signal }),
    library: (signal) => mosaic(images).read({}, { signal }),
  };
  const images = await Promise.all(Object.keys(store.files).map((name) => openImage(`http://${store.host}/${name}`)));
  for (const read of Object.values(reads)) {
    const [held, client] = [[], new AbortController()];
    store.fault = (response) => held.push(response);
    const outcome = read(client.signal).catch((error) => error.name);
    await eventually("every file is asked for", () => new Set(held.map(({ req }) => req.url)).size === 36);
    client.abort();
    expect(await outcome).toBe("AbortError");
    // Sooner than a silent request is given up.
    await eventually("the requests are closed", () => held.every(({ closed }) => closed), 5000);
  }
  store.fault = undefined;
  expect(worstDifference(await server.map("a", UTM, boxOf(1200), 1200, 1200), whole)).toBe(0);
});

test("objects that fail take no others with them, and a map that lacks one is kept by nobody", async () => {
  const store = await startStore(quilt());
  const server = await coldServer(store, ALL_CACHES);
  const faults = {
    "/imagery/0.tif": (response) => response.writeHead(500).end(),
    "/imagery/1.tif": (response) => response.writeHead(403).end(),
    "/imagery/2.tif": (response) => response.destroy(),
    "/imagery/3.tif": (response) => response.end(Buffer.alloc(2 ** 20)),
  };
  store.fault = (response, request) => faults[request.url]?.(response, request);
  const getMap = () => server.getMap("a", UTM, boxOf(1200), 1200, 1200);
  const holed = await getMap();
  const picture = await decode(holed.body);
  expect(holed.headers.get("cache-control")).toBe("no-store");
  expect([0, 1, 2, 3, 4].map((i) => pixelAt(picture, i * SIDE + 9, 9)[3])).toEqual([0, 0, 0, 0, 255]);
  expect(worstDifference(...[picture, whole].map((one) => cropped(one, 0, SIDE, 1200, 1000)))).toBe(0);

  store.fault = undefined;
  const healed = await eventually("the map may be kept", async () => {
    const answer = await getMap();
    return answer.headers.get("cache-control") === "public, max-age=86400" && answer;
  });
  expect(worstDifference(await decode(healed.body), whole)).toBe(0);
});
