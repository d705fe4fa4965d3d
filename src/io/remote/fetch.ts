import { Agent, request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from "node:http";
import { request as httpsRequest, Agent as SecureAgent } from "node:https";
import { setTimeout as sleep } from "node:timers/promises";
import { hasCode, isOutOfHandles, outOfHandles, SkyquiltError, systemCode } from "../../base/errors.js";

const ATTEMPTS = 4;
const FIRST_PAUSE_MS = 100;
const SILENCE_MS = 8000;
/** No further attempt starts after this long. */
const PATIENCE_MS = 10_000;
/** A server that has just failed every attempt is left alone for this long, so that a map of many files fails quickly. */
const REST_MS = 2000;
const MOST_REDIRECTS = 5;
const LONGEST_REFUSAL = 16_384;

const kept = { keepAlive: true, maxSockets: 32 };
const agents = { plain: new Agent(kept), secure: new SecureAgent(kept) };
const resting = new Map<string, { until: number; error: SkyquiltError }>();

export interface Fetched {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
}

export interface Wanted {
  readonly url: URL;
  /** Made anew for each attempt, because a signature has a date. */
  headers(): Readonly<Record<string, string>>;
  /** A longer body is refused. */
  readonly mostBytes: number;
  readonly signal?: AbortSignal;
}

/** A GET, tried again with growing pauses. No message names the URL, which may hold a credential. */
export async function fetchPatiently(wanted: Wanted): Promise<Fetched> {
  const { origin } = wanted.url;
  const rest = resting.get(origin);
  if (rest && performance.now() < rest.until) throw rest.error;
  const began = performance.now();
  for (let attempt = 1; ; attempt++) {
    let failure: string;
    try {
      const fetched = await follow(wanted.url, wanted.headers(), wanted, MOST_REDIRECTS);
      if (fetched.status < 500 && fetched.status !== 429 && fetched.status !== 408) return fetched;
      failure = `status ${fetched.status}`;
    } catch (error) {
      if (wanted.signal?.aborted) throw new SkyquiltError("io", "its request was cancelled");
      if (hasCode(error, "unsupported", "io")) throw error;
      if (isOutOfHandles(error)) throw outOfHandles();
      failure = systemCode(error) ?? "a broken answer";
    }
    if (attempt === ATTEMPTS || performance.now() - began > PATIENCE_MS) {
      const error = new SkyquiltError("io", `its server failed ${attempt} times, last with ${failure}`);
      resting.set(origin, { until: performance.now() + REST_MS, error });
      throw error;
    }
    const pause = FIRST_PAUSE_MS * 2 ** (attempt - 1) * (1 + Math.random() / 2);
    // Once aborted, the next attempt fails at once.
    await sleep(pause, undefined, { signal: wanted.signal }).catch(() => {});
  }
}

async function follow(
  url: URL,
  headers: Readonly<Record<string, string>>,
  wanted: Wanted,
  redirectsLeft: number,
): Promise<Fetched> {
  const response = await send(url, headers, wanted.signal);
  const { statusCode: status = 0, headers: received } = response;
  if (status === 200 && headers.range) {
    response.destroy();
    throw new SkyquiltError("unsupported", "its server ignores Range requests, so it cannot be read in parts");
  }
  const body = await collect(response, status < 300 ? wanted.mostBytes : LONGEST_REFUSAL);
  // A signature holds for one address, and must not be handed to another.
  if (status >= 300 && status < 400 && received.location && redirectsLeft > 0 && !headers.Authorization) {
    return follow(new URL(received.location, url), headers, wanted, redirectsLeft - 1);
  }
  return { status, headers: received, body };
}

function send(url: URL, headers: Readonly<Record<string, string>>, signal?: AbortSignal): Promise<IncomingMessage> {
  const [request, agent] = url.protocol === "https:" ? [httpsRequest, agents.secure] : [httpRequest, agents.plain];
  return new Promise((resolve, reject) => {
    const sent = request(url, { headers, agent, signal, timeout: SILENCE_MS }, resolve).on("error", reject);
    sent.on("timeout", () => sent.destroy(Object.assign(new Error("timed out"), { code: "ETIMEDOUT" }))).end();
  });
}

async function collect(response: IncomingMessage, mostBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of response) {
    length += chunk.length;
    if (length <= mostBytes) chunks.push(chunk);
    else if ((response.statusCode ?? 0) < 300) throw new SkyquiltError("io", "its server sent more than was asked for");
    else break;
  }
  return chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
}
