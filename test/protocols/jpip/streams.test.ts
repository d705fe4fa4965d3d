import { copyFileSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect } from "vitest";
import { box, packetsOf, packHeaders, split, wrap } from "../../formats/jpeg2000/rewrite.js";
import { compressed, openJpegPlanes } from "../../formats/jpeg2000/support.js";
import { corpus, lack, testNeeding } from "../../support/needs.js";
import { scratchFolders } from "../../support/scratch.js";
import { eventually, writeConfig } from "../../support/server.js";
import {
  binsOf,
  forTranscoder,
  jpipServers,
  MAIN_HEADER,
  METADATA,
  PRECINCT,
  TILE,
  TILE_HEADER,
  transcoded,
} from "./client.js";

const makeFolder = scratchFolders();
const start = jpipServers(makeFolder);
const [folder, images] = [makeFolder(), makeFolder()];
const TOOLS = ["opj_compress", "opj_decompress", "opj_jpip_transcode"];
const test = testNeeding(...TOOLS);
const ORDERS = ["LRCP", "RLCP", "RPCL", "PCRL", "CPRL"];
const WHOLE = "fsiz=301,277";
const XML = box("xml ", Buffer.from(`<notes>${"x".repeat(100)}</notes>`));
let server;

beforeAll(async () => {
  if (TOOLS.some(lack)) return;
  const make = async (name, options, image?) =>
    renameSync(await compressed(folder, options, image), join(images, name));
  const large = { width: 1024, height: 1024, bands: 1 };
  await make("lossy.j2k", "-I -r 20,6 -c [64,64] -n 4 -b 16,16", large);
  await make("lossless.j2k", "-p RPCL -PLT -c [64,64] -n 4 -b 16,16", large);
  for (const order of ORDERS)
    await make(`${order}.j2k`, `-p ${order} -SOP -EPH -r 30,9,3 -c [64,64] -t 192,128 -n 3 -TP R`);
  const codestream = readFileSync(join(images, "RPCL.j2k"));
  writeFileSync(join(images, "boxes.jp2"), Buffer.concat([wrap(codestream, 16), XML]));
  writeFileSync(join(images, "packed.j2k"), packHeaders(codestream, "PPM"));
  const catalogs = { made: images, ...(lack("corpus") ? {} : { jp2: corpus("jp2"), nitf: corpus("nitf") }) };
  server = await start(writeConfig(folder, catalogs), "-max_rate 1e9");
}, 60_000);

const pixelsOf = async (file, ...options) =>
  (await openJpegPlanes(file, ...options)).map(({ values }) => Buffer.from(values.buffer).toString("base64"));
const expectSamePixels = async (stream, source, ...options) =>
  expect(
    (await pixelsOf(await transcoded(folder, stream), ...options)).join() ===
      (await pixelsOf(source, ...options)).join(),
  ).toBe(true);
const made = (name) => join(images, name);

/** opj_decompress writes beside its input. */
function copied(path) {
  const copy = join(folder, path.split(/[/\\]/).pop());
  copyFileSync(path, copy);
  return copy;
}

testNeeding("corpus", ...TOOLS)(
  "each JP2 file of the corpus reassembles to its own pixels",
  async () => {
    for (const name of readdirSync(corpus("jp2")).filter((file) => file.endsWith(".jp2"))) {
      const { body, reason } = await server.ask(`/jp2/${name}?type=jpt-stream&fsiz=9999,9999`);
      expect(reason, name).toBe(1);
      await expectSamePixels(body, copied(corpus("jp2", name)));
    }
  },
  60_000,
);

testNeeding("corpus", ...TOOLS)("the JPEG 2000 inside NITF is served, and other NITF is not", async () => {
  const file = readFileSync(corpus("nitf", "rgb-jpeg2000.ntf"));
  writeFileSync(join(folder, "inner.j2k"), file.subarray(file.indexOf(Buffer.from("ff4fff51", "hex"))));
  const { messages } = await server.ask("/nitf/rgb-jpeg2000.ntf?fsiz=835,696");
  await expectSamePixels(forTranscoder(messages), join(folder, "inner.j2k"));
  expect((await server.ask("/nitf/i_3001a.ntf")).status).toBe(501);
});

testNeeding("corpus", ...TOOLS)("HTJ2K's packets are found, and georeferencing stays in bin 0", async () => {
  const { messages } = await server.ask("/jp2/htj2k-lossless.jph?fsiz=600,500");
  const file = readFileSync(corpus("jp2", "htj2k-lossless.jph"));
  const { parts } = split(file.subarray(file.indexOf("jp2c") + 4));
  const packets = messages.filter(({ kind }) => kind === PRECINCT).sort((a, b) => a.id - b.id);
  expect(Buffer.concat(packets.map(({ data }) => data)).equals(Buffer.concat(parts.map(({ data }) => data)))).toBe(
    true,
  );
  const [{ data }] = (await server.ask("/jp2/rlcp-tiled-layers.jp2")).messages;
  expect([data.includes("RectifiedGrid"), data.includes(Buffer.from("b14bf8bd", "hex"))]).toEqual([true, true]);
});

for (const order of ORDERS) {
  test(`the precincts of ${order} are the file's own packets, and decode to its pixels`, async () => {
    const { messages, reason } = await server.ask(`/made/${order}.j2k?${WHOLE}`);
    const bins = [...binsOf(messages).values()];
    const sent = bins.filter(({ kind }) => kind === PRECINCT).flatMap(({ data }) => packetsOf(data));
    const stored = split(readFileSync(made(`${order}.j2k`))).parts.flatMap(({ data }) => packetsOf(data));
    const sorted = (packets) => Buffer.concat(packets.sort(Buffer.compare));
    expect(sorted(sent).equals(sorted(stored))).toBe(true);
    expect([reason, bins.every(({ isLast }) => isLast)]).toEqual([1, true]);
    expect(bins.filter(({ kind }) => kind === TILE_HEADER)).toHaveLength(6);
    await expectSamePixels(forTranscoder(messages), copied(made(`${order}.j2k`)));
  });
}

for (const name of ["lossy.j2k", "lossless.j2k"]) {
  test(`a window of ${name} is exact, and costs a small share of the file`, async () => {
    const { messages, body, reason } = await server.ask(`/made/${name}?fsiz=1024,1024&roff=384,513&rsiz=128,126`);
    expect([reason, body.length < readFileSync(made(name)).length / 8]).toEqual([2, true]);
    await expectSamePixels(forTranscoder(messages), copied(made(name)), "-d", "384,513,512,639");
    const half = await server.ask(`/made/${name}?fsiz=600,600&roff=150,300&rsiz=75,75`);
    expect([half.headers["jpip-fsiz"], half.headers["jpip-roff"], half.headers["jpip-rsiz"]]).toEqual([
      "512,512",
      "128,256",
      "64,64",
    ]);
    // The transcoder leaves out the level that was not sent.
    const ours = await pixelsOf(await transcoded(folder, forTranscoder(half.messages)), "-d", "128,256,192,320");
    expect(ours).toEqual(await pixelsOf(copied(made(name)), "-d", "256,512,384,640", "-r", 1));
  });
}

test("a second, overlapping window on a channel resends nothing, and the two are exact", async () => {
  const first = await server.ask("/made/lossy.j2k?cnew=http&fsiz=1024,1024&roff=200,200&rsiz=200,200");
  expect(first.headers["jpip-cnew"]).toMatch(/^cid=[0-9a-f]+,path=jpip,transport=http$/);
  const window = "fsiz=1024,1024&roff=300,300&rsiz=200,200";
  const second = await server.ask(`/jpip?cid=${first.cid}&${window}`);
  expect(second.body.length).toBeLessThan((await server.ask(`/made/lossy.j2k?${window}`)).body.length * 0.8);
  const both = forTranscoder([...first.messages, ...second.messages]);
  await expectSamePixels(both, copied(made("lossy.j2k")), "-d", "300,300,500,500");
  expect([...(await server.ask(`/jpip?cid=${first.cid}&${window}`)).body]).toEqual([0, 2, 0]);
});

test("GDAL's requests, a few bytes at a time, add up to the same bins", async () => {
  const replies = [await server.ask("/made/boxes.jp2?cnew=http&type=jpp-stream&stream=0&tid=0&len=100")];
  const more = async (fields) => {
    do replies.push(await server.ask(`/jpip?cid=${replies[0].cid}&stream=0&${fields}`));
    while (replies.at(-1).reason === 4);
  };
  await more("len=100");
  const headers = replies.length;
  await more(`type=jpp-stream&roff=0,0&rsiz=301,277&${WHOLE},closest&quality=3&comps=0,1,2&len=2000`);
  expect(replies.slice(headers, -1).every(({ body }) => body.length > 1990 && body.length <= 2003)).toBe(true);
  const whole = await server.ask(`/made/boxes.jp2?${WHOLE}`);
  expect(binsOf(replies.flatMap(({ messages }) => messages))).toEqual(binsOf(whole.messages));
  expect([replies.at(-1).reason, replies[0].raw.includes("JPIP-tid")]).toEqual([1, true]);
});

test("layers come in order, low resolutions and the most relevant precincts first", async () => {
  const one = await server.ask(`/made/LRCP.j2k?${WHOLE}&layers=1`);
  const precincts = one.messages.filter(({ kind }) => kind === PRECINCT);
  expect([one.reason, precincts.every(({ data, isLast }) => packetsOf(data).length === 1 && !isLast)]).toEqual([
    2,
    true,
  ]);
  const all = await server.ask(`/made/LRCP.j2k?${WHOLE}&layers=9`);
  expect(all.body.subarray(0, one.body.length - 3).equals(one.body.subarray(0, -3))).toBe(true);
  expect(all.headers["jpip-layers"]).toBe("3");
  const { messages } = await server.ask("/made/lossless.j2k?fsiz=1024,1024&roff=64,64&rsiz=64,64");
  // The finest resolution has 16 × 16 precincts, after 3 × 256 coarser ones; the window is the second of its second row.
  expect(messages.slice(-9)[0].id).toBe(3 * 256 + 17);
});

test("components, rounding and alignment", async () => {
  expect((await server.ask(`/made/RPCL.j2k?${WHOLE}&comps=1`)).headers["jpip-comps"]).toBe("0,1,2");
  const sizes = ["200,200", "200,200,round-up", "200,200,closest", "1,1", "999,999,round-up"].map(
    async (size) => (await server.ask(`/made/RPCL.j2k?fsiz=${size}&len=0`)).headers["jpip-fsiz"],
  );
  expect(await Promise.all(sizes)).toEqual(["151,139", "301,277", "151,139", "76,70", "301,277"]);
  const whole = binsOf((await server.ask(`/made/RPCL.j2k?${WHOLE}&layers=1`)).messages);
  const last = (await server.ask(`/made/RPCL.j2k?${WHOLE}&len=3000&align=yes`)).messages.at(-1);
  expect(last.data).toEqual(whole.get(`0/${last.id}`).data);
});

test("boxes are replaced by placeholders, and sent on request", async () => {
  const { messages, body } = await server.ask("/made/boxes.jp2");
  expect([messages.map(({ kind }) => kind), body[0]]).toEqual([[METADATA, MAIN_HEADER], 0x70]);
  const file = readFileSync(made("boxes.jp2"));
  const at = file.indexOf("jp2c") - 4;
  const placeholder = (flags, bin, ...rest) =>
    box("phld", Buffer.from([0, 0, 0, flags, 0, 0, 0, 0, 0, 0, 0, bin]), ...rest);
  expect(messages[0].data).toEqual(
    Buffer.concat([
      file.subarray(0, at),
      placeholder(4, 0, file.subarray(at, at + 8), Buffer.alloc(24)),
      placeholder(1, 1, XML.subarray(0, 8)),
    ]),
  );
  for (const asked of ["[xml_;asoc]!!", "[*]!!"]) {
    const bins = binsOf((await server.ask(`/made/boxes.jp2?${WHOLE}&metareq=${asked}`)).messages);
    expect([bins.size, bins.get("8/1").data]).toEqual([3, XML.subarray(8)]);
  }
});

test("the model says what a client holds and has dropped, unless its tid is stale", async () => {
  /** Where each bin that is sent starts. */
  const keys = async (path) =>
    (await server.ask(path)).messages
      .filter(({ kind, id }, at, all) => all.findIndex((other) => other.kind === kind && other.id === id) === at)
      .map(({ kind, id, offset }) => `${kind}/${id}+${offset}`);
  expect(await keys(`/made/boxes.jp2?${WHOLE}&model=[0],M0,Hm:20,H*,P*,-P6`)).toEqual(["6/0+20", "0/6+0"]);
  expect(await keys("/made/boxes.jp2?model=M0,Hm&tid=old")).toEqual(["8/0+0", "6/0+0"]);
  const later = await server.ask(`/made/boxes.jp2?${WHOLE}&model=M0,Hm,H*,P*:L2`);
  expect(later.messages.every(({ data, isLast, offset }) => packetsOf(data).length === 1 && isLast && offset > 0)).toBe(
    true,
  );
  const { cid, messages } = await server.ask(`/made/boxes.jp2?${WHOLE}&cnew=http`);
  expect(await keys(`/jpip?cid=${cid}&${WHOLE}&model=-P7:3,-H1`)).toEqual(["2/1+0", "0/7+3"]);
  expect((await keys(`/jpip?cid=${cid}&${WHOLE}&model=-t0c1r2p3`)).length).toBe(binsOf(messages).size - 8);
});

test("a JPT window has the tiles that it touches, and packed headers are served as JPT only", async () => {
  const { messages, body, headers } = await server.ask(
    `/made/RLCP.j2k?type=raw,image/jpt-stream&${WHOLE}&roff=200,100&rsiz=50,50`,
  );
  expect([headers["content-type"], messages.filter(({ kind }) => kind === TILE).map(({ id }) => id)]).toEqual([
    "image/jpt-stream",
    [1, 3],
  ]);
  await expectSamePixels(body, copied(made("RLCP.j2k")), "-d", "200,100,250,150");
  expect((await server.ask(`/made/packed.j2k?${WHOLE}`)).status).toBe(415);
  expect((await server.ask(`/made/packed.j2k?${WHOLE}&type=jpp-stream,jpt-stream`)).reason).toBe(1);
});

test("channels share their session's model, keep qid order, and close", async () => {
  const first = await server.ask("/made/RPCL.j2k?type=jpt-stream&qid=1&cnew=http");
  const [third, second] = await Promise.all(
    [3, 2].map((qid) => server.ask(`/?cid=${first.cid}&${WHOLE}&wait=yes&qid=${qid}`)),
  );
  expect([second.headers["jpip-qid"], second.messages[0].kind, third.messages]).toEqual(["2", TILE, []]);
  const joined = await server.ask(`/?cid=${first.cid}&cnew=http&${WHOLE}`);
  expect([joined.cid === first.cid, joined.messages]).toEqual([false, []]);
  expect((await server.ask(`/?cclose=${first.cid}&len=0`)).status).toBe(200);
  expect((await server.ask(`/?cid=${first.cid}`)).status).toBe(503);
  expect((await server.ask(`/?cid=${joined.cid}&cclose=*`)).status).toBe(200);
  expect((await server.ask(`/?cid=${joined.cid}`)).status).toBe(503);
});

test("http-tcp carries the same bins in acknowledged chunks", async () => {
  const opened = await server.ask(`/made/RPCL.j2k?cnew=http-tcp,http&${WHOLE}`);
  expect([opened.body.length, opened.headers["jpip-cnew"].split(",").slice(2)]).toEqual([
    0,
    ["transport=http-tcp", `auxport=${new URL(server.url).port}`],
  ]);
  const received = await server.attach(`${opened.cid}\r\n\r\n`);
  expect(await eventually("the response ends", () => received().reason)).toBe(1);
  expect(binsOf(received().messages)).toEqual(binsOf((await server.ask(`/made/RPCL.j2k?${WHOLE}`)).messages));
});

test("closing an http-tcp channel amid its response leaves the session's other channels working", async () => {
  const { cid } = await server.ask("/made/RPCL.j2k?cnew=http");
  const unread = await server.ask(`/?cid=${cid}&cnew=http-tcp&${WHOLE}`);
  await server.ask(`/?cclose=${unread.cid}`);
  const { messages } = await server.ask(`/?cid=${cid}&${WHOLE}`);
  expect(messages.filter(({ kind }) => kind === TILE_HEADER)).toHaveLength(6);
});

test("a new file needs no restart, and a changed one gets a new target id", async () => {
  copyFileSync(made("RPCL.j2k"), made("new one.j2k"));
  const path = "/made/new%20one.j2k?cnew=http&tid=0";
  const before = await eventually("it is served", () =>
    server.ask(path).then((reply) => reply.status === 200 && reply),
  );
  copyFileSync(made("lossy.j2k"), made("new one.j2k"));
  expect((await server.ask(`/jpip?cid=${before.cid}`)).status).toBe(503);
  const after = await eventually("it is served again", async () => (await server.ask(path)).headers["jpip-tid"]);
  expect(after).not.toBe(before.headers["jpip-tid"]);
  const posted = await fetch(`${server.url}/jpip`, { method: "POST", body: "target=made/new+one.j2k" });
  expect(posted.headers.get("jpip-tid")).toBe(after);
});

test("mistakes get the protocol's errors, in plain text with no path of the server's", async () => {
  const malformed = [
    "fsiz=1",
    "fsiz=1,1,up",
    "roff=-1,0",
    "len=x",
    "comps=3-1",
    "model=Q1",
    "metareq=xml_",
    "cclose=*",
  ];
  for (const [path, status] of [
    ...malformed.map((field) => [`/made/RPCL.j2k?${field}`, 400]),
    ["/made/%ff", 400],
    ["/made/none.j2k", 404],
    ["/none/RPCL.j2k", 404],
    ["/made/../made/RPCL.j2k", 404],
    ["/jpip?target=made/..%2F..%2F0/config.xml", 404],
    ["/made/RPCL.j2k?type=raw", 415],
    ["/made/RPCL.j2k?subtarget=0-9", 501],
    ["/made/RPCL.j2k?pref=fullwindow/r", 501],
    ["/jpip?cid=1234", 503],
  ]) {
    const { status: got, headers, body } = await server.ask(path);
    expect([got, headers["content-type"], body.includes(folder)], path).toEqual([
      status,
      "text/plain; charset=utf-8",
      false,
    ]);
  }
  expect(server.output).not.toMatch(/error/);
});
