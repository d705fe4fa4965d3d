import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from "node:http";
import type { Current } from "../engine/answers.js";
import type { Engine } from "../engine/engine.js";
import { protocolOf, type RequestLine, Traffic } from "./traffic.js";

const MOST_URLS = 50_000;
const LONGEST_URL = 1024;

interface HotAnswer {
  readonly key: string;
  readonly protocol: string;
  /** Names and values by turns, for Node's response. */
  readonly headers: string[];
  /** The status line and the same headers, for the socket. */
  readonly head: string;
}

export interface Repeat extends Pick<HotAnswer, "headers" | "head"> {
  readonly body: Buffer;
}

/**
 * Repeats cached answers by their URL, ahead of routing and parsing. It knows only public answers, and forgets all of
 * them with each new state. The standalone server alone has it: in a host application, the host's hooks must run.
 */
export class HotAnswers {
  private readonly engine: Engine;
  private readonly traffic: Traffic;
  private readonly byUrl: Map<string, HotAnswer> = new Map();
  private validFor: Current | undefined;
  private isClosed = false;

  constructor(engine: Engine) {
    this.engine = engine;
    this.traffic = Traffic.of(engine);
  }

  /** `current` is the state that the request was read and answered under. */
  remember(url: string, key: string, sent: OutgoingHttpHeaders, length: number, current: Current): void {
    const dependsOnMore = sent.vary !== undefined || String(sent["cache-control"]).includes("private");
    if (
      this.isClosed ||
      current !== this.engine.current ||
      !current.responses ||
      dependsOnMore ||
      url.length > LONGEST_URL
    )
      return;
    if (this.validFor !== current || this.byUrl.size >= MOST_URLS) this.byUrl.clear();
    this.validFor = current;
    const pairs = Object.entries({ ...sent, "content-length": length });
    this.byUrl.set(url, {
      key,
      protocol: protocolOf(url),
      headers: pairs.flat().map(String),
      head: ["HTTP/1.1 200 OK", ...pairs.map(([name, value]) => `${name}: ${value}`), ""].join("\r\n"),
    });
  }

  /** Returns false if the request must take the usual way. */
  answer(request: IncomingMessage, response: ServerResponse): boolean {
    const hot = request.method === "GET" && request.headers["if-none-match"] === undefined && this.repeat(request);
    if (hot) response.writeHead(200, hot.headers).end(hot.body);
    return !!hot;
  }

  /** For a GET with no condition. The caller must send it, as it is counted here. */
  repeat(request: RequestLine): Repeat | undefined {
    const hot = this.validFor === this.engine.current ? this.byUrl.get(request.url as string) : undefined;
    const body = hot && this.validFor?.responses?.recall(hot.key);
    if (!body) return undefined;
    this.traffic.recordRepeat(request, hot.protocol, body.length);
    return { headers: hot.headers, head: hot.head, body };
  }

  /** A server that is shutting down must see each request, in order to close its connection. */
  close(): void {
    this.isClosed = true;
    this.byUrl.clear();
  }
}

declare module "fastify" {
  interface FastifyInstance {
    hotAnswers?: HotAnswers;
  }
}
