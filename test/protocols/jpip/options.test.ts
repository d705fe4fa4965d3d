import { once } from "node:events";
import { copyFileSync, mkdirSync, readdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { beforeAll, expect } from "vitest";
import { box, wrap } from "../../formats/jpeg2000/rewrite.js";
import { compressed } from "../../formats/jpeg2000/support.js";
import { lack, testNeeding } from "../../support/needs.js";
import { skyquilt } from "../../support/programs.js";
import { scratchFolders } from "../../support/scratch.js";
import { eventually, writeConfig } from "../../support/server.js";
import { jpipServers, PRECINCT } from "./client.js";

const makeFolder = scratchFolders();
const start = jpipServers(makeFolder);
const test = testNeeding("opj_compress");
const working = makeFolder();
const images = join(working, "c");
const WHOLE = "/c/a.jp2?fsiz=512,512";

beforeAll(async () => {
  if (lack("opj_compress")) return;
  mkdirSync(images);
  const file = await compressed(makeFolder(), "-c [64,64] -n 3", { width: 512, height: 512 });
  writeFileSync(
    join(images, "a.jp2"),
    Buffer.concat([wrap(readFileSync(file), 16), box("xml ", Buffer.alloc(200, 32))]),
  );
  copyFileSync(file, join(working, "loose.j2k"));
  renameSync(file, join(images, "b.j2k"));
});

test("-u, -usage and -version print, and a wrong option is named", async () => {
  const [brief, full, version, wrong, small] = await Promise.all(
    [["-u"], ["-usage"], ["-version"], [images, "-max_rat", "5"], [images, "-max_chunk", "100"]].map((words) =>
      skyquilt("jpip", ...words),
    ),
  );
  expect([brief.code, brief.stdout.includes("-phld_threshold"), full.stdout.length > 3 * brief.stdout.length]).toEqual([
    0,
    true,
    true,
  ]);
  expect(version.stdout).toMatch(/^\d+\.\d+/);
  expect([wrong.code, small.code]).toEqual([2, 2]);
  expect(wrong.stderr + small.stderr).toMatch(/the nearest is -max_rate.*expected an integer from 128/s);
});

test("limits, folders, the log and the records", async () => {
  const limits = "-clients 2 -sources 1 -max_area 30000 -phld_threshold 300 -ignore_relevance -history 2";
  const server = await start(
    images,
    `${limits} -wd ${working} -cd indexes -log logs/jpip.log -record -passwd sesame -rss_debug`,
  );
  const first = await server.ask(`${WHOLE}&cnew=http`);
  expect([first.headers["jpip-roff"], first.headers["jpip-rsiz"], first.reason]).toEqual(["206,206", "100,100", 2]);
  expect(first.messages[0].data.includes(Buffer.alloc(200, 32))).toBe(true);
  const finest = first.messages
    .filter(({ kind, id }) => kind === PRECINCT && id >= 3 * 128 && id % 3 === 0)
    .map(({ id }) => id);
  expect(finest).toEqual(finest.toSorted((a, b) => a - b));

  expect((await server.ask("/c/b.j2k")).status).toBe(503);
  const second = await server.ask("/c/a.jp2?cnew=http");
  expect((await server.ask("/c/a.jp2")).status).toBe(503);
  for (const { cid } of [first, second]) await server.ask(`/jpip?cclose=${cid}`);
  for (const path of [join(working, "loose.j2k"), join(images, "b.j2k")])
    expect((await server.ask(path)).status).toBe(200);
  const outside = join(makeFolder(), "outside.j2k");
  copyFileSync(join(images, "b.j2k"), outside);
  symlinkSync(outside, join(working, "link.j2k"));
  for (const path of [outside, join(working, "link.j2k")]) expect((await server.ask(path)).status).toBe(404);

  expect((await server.ask("/admin?passwd=wrong")).status).toBe(401);
  const { history } = JSON.parse((await server.ask("/admin", { authorization: `Basic ${btoa(":sesame")}` })).body);
  expect(history.map(({ target }) => target)).toEqual(["/loose.j2k", "c/b.j2k"]);
  expect(await server.stop()).toBe(0);
  expect(readFileSync(join(working, "logs", "jpip.log"), "utf8")).toMatch(/session c\/a.jp2: 1 requests/);
  expect(server.output).toMatch(/rss_debug has no effect.*GET \/c\/a.jp2.*JPIP-tid: /s);
  expect(server.output).not.toMatch(/wrong|Basic/);

  // The next server reads the index in place of walking, so it has nothing to add to the file.
  const index = join(
    working,
    "indexes",
    readdirSync(join(working, "indexes")).find((name) => /^a\.jp2.*\.cache$/.test(name)),
  );
  const written = readFileSync(index);
  const again = await start(images, `${limits} -cd ${join(working, "indexes")} -catcfg auto -restrict -wd ${working}`);
  expect((await again.ask(WHOLE)).body.equals(first.body)).toBe(true);
  expect([written.length > 2000, readFileSync(index).equals(written)]).toEqual([true, true]);
  expect((await again.ask(join(images, "b.j2k"))).status).toBe(404);
  expect((await again.ask("/admin", { "x-forwarded-for": "192.0.2.1" })).status).toBe(403);
}, 30_000);

test("rates, chunks and timeouts", async () => {
  const server = await start(
    images,
    "-max_rate 40000 -max_chunk 500 -min_rtt 0.1 -initial_timeout 2 -completion_timeout 1 -time 6",
  );
  const began = performance.now();
  const idle = await server.ask("/c/a.jp2?cnew=http");
  const closed = [await server.socket(), await server.socket()].map((socket, n) => {
    if (n) socket.write("GET /c/a.jp2 HTTP/1.1\r\n");
    return once(socket.resume(), "close");
  });
  await server.ask("/c/a.jp2?cnew=http-tcp");

  // One that never acknowledges gets a tenth of a second's data, and is dropped.
  const unheeded = await server.ask(`${WHOLE}&cnew=http-tcp`);
  const silent = await server.socket();
  silent.write(`${unheeded.cid}\r\n`);
  const unacknowledged = silent.toArray();

  // A newer request cuts the response before it short.
  const { cid } = await server.ask(`${WHOLE}&cnew=http-tcp`);
  const received = await server.attach(`${cid}\r\n`);
  await server.ask(`/jpip?cid=${cid}`);
  expect(await eventually("it is cut", () => received().reason)).toBe(3);

  const { body } = await server.ask(`${WHOLE}&len=80000`);
  expect(performance.now() - began).toBeGreaterThan(1000 * (body.length / 40000 - 1));
  await Promise.all(closed);
  const chunks = Buffer.concat(await unacknowledged);
  expect([chunks.length > 3000, chunks.length <= 4000, chunks.readUInt16BE()]).toEqual([true, true, 500]);
  await eventually("every session has ended", async () => (await server.records()).active.length === 0);
  expect((await server.ask(`/jpip?cid=${idle.cid}`)).status).toBe(503);
  expect((await server.records()).history.map(({ ended }) => ended)).toEqual(
    expect.arrayContaining(["its http-tcp connection never came", "it stopped reading", "its time was up"]),
  );
}, 30_000);

test("a client that stops reading a reply is dropped", async () => {
  const server = await start(images, "-max_rate 1e9 -completion_timeout 0.5");
  const socket = (await server.socket()).pause();
  socket.write(`GET ${WHOLE} HTTP/1.1\r\nHost: a\r\n\r\n`.repeat(80));
  await eventually("it is dropped", async () =>
    (await server.records()).history.some(({ ended }) => ended === "it stopped reading"),
  );
  socket.destroy();
}, 30_000);

test("sessions go to delegates by their shares, past dead ones; and serve runs it from the config", async () => {
  const listening = (server) => once(server.listen(0, "127.0.0.1"), "listening").then(() => server.address().port);
  const mock = createServer((_, response) => response.setHeader("JPIP-cnew", "cid=b,path=jpip,transport=http").end());
  const dead = createServer().on("connection", (socket) => socket.destroy());
  const real = await start(images);
  const [a, b, c] = [Number(new URL(real.url).port), await listening(mock), await listening(dead)];
  const delegates = [`${a}*2`, `${c}*1`, `${b}*1`].map((port) => `<Delegate>127.0.0.1:${port}</Delegate>`).join("");
  const folder = makeFolder();
  const configure = (catalogs) =>
    writeConfig(folder, catalogs, { base: `<Jpip port="0" restrict="true" wd="${working}">${delegates}</Jpip>` });
  const front = await start(configure({ c: images }), "--workers 1", "serve");

  const replies: Awaited<ReturnType<typeof front.ask>>[] = [];
  for (let n = 0; n < 6; n++) replies.push(await front.ask("/c/a.jp2?cnew=http"));
  expect(replies.map(({ headers }) => Number(/,host=127.0.0.1,port=(\d+)$/.exec(headers["jpip-cnew"])?.[1]))).toEqual([
    a,
    b,
    a,
    a,
    b,
    a,
  ]);
  expect((await front.ask(`/jpip?cid=${replies[0].cid}&fsiz=512,512`)).reason).toBe(1);
  expect((await front.ask("/c/a.jp2")).status).toBe(200);
  expect([(await real.records()).active.length, (await front.records()).history.length]).toEqual([4, 1]);
  await real.stop();
  await new Promise((resolve) => mock.close(resolve));
  expect((await front.ask("/c/a.jp2?cnew=http")).headers["jpip-cnew"]).toMatch(/transport=http$/);
  dead.close();

  const elsewhere = makeFolder();
  copyFileSync(join(images, "b.j2k"), join(elsewhere, "b.j2k"));
  configure({ c: images, added: elsewhere });
  await eventually(
    "the new catalog is refused as outside wd",
    async () => (await front.ask("/added/b.j2k")).status === 403,
  );
  expect(await front.stop()).toBe(0);
}, 30_000);
