import { once } from "node:events";
import { connect } from "node:net";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { digestOf } from "../released/site.js";
import { withFaults } from "../support/faults.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { decode, painted, pixelAt, speckle } from "../support/pictures.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();
const imagery = folder();
const UTM = "EPSG:32610";
const boxAt = (i) => [500_000 + i / 1000, 3_999_500, 500_500, 4_000_000];
const mapUrl = (i, side) =>
  `/wms?request=GetMap&version=1.1.1&layers=a&srs=${UTM}&format=image/png&width=${side}&height=${side}&bbox=${boxAt(i)}`;
let server;
const renders = () => server.metric("skyquilt_renders_total");
const queued = () => server.metric("skyquilt_queued_jobs");

async function rawClient(text, of = server) {
  const socket = connect(Number(new URL(of.url).port), "127.0.0.1").on("error", () => {});
  await once(socket, "connect");
  socket.write(text);
  return socket;
}
const askFor = (url) => rawClient(`GET ${url} HTTP/1.1\r\nHost: test\r\n\r\n`);

beforeAll(async () => {
  writeGeoTiff(join(imagery, "a.tif"), painted(500, 500, speckle));
  server = await serve([
    writeConfig(folder(), { a: imagery }, { caches: '<ResponseCache enabled="true"/>' }),
    "--workers",
    "1",
  ]);
});

test("100 requests for one cold map cost one render", async () => {
  const before = await renders();
  // It takes several strips, so that the crowd is there before the map is done, however fast the machine.
  const bodies = await Promise.all(
    Array.from({ length: 100 }, () => server.getMap("a", UTM, boxAt(0), 1600, 1600, { format: "image/jpeg" })),
  );
  expect(new Set(bodies.map(({ status, body }) => `${status} ${digestOf(body)}`)).size).toBe(1);
  expect((await renders()) - before).toBe(1);
});

test("overload gives 503 with Retry-After while /healthz answers, and clients that leave cost nothing", async () => {
  const before = await renders();
  const clients = await Promise.all(Array.from({ length: 300 }, (_, i) => askFor(mapUrl(10 + i, 4000))));
  const refusal = await Promise.any(clients.map(async (client) => String((await once(client, "data"))[0])));
  expect(refusal).toMatch(/^HTTP\/1.1 503.*retry-after: 1/is);
  expect((await server.get("/healthz")).status).toBe(200);
  for (const client of clients) client.destroy();
  await eventually("the queue is empty", async () => (await queued()) === 0);
  expect((await server.getMap("a", UTM, boxAt(0), 64, 64)).status).toBe(200);
  expect((await renders()) - before).toBeLessThan(8);
});

test.concurrent("clients that send nothing, or half a request, are dropped", async () => {
  const clients = [await rawClient(""), await rawClient("GET /healthz HTTP/1.1\r\nHost: te")];
  await Promise.all(clients.map((client) => once(client.resume(), "close")));
  expect(clients.map(({ destroyed }) => destroyed)).toEqual([true, true]);
});

test.concurrent("SIGTERM lets a request under way finish, and then exits 0", async () => {
  const leaving = await serve([writeConfig(folder(), { a: imagery }), "--workers", "1"]);
  const answers = [1, 2].map((i) => leaving.getMap("a", UTM, boxAt(i), 3000, 3000));
  await eventually("one waits for the other", async () => (await leaving.metric("skyquilt_queued_jobs")) > 0);
  const exit = leaving.stop();
  for (const { body } of await Promise.all(answers)) expect((await decode(body)).width).toBe(3000);
  expect(await exit).toBe(0);
});

test.concurrent("a worker that dies or hangs is replaced, only its job fails, and the file is set aside", async () => {
  const dir = folder();
  for (const [i, name] of ["good", "deadly", "sticky"].entries()) {
    writeGeoTiff(
      join(dir, `${name}.tif`),
      painted(50, 50, () => [9, 9, 9]),
      { west: 500_000 + i * 100 },
    );
  }
  // With no index there are no overviews, which would meet the files first.
  const config = writeConfig(
    folder(),
    { c: [dir, '<SpatialIndex enabled="false"/>'] },
    { base: '<ImageManager timeout="3"/>' },
  );
  const fragile = await serve([config, "--workers", "1"], withFaults({}));
  const ask = (name) => fragile.getImage({ cat: "c", item: `${name}.tif` });
  const [died, good] = await Promise.all([ask("deadly"), ask("good")]);
  expect([died.status, good.status]).toEqual([500, 200]);
  expect(died.text).not.toContain(dir);
  const hung = await ask("sticky");
  expect([hung.status, hung.text]).toEqual([503, expect.stringContaining("more than 3 s")]);
  expect(fragile.log).not.toContain("is skipped");
  await ask("deadly");
  await eventually("it is set aside", () => fragile.log.includes("c: deadly.tif is skipped: it keeps stopping"));
  expect((await ask("deadly")).text).toContain("set aside");
  expect(pixelAt(await decode((await ask("good")).body), 1, 1)).toEqual([9, 9, 9, 255]);
  // The fourth was the file's trial.
  expect(await fragile.metric("skyquilt_worker_failures_total")).toBe(4);
});
