import { setTimeout as sleep } from "node:timers/promises";
import { LRUCache } from "lru-cache";
import { hasCode, isOutOfHandles, outOfHandles, SkyquiltError, systemCode } from "../../base/errors.js";
import { CancelledError } from "./cancellation.js";
import { type Fetched, type Headers, request, type Wanted } from "./request.js";

const ATTEMPTS = 4;
/** A server that asks us to slow down is working, and worth a longer wait. */
const THROTTLED_ATTEMPTS = 6;
const FIRST_PAUSE_MS = 100;
/** No further attempt starts after this long. */
const PATIENCE_MS = 10_000;
/** A URL that has failed every attempt is left alone for this long, so that its other reads fail at once. */
const REST_MS = 2000;
const LONGEST_REST_MS = 60_000;
/** Once so many URLs have failed with no answer between, each request gets one attempt, so that many files fail quickly. */
const FAILURES_OF_AN_OUTAGE = 8;

interface Server {
  answeredAt: number;
  /** The URLs that have failed since then. */
  readonly failed: Set<string>;
}

const resting = new LRUCache<string, SkyquiltError>({ max: 4096, ttl: REST_MS });
const servers = new LRUCache<string, Server>({ max: 256, ttl: PATIENCE_MS });

/**
 * A GET, tried again with growing pauses. The headers are made anew for each attempt, because a signature has a date.
 * No message names the URL, which may hold a credential.
 */
export async function fetchPatiently(url: URL, headers: () => Headers, wanted: Wanted): Promise<Fetched> {
  const rest = resting.get(url.href);
  if (rest) throw rest;
  const began = performance.now();
  for (let attempt = 1; ; attempt++) {
    const { fetched, failure } = await tryOnce(url, headers(), wanted);
    const server = servers.get(url.origin) ?? { answeredAt: 0, failed: new Set() };
    servers.set(url.origin, server);
    if (fetched && !failure) {
      server.answeredAt = performance.now();
      server.failed.clear();
      return fetched;
    }
    const asked = retryAfterMs(fetched?.headers["retry-after"]);
    const pause =
      Math.max(asked, FIRST_PAUSE_MS * 2 ** (attempt - 1)) + Math.random() * FIRST_PAUSE_MS * 2 ** (attempt - 2);
    const isOut = server.failed.size >= FAILURES_OF_AN_OUTAGE;
    const attempts = isOut ? 1 : fetched?.status === 503 || fetched?.status === 429 ? THROTTLED_ATTEMPTS : ATTEMPTS;
    if (attempt >= attempts || performance.now() + pause - began > PATIENCE_MS) {
      const error = new SkyquiltError("io", `its server keeps failing, last with ${failure}`);
      resting.set(url.href, error, { ttl: Math.min(LONGEST_REST_MS, Math.max(REST_MS, Math.ceil(asked))) });
      if (!isOut && server.answeredAt < began) server.failed.add(url.href);
      throw error;
    }
    // Once aborted, the next attempt fails at once.
    await sleep(pause, undefined, { signal: wanted.signal }).catch(() => {});
  }
}

/** `failure` is one that may pass. */
async function tryOnce(url: URL, headers: Headers, wanted: Wanted): Promise<{ fetched?: Fetched; failure?: string }> {
  try {
    const fetched = await request(url, headers, wanted);
    const { status } = fetched;
    return { fetched, failure: status >= 500 || status === 429 || status === 408 ? `status ${status}` : undefined };
  } catch (error) {
    if (wanted.signal?.aborted) throw new CancelledError();
    if (hasCode(error, "io")) throw error;
    if (isOutOfHandles(error)) throw outOfHandles();
    return { failure: systemCode(error) ?? "a broken answer" };
  }
}

/** The header gives seconds or a date. */
function retryAfterMs(header = ""): number {
  return (/^\d+$/.test(header) ? 1000 * Number(header) : Date.parse(header) - Date.now()) || 0;
}
