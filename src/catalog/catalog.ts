import { quote, SkyquiltError } from "../base/errors.js";
import type { StoreHandle } from "../cache/block-store.js";
import type { BlockRules } from "../cache/pixel-cache.js";
import type { FileStore } from "../io/file-store.js";
import { BandTable } from "./band-table.js";
import type { ImagerySettings } from "./imagery-settings.js";
import type { Item } from "./index/item.js";
import { ItemTable } from "./index/item-table.js";
import { storeAt } from "./index/location.js";
import type { Snapshot } from "./index/snapshot.js";
import { KeyStamps } from "./keys/key-stamps.js";
import type { ReaderSettings } from "./prepare-thread.js";

/** All that decides how one catalog is drawn, at one moment. It can be posted, and posting shares its bulk. */
export interface CatalogVersion {
  /** No two versions have the same one, even of different catalogs. */
  readonly number: number;
  readonly settings: ImagerySettings;
  readonly snapshot: Snapshot;
  readonly readers: ReaderSettings;
  readonly cache: StoreHandle;
  readonly pixelCaches: Readonly<Record<"image" | "index" | "warp", BlockRules & { readonly enabled: boolean }>>;
  readonly itemCacheSize: number;
  /** That of the catalog which `Terrain` names, if it moves any of these files. */
  readonly terrain?: CatalogVersion;
}

export interface Catalogs {
  /** Throws `not-found`, or `overloaded` until the catalog has been scanned. */
  catalog(name: string): Catalog;
}

/** One version of a catalog, as a thread uses it. */
export class Catalog {
  readonly version: CatalogVersion;
  readonly settings: ImagerySettings;
  readonly snapshot: Snapshot;
  readonly items: ItemTable;
  readonly store: FileStore;
  readonly stamps: KeyStamps;
  /** How many files and folders are missing through a failure of the store. */
  readonly awaited: number;
  private bandTable: BandTable | undefined;
  private asFiles: Catalog | undefined;

  constructor(version: CatalogVersion) {
    const { settings, snapshot, readers } = version;
    this.version = version;
    this.settings = settings;
    this.snapshot = snapshot;
    this.items = new ItemTable(snapshot.items, settings.dateFromPath);
    this.store = storeAt(snapshot.location);
    this.stamps = new KeyStamps(settings.path, snapshot.baseline, readers, settings.s3.endpoint);
    this.awaited = snapshot.awaited ?? 0;
  }

  get bands(): BandTable {
    this.bandTable ??= new BandTable(this.settings, this.snapshot.items.headers);
    return this.bandTable;
  }

  /** The catalog as a folder, in which each file is an image by itself and no scene is. Most catalogs are that already. */
  get files(): Catalog {
    const { version, settings, snapshot } = this;
    if (!snapshot.files) return this;
    const styles = settings.styles.filter(
      ({ isOffered, expression, mask, bands }) =>
        !isOffered && !expression && !mask && !bands?.some((band) => band !== 1),
    );
    const bands = settings.bands?.every((band) => band === 1) ? settings.bands : undefined;
    this.asFiles ??= new Catalog({
      ...version,
      settings: { ...settings, styles, bands, mask: undefined, bandRules: undefined },
      snapshot: { ...snapshot, items: snapshot.files, files: undefined, mosaics: [] },
    });
    return this.asFiles;
  }

  /** Where a file that has not been read lies is unknown, so any map may lack it. */
  get mayLackFiles(): boolean {
    const { snapshot, terrain } = this.version;
    const isPartial = [snapshot, terrain?.snapshot].some((one) => one?.awaited || one?.isUnchecked || one?.isUnmended);
    return isPartial || (this.items.length === 0 && snapshot.skipped.some(({ unread }) => unread));
  }

  /** Looks the path up in the index. It is never joined to a folder, so it cannot lead out of one. */
  item(path: string): Item {
    const item = this.items.find(path);
    if (item) return item;
    const skipped = this.snapshot.skipped.find((file) => file.path === path);
    if (skipped?.isImage)
      throw new SkyquiltError(
        skipped.unread === "awaited" ? "io" : "bad-file",
        `The item ${quote(path)} cannot be read: ${skipped.reason}.`,
      );
    throw new SkyquiltError("not-found", `The catalog ${quote(this.settings.name)} has no item ${quote(path)}.`);
  }
}
