import { withoutSecrets } from "../../base/urls.js";
import type { Skipped } from "../../catalog/index/item.js";
import { remedyFor } from "../../catalog/report/remedies.js";
import type { OverviewProgress } from "../../engine/batch/overview-builder.js";
import type { Engine } from "../../engine/engine.js";

import { hasExpired, type Key } from "../../layers/access.js";
import { nameOfKey } from "../../layers/key-use.js";
import { type KeyUse, Traffic } from "../traffic.js";

const MOST_PROBLEMS = 500;

export interface CatalogStatus {
  readonly name: string;
  readonly path: string;
  readonly isScanned: boolean;
  readonly keptBecause?: string;
  readonly files: number;
  readonly skipped: number;
  readonly notOnTheMap: number;
  /** Among `files`. */
  readonly damaged: number;
  /** The first few hundred. */
  readonly problems: readonly { readonly path: string; readonly cause: string; readonly cure: string }[];
  readonly overviews: OverviewProgress;
}

export interface CacheStatus {
  readonly name: string;
  readonly isOn: boolean;
  /** On disk. */
  readonly bytes?: number;
  readonly hits: number;
  readonly misses: number;
}

/** Keys of one name are counted together. */
export interface KeyStatus extends Pick<Key, "expires" | "requestsPerMinute">, Omit<KeyUse, "lastAt"> {
  readonly name: string;
  readonly hasExpired: boolean;
  readonly lastUsed?: string;
}

export interface StatusReport {
  readonly keys: readonly KeyStatus[];
  readonly refusedEdit?: string;
  readonly catalogs: readonly CatalogStatus[];
  readonly disk: { readonly root: string; readonly size: number; readonly used: number };
  readonly caches: readonly CacheStatus[];
  readonly workers: number;
  readonly queued: number;
  /** Undefined where JPIP is off. */
  readonly jpipClients?: readonly object[];
}

export function statusReport(engine: Engine): StatusReport {
  const { settings, scanned } = engine.state;
  const { diskCache } = settings;
  const { budget, metrics } = engine;
  const cache = (name: string, kind: keyof typeof metrics.caches, isOn: boolean): CacheStatus => ({
    name,
    isOn,
    bytes: kind === "shared" ? undefined : budget.usedBy(kind),
    hits: metrics.caches[kind].hit,
    misses: metrics.caches[kind].miss,
  });
  return {
    refusedEdit: engine.refusedEdit,
    keys: keyReport(engine),
    catalogs: settings.catalogs.map(({ name, path }) => {
      const snapshot = scanned.get(name)?.snapshot;
      const damaged = snapshot ? engine.faults.damagedIn(engine.state.catalog(name)) : [];
      const problems: Skipped[] = snapshot ? damaged.concat(snapshot.skipped, snapshot.unplaced) : [];
      return {
        name,
        path: withoutSecrets(path),
        isScanned: !!snapshot,
        keptBecause: engine.state.keptBecause.get(name),
        files: scanned.get(name)?.files.items.length ?? 0,
        skipped: snapshot?.skipped.length ?? 0,
        notOnTheMap: snapshot?.unplaced.length ?? 0,
        damaged: damaged.length,
        problems: problems
          .slice(0, MOST_PROBLEMS)
          .map((file) => ({ path: file.path, cause: file.reason, cure: remedyFor(file.reason) })),
        overviews: engine.overviews.progress(name),
      };
    }),
    disk: { root: diskCache.root, size: budget.size, used: budget.used },
    caches: [
      cache("Image", "image", diskCache.imagePixelCache.enabled),
      cache("Index", "index", diskCache.indexPixelCache.enabled),
      cache("Warp", "warp", diskCache.warpPixelCache.enabled),
      cache("Response", "response", diskCache.responseCache.enabled),
      cache("Shared", "shared", !!diskCache.sharedCache?.enabled),
      cache("Overviews", "overview", true),
    ],
    workers: engine.pool.size,
    queued: engine.queued,
    jpipClients: engine.listJpipClients?.(),
  };
}

function keyReport(engine: Engine): KeyStatus[] {
  const keys = engine.state.settings.catalogs.flatMap(({ access }) => access?.keys ?? []);
  // Of several with one name, one that still works speaks for all.
  const byName = new Map(
    keys.sort((a, b) => Number(hasExpired(b)) - Number(hasExpired(a))).map((key) => [nameOfKey(key), key]),
  );
  return Array.from(byName, ([name, key]) => {
    const { lastAt, ...use } = Traffic.of(engine).keys.get(name) ?? { requests: 0, refused: 0, bytes: 0, lastAt: 0 };
    const { expires, requestsPerMinute } = key;
    return {
      name,
      expires,
      requestsPerMinute,
      hasExpired: hasExpired(key),
      ...use,
      lastUsed: lastAt ? new Date(lastAt).toISOString() : undefined,
    };
  }).sort((a, b) => a.name.localeCompare(b.name));
}
