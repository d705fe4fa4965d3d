import { request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from "node:http";
import { request as httpsRequest } from "node:https";
import { SkyquiltError } from "../../base/errors.js";
import { packageVersion } from "../../base/package-files.js";
import { agentFor, identityCheckFor } from "./agents.js";

const SILENCE_MS = 8000;
/** Silence is timed only on a connection, so this bounds the wait for a free one, or for a proxy's tunnel. */
const CONNECTION_MS = 30_000;
const MOST_REDIRECTS = 5;
const LONGEST_REFUSAL = 16_384;
const LARGEST_WHOLE = 2 ** 25;

let userAgent: string | undefined;

export type Headers = Readonly<Record<string, string>>;

export interface Fetched {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
  /** Where the answer came from, after any redirects. */
  readonly url: URL;
}

export interface Wanted {
  /** The first byte and the last. The whole object is taken in their place, if it reaches no further. */
  readonly range?: readonly [first: number, last: number];
  /** Without a range. A longer body is refused. */
  readonly mostBytes?: number;
  readonly signal?: AbortSignal;
  /** JSON, which makes the request a POST. */
  readonly body?: string;
  /** A redirect that fails this test is the answer. */
  readonly mayFollow?: (url: URL) => boolean;
}

/** One attempt at a request, with its redirects. */
export async function request(
  url: URL,
  headers: Headers,
  wanted: Wanted,
  redirectsLeft: number = MOST_REDIRECTS,
): Promise<Fetched> {
  const response = await send(url, headers, wanted);
  const { statusCode: status = 0, headers: received } = response;
  const body = await collect(response, wanted);
  // A signature holds for one address, and must not be handed to another.
  if (status >= 300 && status < 400 && received.location && redirectsLeft > 0 && !headers.Authorization) {
    const next = new URL(received.location, url);
    if (wanted.mayFollow?.(next) ?? true)
      return request(next, headers, status === 303 ? { ...wanted, body: undefined } : wanted, redirectsLeft - 1);
  }
  return { status, headers: received, body, url };
}

async function send(url: URL, given: Headers, { range, signal, body }: Wanted): Promise<IncomingMessage> {
  userAgent ??= `Skyquilt/${packageVersion()}`;
  const headers = {
    ...given,
    "user-agent": userAgent,
    ...(range && { range: `bytes=${range[0]}-${range[1]}` }),
    ...(body && { "content-type": "application/json" }),
  };
  const options = {
    method: body ? "POST" : "GET",
    headers,
    agent: await agentFor(url),
    signal,
    timeout: SILENCE_MS,
    ...identityCheckFor(url),
  };
  signal?.throwIfAborted();
  return new Promise((resolve, reject) => {
    const sent = (url.protocol === "https:" ? httpsRequest : httpRequest)(url, options, resolve);
    const giveUp = (): void => {
      const error = Object.assign(new Error("timed out"), { code: "ETIMEDOUT" });
      // A request that has no connection yet reports nothing when it is destroyed.
      reject(error);
      sent.destroy(error);
    };
    const timer = setTimeout(giveUp, CONNECTION_MS).unref();
    sent
      .on("socket", () => clearTimeout(timer))
      .on("timeout", giveUp)
      .on("error", reject)
      .end(body);
  });
}

async function collect(response: IncomingMessage, { range, mostBytes = 0 }: Wanted): Promise<Buffer> {
  const { statusCode: status = 0, headers } = response;
  const isWhole = !!range && !headers["content-range"];
  const most = !range ? mostBytes : isWhole ? Math.min(range[1] + 1, LARGEST_WHOLE) : range[1] + 1 - range[0];
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of response) {
    length += chunk.length;
    if (status >= 300 && length > LONGEST_REFUSAL) break;
    if (status < 300 && Math.max(length, Number(headers["content-length"] ?? 0)) > most) {
      const cause = isWhole ? "ignores Range requests, so it cannot be read in parts" : "sent more than was asked for";
      throw new SkyquiltError("io", `its server ${cause}`);
    }
    chunks.push(chunk);
  }
  return chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
}
