// A JPIP client's side of things, written from the protocol and sharing no code with the server.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { get } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { afterAll } from "vitest";
import { short } from "../../formats/jpeg2000/rewrite.js";
import { BIN, run } from "../../support/programs.js";
import { eventually } from "../../support/server.js";

export const [PRECINCT, TILE_HEADER, TILE, MAIN_HEADER, METADATA] = [0, 2, 4, 6, 8];

/** The messages of one response, and the reason of its EOR, if that has come. */
export function parseStream(bytes) {
  const messages: { kind: number; id: number; offset: number; data: Buffer; isLast: boolean }[] = [];
  let [at, kind] = [0, -1];
  const vbas = (mask = 127) => {
    let value = bytes[at] & mask;
    while (bytes[at++] & 128) value = value * 128 + (bytes[at] & 127);
    return value;
  };
  while (at < bytes.length && bytes[at] !== 0) {
    const first = bytes[at];
    const id = vbas(15);
    if (first & 64) kind = vbas();
    if ((first & 96) === 96) vbas();
    const [offset, length] = [vbas(), vbas()];
    messages.push({ kind, id, offset, data: bytes.subarray(at, at + length), isLast: !!(first & 16) });
    at += length;
  }
  return { messages, reason: at + 3 <= bytes.length ? bytes[at + 1] : undefined };
}

/** Joins messages into bins. Throws if a byte comes twice or out of order. */
export function binsOf(messages) {
  const bins = new Map();
  for (const { kind, id, offset, data, isLast } of messages) {
    const bin = bins.get(`${kind}/${id}`) ?? { kind, id, data: Buffer.alloc(0) };
    if (bin.isLast || offset !== bin.data.length) throw new Error(`bin ${kind}/${id} came again at ${offset}`);
    bins.set(`${kind}/${id}`, { kind, id, isLast, data: Buffer.concat([bin.data, data]) });
  }
  return bins;
}

let made = 0;

/** OpenJPEG's codestream from a stream. */
export async function transcoded(folder, stream) {
  const [input, output] = ["jpt", "j2k"].map((ending) => join(folder, `stream-${made++}.${ending}`));
  writeFileSync(input, stream);
  await run("opj_jpip_transcode", input, output);
  return output;
}

/** opj_jpip_transcode takes a JPP stream only with one message a bin, whole tile-part headers, and RPCL. */
export function forTranscoder(messages) {
  const vbas = (value) => [28, 21, 14, 7, 0].map((shift) => ((value >>> shift) & 127) | (shift ? 128 : 0));
  const parts = [...binsOf(messages).values()].map(({ kind, id, data, isLast }) => {
    let body = Buffer.from(data);
    if (kind === MAIN_HEADER) {
      let at = 2;
      while (body.readUInt16BE(at) !== 0xff52) at += 2 + body.readUInt16BE(at + 2);
      body[at + 5] = 2;
    }
    if (kind === TILE_HEADER) body = Buffer.concat([...[10, id, 0, 0, 1].map(short), data, short(0xff93)]);
    return Buffer.concat([Buffer.from([isLast ? 0xf0 : 0xe0, ...vbas(id), kind, 0, 0, ...vbas(body.length)]), body]);
  });
  return Buffer.concat(parts);
}

export class Jpip {
  url = "";
  output = "";
  child;

  /** The path goes as it is written. */
  async ask(path, headers = {}) {
    const { hostname, port } = new URL(this.url);
    const [response] = await once(get({ hostname, port, path, headers, agent: false }), "response");
    const body = Buffer.concat(await response.toArray());
    const stream = response.headers["content-type"]?.startsWith("image/") ? parseStream(body) : undefined;
    const cid = /cid=(\w+)/.exec(response.headers["jpip-cnew"])?.[1];
    return { status: response.statusCode, headers: response.headers, raw: response.rawHeaders, body, cid, ...stream };
  }

  async socket() {
    const socket = connect(Number(new URL(this.url).port), "127.0.0.1").on("error", () => {});
    await once(socket, "connect");
    return socket;
  }

  /** Makes an http-tcp connection that acknowledges each chunk. Returns what parses all that has come. */
  async attach(greeting) {
    const socket = await this.socket();
    let [pending, stream] = [Buffer.alloc(0), Buffer.alloc(0)];
    socket.write(greeting);
    socket.on("data", (bytes) => {
      pending = Buffer.concat([pending, bytes]);
      while (pending.length >= 8 && pending.length >= pending.readUInt16BE()) {
        stream = Buffer.concat([stream, pending.subarray(8, pending.readUInt16BE())]);
        socket.write(pending.subarray(0, 8));
        pending = pending.subarray(pending.readUInt16BE());
      }
    });
    return () => parseStream(stream);
  }

  async records() {
    return JSON.parse(String((await this.ask("/admin")).body));
  }

  async stop() {
    this.child.kill();
    return (await once(this.child, "exit"))[0];
  }
}

/** Call at the top of a test file. Returns a starter of servers on free loopback ports, which stop after its tests. */
export function jpipServers(makeFolder) {
  const started: Jpip[] = [];
  afterAll(() => {
    for (const server of started) server.child.kill("SIGKILL");
  });
  return async (target, options = "", command = "jpip", env = {}) => {
    const server = new Jpip();
    started.push(server);
    const words = [command, target, "--port", "0", "--cache", makeFolder(), ...options.split(" ").filter(Boolean)];
    server.child = spawn(process.execPath, [BIN, ...words], { env: { ...process.env, ...env } });
    for (const stream of [server.child.stdout, server.child.stderr])
      stream.on("data", (text) => (server.output += text));
    server.url = await eventually("the server listens", () => {
      if (server.child.exitCode !== null) throw new Error(`the server ended: ${server.output}`);
      return /serving JPIP at (http:\S+)\//.exec(server.output)?.[1];
    });
    return server;
  };
}
