import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { afterEach, expect, test, vi } from "vitest";
import { asS3, mockStores } from "../io/mock-store.js";
import { inProcessServers } from "../support/engine.js";
import { withFaults } from "../support/faults.js";
import { geoTiff, writeGeoTiff } from "../support/geotiff.js";
import { coloursOf, decode } from "../support/pictures.js";
import { addGroups, boxOf, flat, lonLatAt, tileAt, UTM } from "../support/places.js";
import { attempt, BIN } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();
const inProcess = inProcessServers();
const mockStore = mockStores();
afterEach(() => void vi.restoreAllMocks());

const [RED, GREEN] = [
  [200, 0, 0, 255],
  [0, 200, 0, 255],
];
const key = (text) => `<Access><Key>${text}</Key></Access>`;
const ask = (server, layer, more = {}) => server.getMap(layer, UTM, boxOf(100, 100), 20, 20, more);

async function shows(server, layer, colour) {
  const { status, body } = await ask(server, layer);
  return status === 200 && `${coloursOf(await decode(body))}` === `${colour}`;
}

function imagery(colour) {
  const path = folder();
  writeGeoTiff(join(path, "a.tif"), flat(colour));
  return path;
}

/** A bucket that holds the requests that `isHeld` picks, until they are released. */
async function holdingBucket(files, isHeld) {
  const bucket = await mockStore(files);
  const held = [];
  bucket.fault = (response, { url }) => isHeld(url) && held.push(response);
  const release = () => {
    bucket.fault = undefined;
    for (const response of held) response.destroy();
  };
  return Object.assign(bucket, { held, release });
}

test("while a new catalog is scanned, the others' files and keys take effect, and its groups go on", async () => {
  const [home, open, shut] = [folder(), imagery(RED), imagery(RED)];
  const bucket = await holdingBucket({ "a.tif": geoTiff(flat([0, 0, 200, 255])) }, () => true);
  const config = addGroups(writeConfig(home, { open, shut: [shut, key("old")] }), { all: ["open"] });
  const server = await serve(config, asS3(bucket));
  expect((await ask(server, "shut", { key: "old" })).status).toBe(200);

  addGroups(writeConfig(home, { open, shut: [shut, key("new")], slow: "s3://bucket" }), { all: ["slow", "open"] });
  await eventually("the scan begins", () => bucket.held.length > 0);
  expect([
    (await ask(server, "shut", { key: "old" })).status,
    (await ask(server, "shut", { key: "new" })).status,
  ]).toEqual([403, 200]);
  writeGeoTiff(join(open, "a.tif"), flat(GREEN));
  await eventually("the new pixels show", () => shows(server, "open", GREEN));
  expect(await shows(server, "all", GREEN)).toBe(true);
  const capabilities = await server.get("/wms", { service: "WMS", request: "GetCapabilities" });
  expect([capabilities.status, capabilities.text.includes("<Name>slow<")]).toEqual([200, false]);
  expect([(await ask(server, "slow")).status, (await server.get("/healthz")).status]).toEqual([503, 200]);

  bucket.release();
  await eventually("the group has its new member", () => shows(server, "all", [0, 0, 200, 255]));
});

test("a catalog keeps its old imagery during a new scan, unless the same edit opens it to others", async () => {
  const [home, secret] = [folder(), imagery(RED)];
  const bucket = await holdingBucket({}, () => true);
  const server = await serve(writeConfig(home, { kept: secret, opened: [secret, key("k")] }), asS3(bucket));
  writeConfig(home, { kept: "s3://bucket", opened: "s3://bucket" });
  await eventually("the scans begin", () => bucket.held.length >= 2);
  expect([await shows(server, "kept", RED), (await ask(server, "opened")).status]).toEqual([true, 503]);
  bucket.release();
});

test("an edit that drops a key and adds cutlines shows nothing uncut meanwhile", async () => {
  const home = folder();
  let isHeld = false;
  const bucket = await holdingBucket({ "a.tif": geoTiff(flat(RED)) }, () => isHeld);
  const geometry = { type: "Polygon", coordinates: [[lonLatAt(0, 0), lonLatAt(9, 0), lonLatAt(0, 9)]] };
  writeFileSync(join(home, "cut.json"), JSON.stringify({ properties: { file: "a" }, geometry }));
  const server = await serve(writeConfig(home, { a: ["s3://bucket", key("k")] }), asS3(bucket));
  isHeld = true;
  writeConfig(home, { a: ["s3://bucket", "<Cutlines>cut.json</Cutlines>"] });
  server.child.kill("SIGHUP");
  await server.logs("the configuration was read again");
  expect((await ask(server, "a")).status).toBe(503);
  bucket.release();
});

test("a share that hangs is logged, and leaves every other catalog fresh, even one on its thread", async () => {
  const [home, share, local] = [folder(), imagery(RED), imagery(RED)];
  const hangFile = join(home, "hang");
  const others = ["a", "b", "c", "d", "e", "f"];
  const config = writeConfig(home, { share, ...Object.fromEntries(others.map((name) => [name, local])) });
  const server = await serve(config, withFaults({ root: share, hangFile }));
  writeFileSync(hangFile, "");
  writeGeoTiff(join(share, "b.tif"), flat(GREEN));
  await eventually("it is logged", () => /warning: share: its storage has not answered/.test(server.log));

  writeGeoTiff(join(local, "a.tif"), flat(GREEN));
  for (const name of others) await eventually(`${name} is fresh`, () => shows(server, name, GREEN));
  expect(await shows(server, "share", RED)).toBe(true);
  rmSync(hangFile);
  await eventually("the share catches up", () => shows(server, "share", GREEN));
  await eventually("that is logged", () => /share: its storage answers again/.test(server.log));
});

test("browsing a bucket's properties holds up no local map, and reads them side by side", async () => {
  const properties = Buffer.from('<Properties><Property name="Name" value="A sheet"/></Properties>');
  const files = Object.fromEntries(
    ["a", "b", "c"].flatMap((name) => [
      [`${name}.tif`, geoTiff(flat(RED))],
      [`${name}.tif.props.xml`, properties],
    ]),
  );
  const bucket = await holdingBucket(files, (url) => url.endsWith(".props.xml"));
  const config = writeConfig(folder(), { local: imagery(GREEN), bucket: "s3://bucket" });
  const server = await serve([config, "--workers", "1"], asS3(bucket));
  const listing = server.get("/lizardtech/iserv/browse", { cat: "bucket", props: "item(Name)", style: "none" });
  await eventually("all three are asked for", () => bucket.held.length === 3, 7000);
  expect(await Promise.race([shows(server, "local", GREEN), listing])).toBe(true);
  bucket.release();
  expect((await listing).text.match(/A sheet/g)).toHaveLength(3);
});

test("a client that leaves ends its request to the bucket, but not one that another client shares", async () => {
  const bucket = await mockStore({ "a.tif": geoTiff(flat(RED, 300, 300)) });
  // With no mosaic there are no overviews, so the worker has nothing of the file in memory.
  const config = writeConfig(folder(), { a: ["s3://bucket", '<SpatialIndex enabled="false"/>'] });
  const server = await serve([config, "--workers", "1"], asS3(bucket));
  const open = new Set();
  const leaving = [new AbortController(), new AbortController()];
  bucket.fault = (response) => open.add(response.on("close", () => open.delete(response)));
  const asked = leaving.map(({ signal }, i) =>
    fetch(`${server.url}/lizardtech/iserv/getimage?cat=a&item=a.tif&wid=${290 + i}`, { signal }).catch(() => {}),
  );
  // The file's header lies at both its ends, which are fetched together, once for both clients.
  await eventually("the bucket is asked", () => open.size >= 2);
  await sleep(300);
  const shared = [...open];
  expect(shared.length).toBe(2);
  leaving[0].abort();
  await sleep(300);
  expect([open.size, shared.every((response) => open.has(response))]).toEqual([2, true]);
  leaving[1].abort();
  // Far less than the silence after which a request is given up anyway.
  await eventually("the requests end", () => !shared.some((response) => open.has(response)), 4000);
  await Promise.all(asked);
  expect(server.log).not.toMatch(/could not be drawn|was replaced/);
});

test("a worker is sent each version once, so one catalog's change costs another nothing", async () => {
  const [home, changing, clipped] = [folder(), folder(), folder()];
  for (let i = 0; i < 60; i++) {
    // Twelve groups of five, far apart.
    const west = 500_000 + 2400 * Math.floor(i / 5) + 32 * (i % 5);
    for (const path of [changing, clipped]) writeGeoTiff(join(path, `${i}.tif`), flat(RED, 32, 32), { west });
  }
  const ring = [lonLatAt(0, 0), lonLatAt(9000, 0), lonLatAt(0, 90), lonLatAt(0, 0)];
  writeFileSync(join(home, "clip.geojson"), JSON.stringify({ type: "Polygon", coordinates: [ring] }));
  const posted = vi.spyOn(Worker.prototype, "postMessage");
  const orders = () => posted.mock.calls.map(([message]) => message).filter((message) => message?.task);
  const sent = () => orders().flatMap(({ versions }) => versions.map(({ settings }) => settings.name));
  const server = await inProcess(writeConfig(home, { changing, clipped: [clipped, "<Clip>clip.geojson</Clip>"] }));
  expect(orders().filter(({ task }) => task === "buildOverviews").length).toBeGreaterThan(8);
  expect(sent().sort()).toEqual(["changing", "clipped"]);

  const stages = () => server.engine.current.pipelines.catalog("clipped").mosaic(0).stage;
  const [before, files] = [stages(), server.engine.state.catalog("changing").items.length];
  writeGeoTiff(join(changing, "new.tif"), flat(GREEN));
  await eventually("the file is seen", () => server.engine.state.catalog("changing").items.length > files);
  await server.settled();
  expect((await server.get(`/tiles/clipped/${tileAt(5, 5, 17).path}.png`)).status).toBe(200);
  expect(sent().sort()).toEqual(["changing", "changing", "clipped"]);
  expect(stages()).toBe(before);
});

test("export and seed scan no catalog but their layer's", async () => {
  const [home, bucket] = [folder(), await holdingBucket({}, () => true)];
  const config = writeConfig(
    home,
    { a: imagery(RED), slow: "s3://bucket" },
    { caches: '<ResponseCache enabled="true"/>' },
  );
  for (const words of [
    ["export", config, join(home, "a.png")],
    ["seed", config, "--zoom", "12"],
  ]) {
    const env = { ...process.env, ...asS3(bucket) };
    const { code, stderr } = await attempt(process.execPath, [BIN, ...words, "--layer", "a"], { env });
    expect(code, stderr).toBe(0);
  }
  expect([coloursOf(await decode(join(home, "a.png"))), bucket.arrivals]).toEqual([[`${RED}`], []]);
});
