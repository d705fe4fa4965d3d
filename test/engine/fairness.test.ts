// One client's appetite costs the others no more than their turn, and the server a bounded amount.
import { once } from "node:events";
import { connect } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, expect, test } from "vitest";
import { writeGeoTiff, writeQuilt } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { coloursOf, decode, painted, pixelAt, speckle } from "../support/pictures.js";
import { boxOf, flat, tileAt, UTM } from "../support/places.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();
const imagery = folder();
const SIDE = 2304;
const MIB = 2 ** 20;
let server;

const mapUrl = (i, side, format) =>
  `/wms?request=GetMap&version=1.1.1&layers=a&srs=${UTM}&format=image/${format}&width=${side}&height=${side}&bbox=${boxOf(SIDE + i, SIDE)}`;
const reads = () => server.metric('skyquilt_source_reads_total{catalog="a"}');
const memory = () => server.metric("skyquilt_answer_memory_bytes");

/** It reads nothing until it is resumed. */
async function slowReader(...urls) {
  const socket = connect(Number(new URL(server.url).port), "127.0.0.1").on("error", () => {});
  await once(socket, "connect");
  socket.pause().write(urls.map((url) => `GET ${url} HTTP/1.1\r\nHost: test\r\n\r\n`).join(""));
  return socket;
}

beforeAll(async () => {
  writeGeoTiff(join(imagery, "a.tif"), painted(SIDE, SIDE, speckle));
  server = await serve([writeConfig(folder(), { a: imagery }), "--workers", "1"]);
  await server.get(`/tiles/a/${tileAt(9, 9, 17).path}.jpg`);
});

test("tiles are served between the strips of the same client's largest maps", async () => {
  const leaving = new AbortController();
  let finished = 0;
  const before = await reads();
  const maps = [1, 2, 3, 4, 5].map((i) =>
    fetch(server.url + mapUrl(i, 8192, "jpeg"), leaving)
      .then((response) => response.arrayBuffer())
      .then(
        () => finished++,
        () => {},
      ),
  );
  await eventually("they are being drawn", async () => (await reads()) > before);
  for (let i = 1; i <= 10; i++)
    expect((await server.get(`/tiles/a/${tileAt(200 * i, 900, 17).path}.jpg`)).status).toBe(200);
  expect(finished).toBe(0);
  leaving.abort();
  await Promise.all(maps);
  await eventually("their memory is returned", async () => (await memory()) === 0);
});

test("large answers are drawn no faster than they are read, and return their memory when their clients leave", async () => {
  const before = await reads();
  const readers = await Promise.all([1, 2, 3, 4, 5, 6, 7].map((i) => slowReader(mapUrl(i, 8192, "bmp"))));
  readers.push(await slowReader(mapUrl(8, 8192, "bmp"), mapUrl(9, 1400, "bmp")));
  let drawn = 0;
  await eventually("the drawing pauses", async () => {
    const last = drawn;
    await sleep(500);
    drawn = (await reads()) - before;
    return drawn >= 16 && drawn === last;
  });
  // A strip is 6 MiB, and each answer has 32 MiB.
  expect(drawn).toBeLessThanOrEqual(8 * 5 + 1);
  expect(await memory()).toBeLessThanOrEqual((8 * 32 + 6) * MIB);
  expect((await server.getMap("a", UTM, boxOf(900, 900), 900, 900)).status).toBe(200);
  for (const reader of readers) reader.destroy();
  await eventually("their memory is returned", async () => (await memory()) === 0);
});

test("a streamed picture has the file's pixels and an ETag, for each of two who ask at once", async () => {
  const file = painted(SIDE, SIDE, speckle);
  const [first, second, bmp, tiff] = await Promise.all(
    ["png", "png", "bmp", "tiff"].map((format) => server.get(mapUrl(0, SIDE, format))),
  );
  for (const { body } of [first, second, tiff]) {
    expect(body.length).toBeGreaterThan(8 * MIB);
    expect(Buffer.compare((await decode(body)).data, file.data)).toBe(0);
  }
  expect(bmp.body.length).toBe(54 + 3 * SIDE * SIDE);
  for (const y of [0, 1000, SIDE - 1]) {
    const at = 54 + 3 * SIDE * (SIDE - 1 - y);
    expect([...bmp.body.subarray(at, at + 3)].reverse()).toEqual(pixelAt(file, 0, y).slice(0, 3));
  }
  const again = await server.get(mapUrl(0, SIDE, "png"), {}, { "if-none-match": first.headers.get("etag") });
  const head = await fetch(server.url + mapUrl(0, 8192, "bmp"), { method: "HEAD" });
  expect([again.status, head.status, head.headers.get("content-type")]).toEqual([304, 200, "image/bmp"]);
  await eventually("their memory is returned", async () => (await memory()) === 0);
});

test("a picture that was sent as whole breaks off if a later strip meets a file that cannot be read", async () => {
  const before = await reads();
  const response = await fetch(server.url + mapUrl(1, 8192, "bmp"));
  await eventually("it is under way", async () => (await reads()) > before);
  writeGeoTiff(join(imagery, "a.tif"), painted(SIDE, SIDE, speckle));
  await expect(response.arrayBuffer()).rejects.toThrow();
});

test("GIFs that run out of time cost no thread and no file, and the server still stops", async () => {
  const hasty = await serve([
    writeConfig(folder(), { a: imagery }, { base: '<ImageManager timeout="1"/>' }),
    "--workers",
    "2",
  ]);
  const answers = await Promise.all([1, 2, 3].map((i) => hasty.get(mapUrl(i, 4000, "gif"))));
  expect(answers.map(({ status }) => status)).toEqual([503, 503, 503]);
  expect(coloursOf(await hasty.map("a", UTM, boxOf(8, 8), 8, 8)).length).toBeGreaterThan(9);
  expect([await hasty.metric("skyquilt_worker_failures_total"), await hasty.stop()]).toEqual([0, 0]);
  expect(hasty.log).not.toMatch(/set aside/);
});

test("a large GIF or WebP has its colours and its transparency", async () => {
  const red = await serve([
    writeConfig(folder(), { a: writeGeoTiff(join(folder(), "a.tif"), flat([200, 0, 0, 255], 8, 8)) }),
    "--workers",
    "1",
  ]);
  for (const format of ["image/gif", "image/webp"]) {
    const map = await red.map("a", UTM, boxOf(8, 16), 1500, 1500, { format });
    expect([map.height, pixelAt(map, 700, 1400)[3]]).toEqual([1500, 0]);
    // WebP is lossy.
    expect(Math.abs(pixelAt(map, 700, 100)[0] - 200)).toBeLessThan(4);
  }
});

test("an error is drawn large only for a client that could have had the map, and never as a BMP", async () => {
  const keyed = await serve(writeConfig(folder(), { a: [imagery, "<Access><Key>k</Key></Access>"] }));
  const typeOf = async (format, side, more = "") =>
    (
      await keyed.get(`${mapUrl(0, side, format).replace("layers=a", "layers=none")}&exceptions=BLANK${more}`)
    ).headers.get("content-type");
  const types = [
    await typeOf("bmp", 500),
    await typeOf("png", 3000, "&key=k"),
    await typeOf("png", 3000),
    await typeOf("bmp", 8192, "&key=k"),
  ];
  expect(types).toEqual(["image/bmp", "image/png", "application/vnd.ogc.se_xml", "application/vnd.ogc.se_xml"]);
});

testNeeding("prlimit")("with few file handles, every map is whole", async () => {
  const quilt = folder();
  const edges = Array.from({ length: 15 }, (_, i) => 40 * i);
  const box = writeQuilt(quilt, edges, edges, () => [9, 9, 9, 255]);
  const tight = await serve([writeConfig(folder(), { a: quilt }), "--workers", "3"], {}, { limits: ["--nofile=256"] });
  const maps = await Promise.all([0, 1, 2, 3, 4, 5].map((i) => tight.map("a", UTM, box, 560 + i, 560)));
  expect(maps.map((map) => `${coloursOf(map)}`)).toEqual(maps.map(() => "9,9,9,255"));
});
