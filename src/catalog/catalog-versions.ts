import type { Log } from "../base/log.js";
import { withoutSecrets } from "../base/urls.js";
import type { StoreHandle } from "../cache/block-store.js";
import type { CatalogSettings, Settings } from "../config/settings/tables.js";
import { findCrs } from "../geo/crs.js";
import { Catalog, type CatalogVersion } from "./catalog.js";
import { imageryOf, scanStamp } from "./imagery-settings.js";
import type { Snapshot } from "./index/snapshot.js";
import { baselineOfConfig } from "./keys/baseline.js";
import type { ReaderSettings, ThreadSettings } from "./prepare-thread.js";
import { prepareThread, threadSettingsOf } from "./prepare-thread.js";
import { Scanners } from "./scan/scanners.js";
import { withScenes } from "./scenes/usual-styles.js";
import { ServerState } from "./server-state.js";

interface Config {
  readonly settings: Settings;
  readonly threadSettings: ThreadSettings;
  readonly readers: ReaderSettings;
  readonly cache: StoreHandle;
}

interface Tracked {
  /** As the config has them now. */
  settings: CatalogSettings;
  /** Of the scan that is under way. */
  scanStamp?: string;
  /** The latest snapshot, with the settings that it is drawn by: older ones, while a new scan is under way. */
  scanned?: { readonly snapshot: Snapshot; readonly scanStamp?: string; readonly settings: CatalogSettings };
  /** Why it is still served from its old `Path`. */
  keptBecause?: string;
  served?: { readonly stamp: string; readonly catalog: Catalog };
}

export interface VersionEvents {
  readonly log: Log;
  onState(state: ServerState): void;
}

/** Counted for the whole process, since what is known of a version is kept by its number, whichever server made it. */
let versionsMade = 0;

/**
 * Gives each catalog a new version when its files or its imagery settings change, and leaves the others' alone.
 * Settings apply at once, except that a catalog keeps its old imagery until the scan for the new has ended.
 */
export class CatalogVersions {
  readonly scanners: Scanners;
  private readonly log: Log;
  private readonly onState: VersionEvents["onState"];
  private readonly only: ReadonlySet<string> | undefined;
  private readonly tracked: Map<string, Tracked> = new Map();
  private config: Config | undefined;
  private inForce: { readonly config: Config; readonly stamp: string; readonly settings: Settings } | undefined;
  private firstNames: readonly string[] | undefined;
  private caches = 0;

  /** With `only`, no other catalog is scanned, apart from their terrains. */
  constructor({ log, onState }: VersionEvents, only?: readonly string[]) {
    this.log = log;
    this.onState = onState;
    this.only = only && new Set(only);
    this.scanners = new Scanners(log, (name, snapshot) => {
      const one = this.tracked.get(name) as Tracked;
      if (!this.keepsOldPath(one, snapshot)) {
        one.scanned = { snapshot, scanStamp: one.scanStamp, settings: one.settings };
      }
      this.announce();
    });
  }

  configure(settings: Settings, cache: StoreHandle): void {
    const threadSettings = threadSettingsOf(settings);
    const readers = prepareThread(threadSettings);
    if (cache !== this.config?.cache) this.caches++;
    this.config = { settings, threadSettings, readers, cache };
    this.scanners.configure(threadSettings);
    const named = settings.catalogs.filter(({ name }) => this.only?.has(name) ?? true);
    const needed = new Set(named.flatMap(({ name, terrain }) => [name, terrain]));
    const wanted = new Map(settings.catalogs.filter(({ name }) => needed.has(name)).map((one) => [one.name, one]));
    this.firstNames ??= [...wanted.keys()];
    for (const name of this.tracked.keys()) {
      if (wanted.has(name)) continue;
      this.tracked.delete(name);
      this.scanners.unwatch(name);
    }
    for (const catalog of wanted.values()) this.track(catalog, this.config).keptBecause = undefined;
    this.announce();
  }

  private track(settings: CatalogSettings, { settings: all, readers, cache }: Config): Tracked {
    const one = this.tracked.get(settings.name) ?? { settings };
    this.tracked.set(settings.name, one);
    const imagery = imageryOf(settings);
    const stamp = `${scanStamp(imagery)} ${JSON.stringify(readers)} ${this.caches}`;
    if (stamp !== one.scanStamp)
      this.scanners.watch({
        catalog: imagery,
        store: cache,
        baselineOfConfig: baselineOfConfig(all, readers, settings),
        isBatch: !!this.only,
      });
    one.settings = settings;
    one.scanStamp = stamp;
    if (one.scanned?.scanStamp === stamp) one.scanned = { ...one.scanned, settings };
    else if (one.scanned && !mayServeMeanwhile(one.scanned, settings)) one.scanned = undefined;
    return one;
  }

  /** A new `Path` that cannot be listed is most likely mistyped, so a catalog that works goes back to its old one. */
  private keepsOldPath(one: Tracked, { items, skipped }: Snapshot): boolean {
    const { settings, scanned } = one;
    const failure = items.headers.length === 0 && skipped.find(({ isImage }) => !isImage);
    const worked = scanned && scanned.settings.path !== settings.path && scanned.snapshot.items.headers.length > 0;
    if (!failure || !worked) return false;
    const path = withoutSecrets(settings.path);
    one.keptBecause = `it stays on its old Path, because ${path} cannot be read: ${failure.reason}`;
    this.log("error", `${settings.name}: ${one.keptBecause}`);
    const { bandRules, recognisesScenes } = scanned.settings;
    this.track({ ...settings, ...imageryOf(scanned.settings), bandRules, recognisesScenes }, this.config as Config);
    return true;
  }

  private announce(): void {
    const config = this.config as Config;
    const scanned = new Map<string, Catalog>();
    const scanning = new Set<string>();
    for (const one of this.tracked.values()) if (!terrainOf(one)) one.served = this.versionOf(one, config);
    for (const [name, one] of this.tracked) {
      const terrainName = terrainOf(one);
      const terrain = this.tracked.get(terrainName ?? "");
      if (isScanning(one) || (terrain && isScanning(terrain))) scanning.add(name);
      // Until its terrain has been scanned, a catalog would be drawn in the wrong place.
      const heights = terrain?.served?.catalog.version;
      if (terrainName) one.served = heights ? this.versionOf(one, config, heights) : one.scanned && one.served;
      if (one.served) scanned.set(name, one.served.catalog);
    }
    this.firstNames = this.firstNames?.filter((name) => this.tracked.has(name) && !scanned.has(name));
    const hasStarted = this.firstNames?.length === 0;
    const settings = this.settingsInForce(config, { scanned, scanning, hasStarted });
    const keptBecause = new Map(Array.from(this.tracked, ([name, one]) => [name, one.keptBecause]));
    this.onState(new ServerState({ ...config, settings, scanned, scanning, keptBecause, hasStarted }));
  }

  private versionOf({ scanned, served }: Tracked, config: Config, terrain?: CatalogVersion): Tracked["served"] {
    if (!scanned) return undefined;
    const { diskCache, imageManager } = config.settings;
    const rules = {
      settings: withScenes(imageryOf(scanned.settings), scanned.snapshot),
      readers: config.readers,
      pixelCaches: {
        image: diskCache.imagePixelCache,
        index: diskCache.indexPixelCache,
        warp: diskCache.warpPixelCache,
      },
      itemCacheSize: imageManager.itemCacheSize,
    };
    const stamp = JSON.stringify([rules, this.caches, terrain?.number]);
    if (served?.stamp === stamp && served.catalog.snapshot === scanned.snapshot) return served;
    const version = { ...rules, number: ++versionsMade, snapshot: scanned.snapshot, cache: config.cache, terrain };
    return { stamp, catalog: new Catalog(version) };
  }

  /** The config, with the imagery that is being served, and with groups that do not wait for a new member. */
  private settingsInForce(
    config: Config,
    { scanned, scanning, hasStarted }: Pick<ServerState, "scanned" | "scanning" | "hasStarted">,
  ): Settings {
    const { catalogs, groups } = config.settings;
    const isMissing = (name: string): boolean =>
      groups.find((group) => group.name === name)?.members.every(isMissing) ??
      (hasStarted && scanning.has(name) && !scanned.has(name));
    const found = Array.from(scanned.values(), ({ settings }) => [
      settings.hasSceneDates,
      settings.styles.map(({ name }) => name),
    ]);
    const stamp = JSON.stringify([hasStarted, found, Array.from(scanning, (name) => [name, scanned.has(name)])]);
    if (this.inForce?.config !== config || this.inForce.stamp !== stamp) {
      const settings: Settings = {
        ...config.settings,
        catalogs: catalogs.map((one) => ({ ...one, ...scanned.get(one.name)?.settings })),
        groups: groups.map((group) =>
          isMissing(group.name) ? group : { ...group, members: group.members.filter((one) => !isMissing(one)) },
        ),
      };
      this.inForce = { config, stamp, settings };
    }
    return this.inForce.settings;
  }
}

const isScanning = ({ scanned, scanStamp }: Tracked): boolean => scanned?.scanStamp !== scanStamp;

/** The name of the catalog whose heights move some of this one's files. */
function terrainOf({ scanned }: Tracked): string | undefined {
  return scanned?.snapshot.mosaics.some(({ onTerrain }) => onTerrain) ? scanned.settings.terrain : undefined;
}

/** The settings that choose which files, and which parts of them, are shown. */
const CHOOSING_FIELDS = [
  "path",
  "s3",
  "followLinks",
  "include",
  "exclude",
  "cutline",
  "cutlines",
  "stac",
  "mask",
  "bandRules",
] as const;

/** Old imagery is not shown to anyone who could not see it before, nor in a CRS that the config no longer defines. */
function mayServeMeanwhile({ snapshot, settings }: NonNullable<Tracked["scanned"]>, next: CatalogSettings): boolean {
  const keysOf = ({ access }: CatalogSettings): unknown[] | undefined =>
    access?.keys.map(({ env, text }) => env ?? text);
  const [before, after] = [keysOf(settings), keysOf(next)];
  const opensUp = before && !after?.every((key) => before.includes(key));
  const filesOf = (of: CatalogSettings): string => JSON.stringify(CHOOSING_FIELDS.map((field) => of[field]));
  const systems = [...snapshot.mosaics, settings.cutline].flatMap((one) => one?.crs ?? []);
  return !(opensUp && filesOf(settings) !== filesOf(next)) && systems.every(findCrs);
}
