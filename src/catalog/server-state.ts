import { quote, SkyquiltError } from "../base/errors.js";
import type { StoreHandle } from "../cache/block-store.js";
import type { Settings } from "../config/settings/tables.js";
import type { Catalog, Catalogs } from "./catalog.js";
import type { ThreadSettings } from "./prepare-thread.js";

/** The settings in force, and the version of each catalog that has one. It never changes. */
export class ServerState implements Catalogs {
  readonly settings: Settings;
  /** The same object for as long as the config is. */
  readonly threadSettings: ThreadSettings;
  readonly cache: StoreHandle;
  /** A catalog is missing until its first scan has ended. */
  readonly scanned: ReadonlyMap<string, Catalog>;
  /** Those whose scan under the present config has not ended. */
  readonly scanning: ReadonlySet<string>;
  /** For a catalog that does not follow the config, the reason. */
  readonly keptBecause: ReadonlyMap<string, string | undefined>;
  /** Whether the catalogs of the first config have all been scanned. Later ones do not hold up the server. */
  readonly hasStarted: boolean;

  constructor(parts: Omit<ServerState, "has" | "catalog">) {
    this.settings = parts.settings;
    this.threadSettings = parts.threadSettings;
    this.cache = parts.cache;
    this.scanned = parts.scanned;
    this.scanning = parts.scanning;
    this.keptBecause = parts.keptBecause;
    this.hasStarted = parts.hasStarted;
  }

  has(name: string): boolean {
    return this.settings.catalogs.some((catalog) => catalog.name === name);
  }

  catalog(name: string): Catalog {
    const catalog = this.scanned.get(name);
    if (catalog) return catalog;
    throw this.has(name)
      ? new SkyquiltError("overloaded", `The catalog ${quote(name)} is still being scanned.`)
      : new SkyquiltError("not-found", `No catalog is named ${quote(name)}.`);
  }
}
