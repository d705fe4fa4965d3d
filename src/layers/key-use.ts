// Which key each request used, and how much each key may still ask.
import { SkyquiltError } from "../base/errors.js";
import type { CatalogSettings } from "../config/settings/tables.js";
import { type Credentials, hasExpired, type Key, matchingKeys } from "./access.js";

const MINUTE_MS = 60_000;

/** By a key's digest, so that an edit to the config resets nothing: when its allowance will be whole again. */
const wholeAt = new Map<string, number>();
const used = new WeakMap<object, Map<string, Key>>();

export class RateLimited extends SkyquiltError {
  readonly seconds: number;

  constructor(most: number, seconds: number) {
    super("overloaded", `The key allows ${most} requests a minute; try again in ${seconds} s.`);
    this.seconds = seconds;
  }
}

/** Counts a request once against each key that it uses for these catalogs, and throws if one is over its limit. */
export function useKeys(request: object, catalogs: readonly CatalogSettings[], credentials: Credentials): void {
  const own = used.get(request) ?? new Map<string, Key>();
  used.set(request, own);
  for (const catalog of catalogs) {
    const matching = matchingKeys(catalog, credentials);
    const key = matching.find((one) => !hasExpired(one)) ?? matching[0];
    const digest = key?.env ?? key?.text;
    if (!digest || own.has(digest)) continue;
    own.set(digest, key);
    const { requestsPerMinute: most } = key;
    if (!most || hasExpired(key)) continue;
    const now = performance.now();
    const next = Math.max(now, wholeAt.get(digest) ?? 0) + MINUTE_MS / most;
    const early = next - now - MINUTE_MS;
    if (early > 0.001) throw new RateLimited(most, Math.ceil(early / 1000));
    wholeAt.set(digest, next);
  }
}

export function nameOfKey({ name }: Key): string {
  return name ?? "(unnamed)";
}

export function keysUsedBy(request: object): string[] {
  return [...new Set(Array.from(used.get(request)?.values() ?? [], nameOfKey))];
}
