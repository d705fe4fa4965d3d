import { readFileSync } from "node:fs";
import { basename, dirname } from "node:path";
import { beforeAll, expect } from "vitest";
import { packHeaders } from "../../formats/jpeg2000/rewrite.js";
import { compressed, openJpegPlanes } from "../../formats/jpeg2000/support.js";
import { asS3, mockStores } from "../../io/mock-store.js";
import { lack, testNeeding } from "../../support/needs.js";
import { scratchFolders } from "../../support/scratch.js";
import { writeConfig } from "../../support/server.js";
import { jpipServers, TILE, transcoded } from "./client.js";

const makeFolder = scratchFolders();
const start = jpipServers(makeFolder);
const startStore = mockStores();
const TOOLS = ["opj_compress", "opj_decompress", "opj_jpip_transcode"];
const test = testNeeding(...TOOLS);
const WHOLE = "type=jpt-stream&fsiz=768,768";
let [file, bytes, store, server] = [];

beforeAll(async () => {
  if (TOOLS.some(lack)) return;
  file = await compressed(makeFolder(), "-t 256,256 -c [64,64] -n 3 -r 8,1 -SOP -EPH", {
    width: 768,
    height: 768,
    bands: 1,
  });
  bytes = readFileSync(file);
  store = await startStore({
    "a.j2k": bytes,
    "b.j2k": bytes,
    "changing.j2k": bytes,
    "packed.j2k": packHeaders(bytes, "PPT"),
  });
  const catalogs = { local: dirname(file), web: `http://${store.host}/a.j2k`, bucket: "s3://imagery" };
  server = await start(writeConfig(makeFolder(), catalogs), "-max_rate 1e9", "jpip", asS3(store));
});

test("a file on a web server or in a bucket gives the stream that it gives from a disk", async () => {
  for (const query of [WHOLE, "fsiz=768,768&roff=200,400&rsiz=100,300"]) {
    const local = await server.ask(`/local/${basename(file)}?${query}`);
    for (const target of ["web/a.j2k", "bucket/b.j2k"])
      expect((await server.ask(`/${target}?${query}`)).body.equals(local.body), target).toBe(true);
  }
  const streamed = await transcoded(makeFolder(), (await server.ask(`/bucket/b.j2k?${WHOLE}`)).body);
  const [[ours], [theirs]] = [await openJpegPlanes(streamed), await openJpegPlanes(file)];
  expect(Buffer.compare(ours.values, theirs.values)).toBe(0);
});

test("a read that fails is a 503, and nothing is concluded from it", async () => {
  store.fault = (response, { headers }) => {
    const [first, last] = headers.range?.match(/\d+/g).map(Number) ?? [];
    return first > 0 && last < store.files["packed.j2k"].length && response.writeHead(403).end();
  };
  const failed = await server.ask(`/bucket/packed.j2k?${WHOLE}`);
  store.fault = undefined;
  expect([failed.status, String(failed.body)]).toEqual([503, "its server answered with status 403\n"]);
  expect((await server.ask("/bucket/packed.j2k?type=jpp-stream&fsiz=768,768")).status).toBe(415);
  expect((await server.ask(`/bucket/packed.j2k?${WHOLE}`)).messages.filter(({ kind }) => kind === TILE)).toHaveLength(
    9,
  );
});

test("a session gets no byte of the object that has replaced its own", async () => {
  const { cid } = await server.ask("/bucket/changing.j2k?cnew=http");
  store.files["changing.j2k"] = Buffer.concat([bytes, Buffer.alloc(1)]);
  const { status, body } = await server.ask(`/jpip?cid=${cid}&${WHOLE}`);
  expect([status, String(body)]).toEqual([503, expect.stringContaining("changed")]);
});
