import { once } from "node:events";
import { connect } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, expect, test } from "vitest";
import { writeGeoTiff } from "../support/geotiff.js";
import { decode, painted, pixelAt } from "../support/pictures.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();
const images = folder();
const HOT = "/tiles/world/0/0/0.png";
const get = (path, more = "") => `GET ${path} HTTP/1.1\r\nHost: test\r\n${more}\r\n`;
const paintWorld = (colour) =>
  writeGeoTiff(
    join(images, "a.tif"),
    painted(360, 180, () => colour),
    { epsg: 4326, west: -180, north: 90, size: 1 },
  );
let server;

beforeAll(async () => {
  paintWorld([200, 100, 50]);
  server = await serve(writeConfig(folder(), { world: images }, { caches: '<ResponseCache enabled="true"/>' }));
});

/** A connection that has had its first answer, which Node gave. */
async function connection() {
  const socket = connect(Number(new URL(server.url).port), "127.0.0.1").setNoDelay();
  let received = Buffer.alloc(0);
  socket.on("data", (bytes) => (received = Buffer.concat([received, bytes])));
  const take = () => {
    const start = received.indexOf("\r\n\r\n") + 4;
    const head = received.toString("latin1", 0, start);
    const end = start + Number(/content-length: (\d+)/i.exec(head)?.[1] ?? 0);
    if (start < 4 || received.length < end) return undefined;
    const answer = { status: Number(head.slice(9, 12)), head, body: received.subarray(start, end) };
    received = received.subarray(end);
    return answer;
  };
  const next = () => eventually("an answer comes", take, 10_000);
  const ask = async (...pieces) => {
    for (const piece of pieces) await new Promise((done) => socket.write(piece, done)).then(() => sleep(20));
    return next();
  };
  return { socket, ask, next, first: await ask(get(HOT)) };
}

const undated = ({ head, body }) => [
  head
    .replace(/Date: \w{3}, .* GMT/, "Date")
    .split("\r\n")
    .sort(),
  body,
];

test("a repeated tile is the same answer, is counted, and takes turns with other requests", async () => {
  const { ask, first } = await connection();
  const series = 'skyquilt_requests_total{protocol="tiles",status="200"}';
  const before = await server.metric(series);
  expect(undated(await ask(get(HOT)))).toEqual(undated(first));
  expect((await ask(get("/healthz"))).body.toString()).toBe("ok\n");
  expect((await ask(get(HOT, `If-None-Match: ${/etag: (.*)/.exec(first.head)[1]}\r\n`))).status).toBe(304);
  expect(undated(await ask(get(HOT, "Connection: keep-alive\r\n")))).toEqual(undated(first));
  expect(await server.metric(series)).toBe(before + 2);
});

test("pipelined requests are answered in order", async () => {
  const { socket, next, first } = await connection();
  socket.write(
    get(
      "/wms?request=GetMap&version=1.1.1&layers=world&srs=EPSG:3857&bbox=0,0,1e6,1e6&width=3000&height=3000&format=image/jpeg",
    ),
  );
  await sleep(5);
  socket.write(get(HOT));
  expect((await next()).head).toContain("image/jpeg");
  expect((await next()).body).toEqual(first.body);
});

test("a body that looks like a request stays a body, and a request may come in pieces", async () => {
  const { ask, first } = await connection();
  expect((await ask(get("/healthz", `Content-Length: ${get(HOT).length}\r\n`))).status).toBe(200);
  expect((await ask(get(HOT), get("/nowhere"))).status).toBe(404);
  expect((await ask(get(HOT).slice(0, 20), get(HOT).slice(20))).body).toEqual(first.body);
});

test.each([
  [get(HOT, "Connection: close\r\n"), 200],
  [get(HOT).replace("1.1", "1.0"), 200],
  [get(HOT).replace("Host", "Ghost"), 400],
  [get(HOT, "Bad Name: 1\r\n"), 400],
])("%j is a connection's last request", async (request, status) => {
  const { socket, ask } = await connection();
  const closed = once(socket, "close");
  expect((await ask(request)).status).toBe(status);
  await closed;
});

test("a changed file shows on a connection that was being repeated to", async () => {
  const { ask } = await connection();
  const colour = async () => pixelAt(await decode((await ask(get(HOT))).body), 128, 128).join();
  expect(await colour()).toBe("200,100,50,255");
  paintWorld([1, 2, 3]);
  await eventually("the new colour shows", async () => (await colour()) === "1,2,3,255");
});
