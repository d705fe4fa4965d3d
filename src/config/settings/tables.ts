import { attribute, REQUIRED, type Settled, section, shape } from "../fields.js";
import { boolean, matching } from "../values.js";
import { diskCache } from "./disk-cache.js";
import { imageryFields } from "./imagery.js";
import { jpipFields } from "./jpip.js";
import { publishingFields } from "./publishing.js";
import { readingFields } from "./reading.js";
import { imageManager, log } from "./server.js";
import { pathField, sourceFields } from "./sources.js";

export const layerName = matching(/^(?!\.+$)[^,/\\\p{Cc}]{1,200}$/u, "a name with no comma or slash");

const inheritedFields = { ...sourceFields, ...imageryFields, ...publishingFields };

export const globals = shape({ ...inheritedFields });

export const catalog = shape({
  name: attribute("name", layerName, REQUIRED, "The layer's name. A leading dot hides it from listings."),
  enabled: attribute("enabled", boolean, true, "Whether the catalog is loaded."),
  path: pathField,
  ...inheritedFields,
});

/** The elements beside `CatalogConfig`. */
export const base = shape({
  diskCache: section("DiskCache", diskCache, "Where the server writes, and which caches are on."),
  imageManager: section("ImageManager", imageManager, "Threads and memory."),
  ...readingFields,
  ...jpipFields,
  log: section("Log", log, "The log, on standard error."),
});

export type CatalogSettings = Settled<typeof catalog>;
export type GlobalSettings = Settled<typeof globals>;
type BaseSettings = Settled<typeof base>;

/** Plain data, with every default filled in. */
export interface Settings extends BaseSettings {
  readonly diskCache: BaseSettings["diskCache"] & { readonly root: string };
  readonly globals: GlobalSettings;
  /** Those that are enabled. */
  readonly catalogs: readonly CatalogSettings[];
}
