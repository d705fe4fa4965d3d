// What the server and the commands say of themselves.
import { once } from "node:events";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { SharedCache } from "../../src/cache/shared-cache.js";
import { writeGeoTiff as writeImage } from "../../src/index.js";
import { withoutKeys } from "../../src/server/traffic.js";
import { asS3, mockStores } from "../io/mock-store.js";
import { computed, placedAt } from "../library/support.js";
import { inProcessServers } from "../support/engine.js";
import { withFaults } from "../support/faults.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { boxOf, flat, UTM, WEST } from "../support/places.js";
import { attempt, BIN } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();
const inProcess = inProcessServers();
const mockStore = mockStores();
const GREY = [9, 9, 9, 255];
const oneFile = () => writeGeoTiff(join(folder(), "a.tif"), flat(GREY));

test.each([
  ["seed", '<ResponseCache enabled="true"/>', "--zoom", "15-16"],
  ["seed", '<WarpPixelCache enabled="true"/>', "--zoom", "15-16"],
  ["index", ""],
])("%s on a full disk fails, and says why: %s", async (command, caches, ...more) => {
  const home = folder();
  const env = { ...process.env, ...withFaults({ root: join(home, "cache", "skyquilt-1"), refuse: "ENOSPC" }) };
  const config = writeConfig(home, { a: oneFile() }, { caches });
  const { code, stdout, stderr } = await attempt(process.execPath, [BIN, command, config, ...more], { env });
  expect([code, stdout]).toEqual([1, ""]);
  expect(stderr).toMatch(/ENOSPC.*the work is not stored/s);
});

test("/healthz is 503, with the cause, for as long as no render thread can start", async () => {
  const home = folder();
  const brokenFile = join(home, "broken");
  writeFileSync(brokenFile, "");
  const server = await serve(writeConfig(home, { a: oneFile() }), withFaults({ brokenFile }), { isHealthy: false });
  await eventually("it says why", async () =>
    /no render thread can start: .*no memory/.test((await server.get("/healthz")).text),
  );
  expect([(await server.get("/healthz")).status, (await server.get("/tiles/a/0/0/0.png")).status]).toEqual([503, 500]);
  rmSync(brokenFile);
  await eventually("it recovers by itself", async () => (await server.get("/healthz")).status === 200);
});

test("damaged pixels, a style that shows nothing, and a broken .props.xml are all reported", async () => {
  const imagery = folder();
  const file = join(imagery, "a.tif");
  const write = () =>
    writeImage(
      computed(100, 100, (x, y) => x ^ y, placedAt(0, 0, 1)),
      file,
    );
  await write();
  writeFileSync(file, readFileSync(file).fill(255, 16, 200));
  writeFileSync(`${file}.props.xml`, "<Properties>\n<Property name=a/>");
  const server = await serve(writeConfig(folder(), { a: [imagery, '<Style name="infrared" bands="4,1,2"/>'] }));
  await server.map("a", UTM, boxOf(100, 100), 100, 100);
  const status = async () => JSON.parse((await server.get("/status.json")).text).catalogs[0];
  expect(await status()).toMatchObject({
    damaged: 1,
    problems: [{ path: "a.tif", cause: expect.stringMatching(/in full/) }],
  });
  expect((await server.get("/status")).text).toContain("0 served, 1 damaged");
  await server.get("/lizardtech/iserv/browse?cat=a");
  await eventually("the sidecar is named", () => /a: a.tif.props.xml:2 cannot be read/.test(server.log));
  await server.logs(/a: the style "infrared" shows nothing: it names band 4/);
  await write();
  await eventually("the mended file is no longer listed", async () => (await status()).damaged === 0);
});

test("the main thread stores answers without waiting for the disk, and they are there after a restart", async () => {
  const home = folder();
  const config = writeConfig(home, { a: oneFile() }, { caches: '<ResponseCache enabled="true"/>' });
  for (const renders of [1, 0]) {
    const server = await serve(config, withFaults({ root: join(home, "cache"), tellsMain: true }));
    await server.get("/tiles/a/0/0/0.png");
    expect([await server.metric("skyquilt_renders_total"), await server.stop()]).toEqual([renders, 0]);
    expect(server.log).not.toContain("main waits");
  }
});

test("capabilities list what is ready while another catalog has its first scan", async () => {
  const bucket = await mockStore({});
  bucket.fault = () => true;
  const server = await serve(writeConfig(folder(), { ready: oneFile(), slow: "s3://bucket" }), asS3(bucket), {
    isHealthy: false,
  });
  await eventually("one is scanned", async () => (await server.get("/tiles/ready.json")).status === 200);
  for (const path of ["/wms?request=GetCapabilities", "/wmts"])
    expect((await server.get(path)).text).toMatch(/>ready</);
  expect((await server.get("/healthz")).status).toBe(503);
});

test("a worker finds the extents of many zones, once, and a long folder is listed whole and in order", async () => {
  const [zones, many] = [folder(), folder()];
  for (let zone = 1; zone <= 12; zone++)
    writeGeoTiff(join(zones, `${zone}.tif`), flat(GREY, 8, 8), { epsg: 32600 + zone });
  const names = Array.from({ length: 1100 }, (_, i) => `${i % 2 ? "A" : "a"}${1000 + i}.tif`);
  for (const [i, name] of names.entries()) writeGeoTiff(join(many, name), flat(GREY, 1, 1), { west: WEST + i });
  writeFileSync(join(many, `${names[777]}.props.xml`), '<Property name="Name" value="Late"/>');
  const server = await inProcess(writeConfig(folder(), { zones, many }));
  const submit = vi.spyOn(server.engine.pool, "submit");
  const texts = [];
  for (const url of ["/wms?request=GetCapabilities", "/layers.json", "/wmts", "/lizardtech/iserv/browse?cat=many"])
    texts.push(String((await server.get(url)).body));
  expect(submit.mock.calls.filter(([task]) => task === "measureExtent")).toHaveLength(1);
  // The files lie on the central meridians of zones 1 and 12.
  const [west, , east] = JSON.parse(texts[1]).layers[0].map.bounds;
  expect([west, east].map(Math.round)).toEqual([-177, -111]);
  expect(Array.from(texts[3].matchAll(/ id="([^"]+)"/g), ([, id]) => id)).toEqual(names);
  expect(texts[3]).toMatch(/A1777.tif"[^>]*><Property name="Name">Late<.*<\/ImageServer>\n$/s);
});

test.each([
  "/wms?a=1&amp;key=s3cret&b=2",
  "/wms?a=1;key=s3cret",
  "/wms%3Fkey=s3cret",
  "/wms%3fKEY%3ds3cret",
  "/wms?url=x%253Fkey%253Ds3cret",
  "/wms?%6Bey+=s3cret",
  "/wms?key=a;s3cret?",
  "/status?token=s3cret",
  "/lizardtech/iserv/catalogs/a/cmd/browse/key/s3cret",
])("the access log hides the key in %s", (url) => {
  expect(withoutKeys(url)).toMatch(/\*\*\*/);
  expect(withoutKeys(url)).not.toContain("s3cret");
});

test.each(["rediss", "REDISS", "Valkeys"])("%s:// speaks TLS, and names its host", async (scheme) => {
  const listener = createServer().listen(0, "localhost");
  await once(listener, "listening");
  const url = `${scheme}://:s3cret@localhost:${listener.address().port}`;
  const cache = new SharedCache(
    { url, hours: 1 },
    () => {},
    () => {},
  );
  const [socket] = await once(listener, "connection");
  const [hello] = await once(socket, "data");
  await cache.close();
  socket.destroy();
  listener.close();
  expect([hello[0], hello.includes("localhost"), hello.includes("s3cret")]).toEqual([0x16, true, false]);
});
