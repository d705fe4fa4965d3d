import { isIP } from "node:net";
import type { Redis } from "ioredis";
import { messageOf, systemCode } from "../base/errors.js";
import type { Log } from "../base/log.js";
import { requireLibrary } from "../base/require-library.js";
import { Entry } from "./entry.js";
import { LARGEST_ANSWER, type ResponseResult } from "./response-cache.js";

/** Waiting longer than this for an answer would cost more than drawing it. */
const ANSWER_MS = 250;
const RECONNECT_MS = 500;
/** An answer that is unlikely to be asked for again is kept no longer than this. */
const BRIEF_SECONDS = 600;

const REFUSAL_EVERY_MS = 600_000;
const CLUSTER = "it is part of a cluster, which is not supported; give the URL of a single server";
const REFUSALS: ReadonlyMap<string, string> = new Map([
  ["OOM", "it is full; set its maxmemory-policy to allkeys-lru"],
  ["READONLY", "it is a replica; give the URL of its primary"],
  ...["MOVED", "ASK", "CLUSTERDOWN"].map((code) => [code, CLUSTER] as const),
]);

export interface SharedCacheSettings {
  readonly url: string;
  readonly hours: number;
}

/** Encoded answers that several nodes share through Redis or Valkey. Whatever goes wrong there is a miss. */
export class SharedCache {
  private readonly client: Redis;
  private readonly seconds: number;
  private readonly log: Log;
  private readonly count: (result: ResponseResult) => void;
  private isDown = false;
  private lastRefusal: number = -Infinity;

  constructor({ url, hours }: SharedCacheSettings, log: Log, count: (result: ResponseResult) => void) {
    this.seconds = Math.ceil(hours * 3600);
    this.log = log;
    this.count = count;
    const Client: typeof Redis = requireLibrary("ioredis");
    const { protocol, hostname, href } = new URL(url.replace(/^valkey/i, "redis"));
    const host = hostname.replace(/^\[|\]$/g, "");
    this.client = new Client(href, {
      ...(protocol === "rediss:" && { tls: isIP(host) ? {} : { servername: host } }),
      // A connection that stalls is dropped, and until the next is ready every command fails at once.
      enableOfflineQueue: false,
      autoResendUnfulfilledCommands: false,
      maxRetriesPerRequest: 0,
      commandTimeout: ANSWER_MS,
      socketTimeout: 4 * ANSWER_MS,
      retryStrategy: () => RECONNECT_MS,
    });
    this.client.on("error", (error) => this.noteState(systemCode(error) ?? messageOf(error)));
    this.client.on("ready", () => this.noteState(undefined));
  }

  async get(key: string): Promise<Buffer | undefined> {
    const stored = await this.client.getBuffer(nameOf(key)).catch(() => null);
    const body = stored ? Entry.unpack(key, stored) : undefined;
    this.count(body ? "hit" : "miss");
    return body;
  }

  offer(key: string, body: Buffer, isLikelyRepeated: boolean): void {
    if (body.length > LARGEST_ANSWER) return;
    using entry = Entry.holding(body);
    const seconds = isLikelyRepeated ? this.seconds : Math.min(this.seconds, BRIEF_SECONDS);
    this.client.set(nameOf(key), Buffer.from(entry.seal(key)), "EX", seconds).then(
      () => this.count("stored"),
      (error) => this.noteRefusal(error),
    );
  }

  /** Writes that are under way are finished first. */
  async close(): Promise<void> {
    await this.client.quit().catch(() => {});
    this.client.disconnect();
  }

  /** A server that is full, a replica or a cluster answers, but does not store. */
  private noteRefusal(error: Error): void {
    if (error.name !== "ReplyError" || performance.now() - this.lastRefusal < REFUSAL_EVERY_MS) return;
    this.lastRefusal = performance.now();
    const [code] = error.message.split(" ");
    this.log(
      "warning",
      `the shared cache refuses to store answers: ${REFUSALS.get(code) ?? error.message.slice(0, 200)}`,
    );
  }

  private noteState(failure: string | undefined): void {
    if (failure && !this.isDown)
      this.log("warning", `the shared cache cannot be used (${failure}); carrying on without it`);
    if (!failure && this.isDown) this.log("info", "the shared cache is in use again");
    this.isDown = failure !== undefined;
  }
}

function nameOf(key: string): string {
  return `skyquilt:${key}`;
}
