import { once } from "node:events";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { inLanes } from "../../src/base/lanes.js";
import { SharedCache } from "../../src/cache/shared-cache.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { painted, speckle } from "../support/pictures.js";
import { run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";
import { freePorts, services } from "../support/services.js";

const folder = scratchFolders();
const serve = servers();
const { redis, nginx } = services(folder);

/** Each sees the imagery at another path, and has a cache root of its own. */
function twoNodes(port) {
  const imagery = folder();
  writeGeoTiff(join(imagery, "a.tif"), painted(400, 400, speckle));
  const mount = join(folder(), "mounted");
  symlinkSync(imagery, mount, "junction");
  const caches = `<SharedCache url="redis://127.0.0.1:${port}"/>`;
  return Promise.all(
    [imagery, mount].map((path) => serve([writeConfig(folder(), { a: path }, { caches }), "--workers", "1"])),
  );
}

const mapQuery = (i) =>
  `?request=GetMap&version=1.1.1&layers=a&srs=EPSG:32610&format=image/png&width=48&height=48&bbox=${500_000 + i / 10},3999700,500300,4000000`;

testNeeding("redis-server", "redis-cli")("what one node rendered another serves, and both outlive Redis", async () => {
  const [port] = await freePorts(1);
  const store = await redis(port);
  const [first, second] = await twoNodes(port);
  let asked = 0;
  /** Whether the second node got a new map from the first. Either way the two must agree. */
  async function isShared() {
    const path = `/wms${mapQuery(asked++)}`;
    const before = await second.metric("skyquilt_renders_total");
    const [mine, theirs] = [await first.get(path), await second.get(path)];
    expect([mine.status, theirs.status, theirs.headers.get("etag"), theirs.body.equals(mine.body)]).toEqual([
      200,
      200,
      mine.headers.get("etag"),
      true,
    ]);
    return (await second.metric("skyquilt_renders_total")) === before;
  }
  await eventually("answers are shared", isShared);

  const path = `/wms${mapQuery(asked++)}`;
  const whole = await first.get(path);
  const key = `skyquilt:${JSON.parse(whole.headers.get("etag"))}`;
  expect((await run("redis-cli", "-p", port, "exists", key)).trim()).toBe("1");
  await run("redis-cli", "-p", port, "setrange", key, 100, "damage");
  expect((await second.get(path)).body.equals(whole.body)).toBe(true);

  store.kill("SIGSTOP");
  expect([await isShared(), await isShared()]).toEqual([false, false]);
  store.kill("SIGCONT");
  await eventually("answers are shared after a stall", isShared);

  store.kill("SIGKILL");
  await once(store, "exit");
  expect(await isShared()).toBe(false);
  await eventually("the loss is logged", () => first.log.includes("carrying on without it"));
  await redis(port);
  await eventually("answers are shared after a restart", isShared);
  expect(await first.stop()).toBe(0);
});

testNeeding("redis-server", "nginx")(
  "behind the shipped nginx file, a node killed under load fails no request",
  async () => {
    const [redisPort, port] = await freePorts(2);
    await redis(redisPort);
    const nodes = await twoNodes(redisPort);
    const site = readFileSync("config/nginx.conf", "utf8")
      .replace("listen 80;", `listen 127.0.0.1:${port};`)
      .replace(/127\.0\.0\.1:808([12])/g, (_, number) => new URL(nodes[number - 1].url).host);
    await nginx(port, site);
    const outcomes = new Set();
    await inLanes(Array(400).keys(), 8, async (i) => {
      if (i === 150) {
        expect(await nodes[0].metric("skyquilt_renders_total")).toBeGreaterThan(20);
        await nodes[0].stop("SIGKILL");
      }
      const response = await fetch(`http://127.0.0.1:${port}/wms${mapQuery(i)}`);
      outcomes.add(
        `${response.status} ${Buffer.from(await response.arrayBuffer())
          .toString("latin1")
          .slice(-8, -4)}`,
      );
    });
    expect([...outcomes]).toEqual(["200 IEND"]);
    expect((await fetch(`http://127.0.0.1:${port}/status`)).status).toBe(403);
  },
);

testNeeding("redis-server")("a Redis that is full, a replica or a cluster is named as such in the log", async () => {
  const [port, idle, bus] = await freePorts(3);
  for (const [options, cause] of [
    [["--maxmemory", 1], /it is full/],
    [["--replicaof", "127.0.0.1", idle], /it is a replica/],
    [["--cluster-enabled", "yes", "--cluster-port", bus], /part of a cluster/],
  ]) {
    const store = await redis(port, ...options);
    let log = "";
    const cache = new SharedCache(
      { url: `redis://127.0.0.1:${port}`, hours: 1 },
      (_, message) => (log += message),
      () => {},
    );
    await eventually(`the log has ${cause}`, () => {
      cache.offer("0".repeat(32), Buffer.of(1), true);
      return cause.test(log);
    });
    await cache.close();
    store.kill("SIGKILL");
    await once(store, "exit");
  }
});
