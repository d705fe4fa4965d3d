import { hashOf } from "../../base/hash.js";
import { isRemote, withoutCredentials } from "../../base/urls.js";
import type { BlockStore } from "../../cache/block-store.js";
import type { EntryName } from "../../cache/layout.js";
import { BASELINE_KEY, layerFolder } from "../../cache/layout.js";
import type { StyleSettings } from "../../config/settings/styles.js";
import type { CatalogSettings, Settings } from "../../config/settings/tables.js";
import type { ImagerySettings } from "../imagery-settings.js";
import type { ReaderSettings } from "../prepare-thread.js";
import { gridVersions } from "../prepare-thread.js";

/**
 * The settings under which a catalog's keys are plain: a setting enters a key only where it differs from these. For
 * a new cache they are the defaults. A cache from before baselines had unrelated settings in its keys, so its
 * baseline is the config that first met it, and all that it holds stays in use.
 */
export interface KeyBaseline {
  /** Is in the keys of the index, of mosaics and of clips, and never changes. */
  readonly salt: string;
  readonly readers: ReaderSettings;
  readonly defaultCrs?: string;
  /** From `remoteIdentity`. */
  readonly location?: string;
  /** Whether keys cover every date, however deeply it is hidden. It is so where answers were stored that way. */
  readonly keysBuriedDates?: boolean;
  /** The quality in the keys of lossless answers, by layer. */
  readonly qualities: Readonly<Record<string, number>>;
  /** Styles as they stand in keys, by their `drawnPart`. */
  readonly styles: Readonly<Record<string, string>>;
}

const VERSION = 1;
/** Part of the stored format: it is the salt that `baselineOfConfig` gave for the first release's defaults. */
const DEFAULT_SALT = "9aefbf49347573d3cd8c67b4d7430ec9";
const NEW_CACHE: KeyBaseline = {
  salt: DEFAULT_SALT,
  readers: { customCrs: {}, datums: {}, gdal: "" },
  qualities: {},
  styles: {},
};

/** The baseline of a cache that was filled under this config before there were baselines. */
export function baselineOfConfig(settings: Settings, readers: ReaderSettings, catalog: CatalogSettings): KeyBaseline {
  const { customCrs, datumTransformations, gdal, groups } = settings;
  return {
    salt: hashOf(JSON.stringify([2, customCrs, datumTransformations, gridVersions(settings), gdal])),
    readers,
    defaultCrs: catalog.defaultCrs,
    location: remoteIdentity(catalog.path),
    qualities: Object.fromEntries([catalog, ...groups].map(({ name, jpegQuality }) => [name, jpegQuality])),
    styles: Object.fromEntries(catalog.styles.map((style) => [drawnPart(style), JSON.stringify(style)])),
  };
}

/** The stored baseline, or else the one that the catalog's entries were made under. */
export function loadBaseline(store: BlockStore, { name, path }: ImagerySettings, ofConfig: KeyBaseline): KeyBaseline {
  // Asked first, because another process may be storing its baseline and then its index.
  const isUsed = store.hasAny(layerFolder(name), "headers");
  const stored = store.readBytes(entryOf(name));
  const { version, ...baseline } = stored ? JSON.parse(stored.toString()) : { version: undefined };
  if (version === VERSION) return baseline;
  if (!isUsed) return NEW_CACHE;
  const found = { ...ofConfig, keysBuriedDates: store.hasAny(layerFolder(name), "response") };
  const hasIndex = (salt: string): boolean => store.has(indexEntry(name, path, salt));
  if (hasIndex(ofConfig.salt)) return found;
  // The config was edited in the same step as the upgrade.
  return hasIndex(DEFAULT_SALT)
    ? { ...found, salt: DEFAULT_SALT, readers: NEW_CACHE.readers }
    : { ...found, location: undefined };
}

export function saveBaseline(store: BlockStore, catalog: string, baseline: KeyBaseline): void {
  if (!store.has(entryOf(catalog)))
    store.writeBytes(entryOf(catalog), Buffer.from(JSON.stringify({ version: VERSION, ...baseline })));
}

export function indexEntry(catalog: string, path: string, salt: string): EntryName {
  return { layer: layerFolder(catalog), kind: "headers", key: hashOf(`${path}\0${salt}`) };
}

/** A style without the words of its legend. */
export function drawnPart(style: StyleSettings): string {
  const stops = style.stops.map((stop) => ({ ...stop, label: undefined }));
  return JSON.stringify({ ...style, title: undefined, stops });
}

/** A digest of a URL without its credentials, which may be renewed. A local file's version names its disk already. */
export function remoteIdentity(path: string): string | undefined {
  return isRemote(path) ? hashOf(withoutCredentials(path)) : undefined;
}

function entryOf(catalog: string): EntryName {
  return { layer: layerFolder(catalog), kind: "headers", key: BASELINE_KEY };
}
