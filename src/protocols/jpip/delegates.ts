import { Agent, type IncomingMessage, request as send } from "node:http";
import { pipeline } from "node:stream/promises";
import { LRUCache } from "lru-cache";
import { messageOf, SkyquiltError, systemCode } from "../../base/errors.js";
import type { Log } from "../../base/log.js";
import type { Delegate, JpipSettings } from "../../config/settings/jpip.js";
import type { Exchange } from "./exchange.js";
import type { JpipRequest } from "./request.js";
import { type Turns, toMs } from "./waiting.js";

/** Marks a request that was passed on, so that two servers that name each other do not pass it back. */
const PASSED_ON = "jpip-delegated";
const HOP_HEADERS = /^(connection|keep-alive|transfer-encoding|upgrade|te|host|date|expect)$/i;
const MOST_CHANNELS = 100_000;
const CONNECT_SECONDS = 3;
const LONGEST_URL_QUERY = 4000;
const FULL = 503;

/** Passes new sessions to other servers, each in turn until it has had its share. */
export class Delegates {
  private readonly settings: JpipSettings;
  private readonly openings: Turns;
  private readonly log: Log;
  private readonly agent: Agent = new Agent();
  private readonly owners: LRUCache<string, Delegate>;
  private readonly rota: readonly Delegate[];
  private next = 0;

  constructor(settings: JpipSettings, openings: Turns, log: Log) {
    this.settings = settings;
    this.openings = openings;
    this.log = log;
    const { delegates, time } = settings;
    this.owners = new LRUCache({ maxSize: MOST_CHANNELS, sizeCalculation: () => 1, ttl: toMs(time) });
    const rounds = Math.max(0, ...delegates.map(({ share }) => share));
    this.rota = Array.from({ length: rounds }, (_, round) => delegates.filter(({ share }) => share > round)).flat();
  }

  /** Returns false if the request is this server's to answer. */
  async relay(exchange: Exchange, query: URLSearchParams, { cid, cclose, cnew }: JpipRequest): Promise<boolean> {
    const channel = cid ?? cclose?.[0];
    const owner = channel === undefined ? undefined : this.owners.get(channel);
    if (owner) {
      const reply = await this.ask(owner, exchange, query);
      if (!reply) throw new SkyquiltError("io", "The server that has this channel does not answer.");
      await this.passBack(owner, reply, exchange);
      return true;
    }
    if (channel !== undefined || !cnew?.some((it) => /^http(-tcp)?$/.test(it)) || exchange.request.headers[PASSED_ON])
      return false;
    const tried = new Set<Delegate>();
    while (tried.size < this.settings.delegates.length) {
      const delegate = this.rota[this.next++ % this.rota.length];
      if (tried.has(delegate)) continue;
      tried.add(delegate);
      const reply = await this.openings.take(() => this.ask(delegate, exchange, query));
      if (reply && reply.statusCode !== FULL) {
        await this.passBack(delegate, reply, exchange);
        return true;
      }
      reply?.destroy();
    }
    return false;
  }

  close(): void {
    this.agent.destroy();
  }

  /** Undefined if it cannot be reached. */
  private ask(
    { host, port }: Delegate,
    exchange: Exchange,
    query: URLSearchParams,
  ): Promise<IncomingMessage | undefined> {
    const { initialTimeout, completionTimeout } = this.settings;
    // Not every server decodes the commas of a list.
    const fields = query.toString().replaceAll("%2C", ",").replaceAll("%2F", "/");
    const isLong = fields.length > LONGEST_URL_QUERY;
    const passed = Object.entries(exchange.request.headers).filter(
      ([name]) => !HOP_HEADERS.test(name) && !name.startsWith("content-"),
    );
    const headers = {
      ...Object.fromEntries(passed),
      [PASSED_ON]: "yes",
      ...(isLong && { "content-type": "application/x-www-form-urlencoded" }),
    };
    const path = `${exchange.path.replace(/[^!-~]/g, encodeURIComponent) || "/"}${isLong ? "" : `?${fields}`}`;
    const timeout = toMs(Math.min(initialTimeout, CONNECT_SECONDS));
    const options = { host: host.replace(/^\[|\]$/g, ""), port, path, headers, timeout, agent: this.agent };
    return new Promise((resolve) => {
      const request = send({ ...options, method: isLong ? "POST" : "GET" }, (reply) => {
        request.setTimeout(toMs(completionTimeout));
        resolve(reply);
      });
      // This takes the place of the first limit once there is a connection.
      request.setTimeout(toMs(initialTimeout));
      request.on("timeout", () => request.destroy(new Error("it took too long")));
      request.on("error", (error) => {
        this.log("warning", `the delegate ${host}:${port} does not answer (${systemCode(error) ?? messageOf(error)})`);
        resolve(undefined);
      });
      request.end(isLong ? fields : undefined);
    });
  }

  private async passBack(delegate: Delegate, reply: IncomingMessage, exchange: Exchange): Promise<void> {
    const headers: Record<string, string> = {};
    for (let at = 0; at < reply.rawHeaders.length; at += 2) {
      const [name, value] = reply.rawHeaders.slice(at, at + 2);
      if (!HOP_HEADERS.test(name)) headers[name] = value;
      const cid = name.toLowerCase() === "jpip-cnew" && /\bcid=([^,]+)/.exec(value)?.[1];
      if (!cid) continue;
      this.owners.set(cid, delegate);
      if (!/\bhost=/.test(value)) headers[name] = `${value},host=${delegate.host},port=${delegate.port}`;
    }
    exchange.writeHead(reply.statusCode ?? 502, headers);
    await pipeline(reply, exchange.response).catch(() => {});
  }
}
