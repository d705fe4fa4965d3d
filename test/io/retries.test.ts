import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { inLanes } from "../../src/base/lanes.js";
import { openUrl } from "../../src/formats/open-url.js";
import { geoTiff } from "../support/geotiff.js";
import { painted, speckle } from "../support/pictures.js";
import { mockStores } from "./mock-store.js";

const startStore = mockStores();
const file = geoTiff(painted(8, 8, speckle));

/** Opens each of 100 files as a scan does, and returns the numbers of those that failed. */
async function failuresUnder(fault) {
  const store = await startStore(Object.fromEntries([...Array(100).keys()].map((i) => [`${i}.tif`, file])));
  store.fault = fault;
  const failed = [];
  await inLanes(Array(100).keys(), 16, (i) => openUrl(`http://${store.host}/${i}.tif`).catch(() => failed.push(i)));
  return { failed: failed.sort((a, b) => a - b), store };
}

test.concurrent("a second and a half of SlowDown loses no file", async () => {
  let until: number;
  const { failed } = await failuresUnder((response) => {
    until ??= performance.now() + 1500;
    return performance.now() < until && response.writeHead(503).end("<Error><Code>SlowDown</Code></Error>");
  });
  expect(failed).toEqual([]);
});

test.concurrent("however many objects always fail, the others are read", async () => {
  const { failed } = await failuresUnder(
    (response, { url }) => parseInt(url.slice(1), 10) < 40 && response.writeHead(500).end(),
  );
  expect(failed).toEqual([...Array(40).keys()]);
});

test.concurrent("a server that is down is not asked four times for every file", async () => {
  const { failed, store } = await failuresUnder((response) => response.writeHead(500).end());
  expect([failed.length, store.requests.length < 200]).toEqual([100, true]);
});

test.concurrent.each([
  ["seconds", () => "1"],
  ["a date", () => new Date(Date.now() + 2000).toUTCString()],
])("Retry-After is waited for: %s", async (_, header) => {
  const store = await startStore({ "a.tif": file });
  store.fault = (response) => store.requests.length === 1 && response.writeHead(429, { "retry-after": header() }).end();
  await openUrl(`http://${store.host}/a.tif`);
  expect(store.arrivals[1] - store.arrivals[0]).toBeGreaterThan(990);
});

test.concurrent("a Retry-After that is too long to wait for fails at once, and is still honoured", async () => {
  const store = await startStore({ "a.tif": file });
  store.fault = (response) => response.writeHead(503, { "retry-after": "30" }).end();
  await expect(openUrl(`http://${store.host}/a.tif`)).rejects.toThrow("status 503");
  await sleep(2200);
  await expect(openUrl(`http://${store.host}/a.tif`)).rejects.toThrow("status 503");
  expect(store.requests).toHaveLength(1);
});
