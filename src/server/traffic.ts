import type { IncomingMessage } from "node:http";
import { writeLine } from "../base/log.js";
import { Counter, Histogram } from "../base/prometheus.js";
import type { Engine } from "../engine/engine.js";
import { counter } from "../engine/metrics.js";
import { keysUsedBy } from "../layers/key-use.js";
import { PROTOCOLS } from "../protocols/protocols.js";

const OPERATIONS = /^\/+(healthz|metrics|status)\b/;
/** A character as it is, or percent-encoded any number of times, in either case. */
const spelt = (word: string): string =>
  Array.from(word, (letter) => {
    const codes = [letter, letter.toUpperCase()].map((one) => one.charCodeAt(0).toString(16));
    return `(?:${letter}|%(?:25)*(?:${codes.join("|")}))`;
  }).join("");
const SECRET_PARAMETER = new RegExp(
  `((?:${["key", "token", "passwd", "password"].map(spelt).join("|")})(?:\\+|%(?:20|0[9ad])){0,99}${spelt("=")})[^&]*`,
  "gi",
);
const BUCKET_SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10];
export const HISTORY_SECONDS = 300;

export type RequestLine = Pick<IncomingMessage, "socket" | "method" | "url">;

/** The requests that ended in one second. */
export interface Second {
  readonly at: number;
  requests: number;
  failures: number;
  totalMs: number;
  worstMs: number;
}

/** What has been asked with the keys of one name, since the start. */
export interface KeyUse {
  requests: number;
  refused: number;
  bytes: number;
  lastAt: number;
}

const ofEngine = new WeakMap<Engine, Traffic>();

/** Records each answered request: in the metrics, in the status page's history, and in the access log. */
export class Traffic {
  readonly keys: Map<string, KeyUse> = new Map();
  private readonly keyRequests: Counter;
  private readonly keyBytes: Counter;
  private readonly engine: Engine;
  private readonly requests: Counter;
  private readonly latency: Histogram;
  /** By protocol, until the metrics are next read. */
  private readonly repeats: Map<string, number> = new Map();
  private readonly seconds: Second[] = [];

  private constructor(engine: Engine) {
    this.engine = engine;
    const registers = [engine.metrics.registry];
    const { repeats } = this;
    this.requests = new Counter({
      name: "skyquilt_requests_total",
      help: "Requests that were answered.",
      labelNames: ["protocol", "status"],
      registers,
      collect() {
        for (const [protocol, count] of repeats) this.inc({ protocol, status: 200 }, count);
        repeats.clear();
      },
    });
    // Names of keys are as private as those of catalogs.
    const { catalogRegistry } = engine.metrics;
    this.keyRequests = counter(catalogRegistry, "key_requests_total", "Requests that used a key.", ["key", "status"]);
    this.keyBytes = counter(catalogRegistry, "key_bytes_total", "Bytes sent in answer to those.", ["key"]);
    this.latency = new Histogram({
      name: "skyquilt_request_seconds",
      help: "Time from a request to the end of its answer, except for tiles repeated from memory.",
      labelNames: ["protocol"],
      buckets: BUCKET_SECONDS,
      registers,
    });
  }

  static of(engine: Engine): Traffic {
    const traffic = ofEngine.get(engine) ?? new Traffic(engine);
    ofEngine.set(engine, traffic);
    return traffic;
  }

  /** `route` is the request's URL without the service's prefix. */
  record(request: RequestLine, route: string, status: number, bytes: number, ms: number): void {
    const protocol = protocolOf(route);
    this.requests.inc({ protocol, status });
    this.latency.observe({ protocol }, ms / 1000);
    if (protocol !== "operations") this.addToHistory(status, ms);
    const keys = keysUsedBy(request);
    for (const key of keys) {
      this.keyRequests.inc({ key, status });
      this.keyBytes.inc({ key }, bytes);
      const use = this.keys.get(key) ?? { requests: 0, refused: 0, bytes: 0 };
      const refused = use.refused + Number(status === 403 || status === 429);
      this.keys.set(key, { requests: use.requests + 1, refused, bytes: use.bytes + bytes, lastAt: Date.now() });
    }
    this.logAccess(request, status, bytes, ms, keys.join() || undefined);
  }

  /** For an answer repeated by its URL, which is not timed: timing it would be a good part of its cost. */
  recordRepeat(request: RequestLine, protocol: string, bytes: number): void {
    this.repeats.set(protocol, (this.repeats.get(protocol) ?? 0) + 1);
    this.addToHistory(200, 0);
    this.logAccess(request, 200, bytes, 0);
  }

  private logAccess(request: RequestLine, status: number, bytes: number, ms: number, key?: string): void {
    const { access, format } = this.engine.state.settings.log;
    if (!access) return;
    const fields = {
      client: request.socket.remoteAddress,
      method: request.method,
      url: withoutKeys(request.url ?? ""),
      status,
      bytes,
      ms: Math.round(ms * 10) / 10,
      key,
    };
    writeLine(
      process.stdout,
      format,
      fields,
      `${fields.client} ${fields.method} ${fields.url} ${status} ${bytes} B ${fields.ms} ms${key ? ` key ${JSON.stringify(key)}` : ""}`,
    );
  }

  /** Each of the last whole seconds, oldest first. */
  history(): Second[] {
    const first = Math.floor(Date.now() / 1000) - HISTORY_SECONDS;
    const byTime = new Map(this.seconds.map((second) => [second.at, second]));
    return Array.from({ length: HISTORY_SECONDS }, (_, i) => byTime.get(first + i) ?? quietSecond(first + i));
  }

  private addToHistory(status: number, ms: number): void {
    const at = Math.floor(Date.now() / 1000);
    if (this.seconds.at(-1)?.at !== at && this.seconds.push(quietSecond(at)) > HISTORY_SECONDS + 1)
      this.seconds.shift();
    const second = this.seconds[this.seconds.length - 1];
    second.requests++;
    second.failures += Number(status >= 500);
    second.totalMs += ms;
    second.worstMs = Math.max(second.worstMs, ms);
  }
}

export function protocolOf(route: string): string {
  return PROTOCOLS.find(({ paths }) => paths?.test(route))?.name ?? (OPERATIONS.test(route) ? "operations" : "other");
}

function quietSecond(at: number): Second {
  return { at, requests: 0, failures: 0, totalMs: 0, worstMs: 0 };
}

/**
 * A key can be a pair in a hierarchical URL, or a parameter under any spelling of its name. Clients also mangle the
 * marks around it, as in `&amp;key=` and `%3Fkey%3D`: such a key opens nothing, but is still the real one.
 */
export function withoutKeys(url: string): string {
  return url.replace(SECRET_PARAMETER, "$1***").replace(/(\/cmd\/.*\/(?:key|token)\/)[^/?]*/i, "$1***");
}
