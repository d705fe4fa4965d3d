import { type IncomingMessage, type ServerResponse, STATUS_CODES } from "node:http";
import { badArgument, messageOf, SkyquiltError } from "../../base/errors.js";
import { printable } from "../../base/log.js";
import type { Target } from "./planner/tasks.js";
import { Refusal, statusOf } from "./refusal.js";

export type Headers = Readonly<Record<string, string | number>>;

const LONGEST_FORM = 256 * 1024;
const SECRETS = /^(authorization|proxy-authorization|cookie|referer|x-api-key)$/i;
const SECRET_FIELDS = /([?&](?:passwd|key)=)[^&]*/gi;
const EXPOSED = ["tid", "cnew", "qid", "fsiz", "roff", "rsiz", "layers", "comps"].map((name) => `JPIP-${name}`);

export const COMMON_HEADERS: Headers = {
  "Cache-Control": "no-cache",
  "Access-Control-Allow-Origin": "*",
  "Access-Control-Expose-Headers": EXPOSED.join(", "),
};

export function headersFor({ isRestricted, tid }: Target): Headers {
  return { ...COMMON_HEADERS, ...(isRestricted && { "Cache-Control": "private, no-cache" }), "JPIP-tid": tid };
}

/** One HTTP request and its reply. */
export class Exchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  /** As it was written: nothing here resolves a `..`. */
  readonly path: string;
  private readonly search: string;
  private readonly record: ((lines: string[]) => void) | undefined;

  constructor(request: IncomingMessage, response: ServerResponse, record?: (lines: string[]) => void) {
    this.request = request;
    this.response = response;
    this.record = record;
    const [path, ...rest] = (request.url ?? "").replace(/^[a-z]+:\/\/[^/?]*/i, "").split("?");
    this.path = path;
    this.search = rest.join("?");
    const { method, url = "", httpVersion, headers } = request;
    this.recordHead(`${method} ${url.replace(SECRET_FIELDS, "$1…")} HTTP/${httpVersion}`, headers);
  }

  get address(): string {
    return this.request.socket.remoteAddress ?? "";
  }

  decodedPath(): string {
    try {
      return decodeURIComponent(this.path);
    } catch {
      throw badArgument("the path", this.path, "percent-encoded UTF-8");
    }
  }

  /** From the URL, and from the body of a POST. */
  async readQuery(): Promise<URLSearchParams> {
    if (this.request.method !== "POST") return new URLSearchParams(this.search);
    let form = "";
    for await (const text of this.request.setEncoding("utf8").iterator({ destroyOnReturn: false })) {
      form += text;
      if (form.length <= LONGEST_FORM) continue;
      this.response.shouldKeepAlive = false;
      throw new Refusal(413, `A request may have at most ${LONGEST_FORM} bytes.`);
    }
    return new URLSearchParams(`${this.search}&${form.trim()}`);
  }

  writeHead(status: number, headers: Headers): void {
    this.recordHead(`HTTP/1.1 ${status} ${STATUS_CODES[status]}`, headers);
    this.response.writeHead(status, headers);
  }

  send(status: number, headers: Headers, body: string | Buffer = ""): void {
    this.writeHead(status, { ...headers, "Content-Length": Buffer.byteLength(body) });
    this.response.end(body);
  }

  /** A reply that has begun can only be broken off. */
  fail(error: unknown): void {
    if (this.response.headersSent) {
      if (!this.response.writableFinished) this.response.destroy();
      return;
    }
    const status = statusOf(error);
    const message = error instanceof SkyquiltError && status !== 500 ? messageOf(error) : "The server has met a fault.";
    if (status === 401) this.response.setHeader("WWW-Authenticate", 'Basic realm="Skyquilt JPIP", charset="UTF-8"');
    const plain = { "Content-Type": "text/plain; charset=utf-8", "X-Content-Type-Options": "nosniff" };
    this.send(status, { ...COMMON_HEADERS, ...plain }, `${printable(message)}\n`);
  }

  private recordHead(first: string, headers: object): void {
    if (!this.record) return;
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${SECRETS.test(name) ? "…" : value}`);
    this.record([first, ...lines].map(printable));
  }
}
