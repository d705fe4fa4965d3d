import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from "node:http";
import type { Current } from "../render/answers.js";
import type { Engine } from "../render/engine.js";
import { protocolOf, Traffic } from "./traffic.js";

const MOST_URLS = 50_000;
const LONGEST_URL = 1024;

interface HotAnswer {
  readonly key: string;
  readonly protocol: string;
  /** Names and values by turns, the content's own last. */
  readonly headers: string[];
}

/**
 * Repeats cached answers by their URL, ahead of routing and parsing. It knows only public answers, and forgets all of
 * them with each new edition. The standalone server alone has it: in a host application, the host's hooks must run.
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
    this.byUrl.set(url, {
      key,
      protocol: protocolOf(url),
      headers: Object.entries({ ...sent, "content-length": length })
        .flat()
        .map(String),
    });
  }

  /** Returns false if the request must take the usual way. */
  answer(request: IncomingMessage, response: ServerResponse): boolean {
    const hot = this.validFor === this.engine.current ? this.byUrl.get(request.url as string) : undefined;
    if (!hot || request.method !== "GET" || request.headers["if-none-match"] !== undefined) return false;
    const body = this.validFor?.responses?.recall(hot.key);
    if (!body) return false;
    response.writeHead(200, hot.headers).end(body);
    this.traffic.recordRepeat(request, hot.protocol, body.length);
    return true;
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
