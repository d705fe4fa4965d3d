import { LRUCache } from "lru-cache";
import { hashOf } from "../base/hash.js";
import type { BlockStore } from "../cache/block-store.js";
import { layerFolder } from "../cache/layout.js";
import { type BlockRules, PixelCache, type PixelCacheKind, type PixelCacheOptions } from "../cache/pixel-cache.js";
import { WARP_BLOCK_REVISION } from "../cache/renderer-version.js";
import type { Item } from "../catalog/item.js";
import { ItemTable } from "../catalog/item-table.js";
import { storeAt } from "../catalog/location.js";
import type { MosaicLayout } from "../catalog/mosaic-layout.js";
import type { Snapshot } from "../catalog/snapshot.js";
import type { StyleSettings } from "../config/settings/styles.js";
import type { CatalogSettings, Settings } from "../config/settings/tables.js";
import type { Crs } from "../geo/crs.js";
import { isFloat } from "../raster/sample-types.js";
import { Clip } from "../stages/clip.js";
import { Mosaic } from "../stages/mosaic.js";
import { Pyramid } from "../stages/pyramid.js";
import { BLOCKY_SCALE } from "../stages/resample/kernel-choice.js";
import type { Stage } from "../stages/stage.js";
import { Warp } from "../stages/warp.js";
import { CatalogMembers } from "./catalog-members.js";
import type { ItemSource } from "./item-picture.js";
import { type Look, lookOf } from "./look.js";
import { NearNoData } from "./near-no-data.js";
import { fileOverviewRules, firstMadeScale, mosaicOverviewRules, type OverviewRules } from "./overview-rules.js";
import { warpGrid } from "./warp-grid.js";

/** What the stages need from the thread that they run on. */
export interface PipelineHost extends Pick<ItemSource, "onRead">, Pick<PixelCacheOptions, "count"> {
  readonly settings: Settings;
  readonly store: BlockStore;
  /** From `prepareThread`. */
  readonly readers: string;
}

/** A stage, and the cache that keeps its overviews if it has any. */
export interface Overviewed {
  readonly stage: Stage;
  readonly overviews?: PixelCache;
}

/** Assembles one snapshot's stages, as they are needed. Assembling opens no file. */
export class CatalogPipeline {
  readonly catalog: CatalogSettings;
  readonly snapshot: Snapshot;
  readonly items: ItemTable;
  readonly source: ItemSource;
  private readonly host: PipelineHost;
  private readonly look: Look;
  /** By the stamp of each look. All of a catalog's share this. */
  private readonly looks: Map<string, CatalogPipeline>;
  private readonly nearNoData: NearNoData;
  private readonly parsed: LRUCache<number, Item>;
  private readonly itemStages: LRUCache<string, Overviewed>;
  private readonly warps: LRUCache<string, { stage?: Stage }> = new LRUCache({ max: 64 });
  private readonly mosaicStages: Overviewed[] = [];

  constructor(
    catalog: CatalogSettings,
    snapshot: Snapshot,
    host: PipelineHost,
    look: Look = lookOf(catalog, snapshot),
    looks: Map<string, CatalogPipeline> = new Map(),
  ) {
    this.catalog = catalog;
    this.snapshot = snapshot;
    this.host = host;
    this.items = new ItemTable(snapshot.items);
    this.source = {
      catalog: catalog.name,
      store: storeAt(snapshot.location),
      place: catalog.path + host.readers,
      resampling: catalog.resampling,
      onRead: host.onRead,
    };
    this.look = look;
    this.looks = looks.set(`${look.stamp} ${!!look.keepsSlopes}`, this);
    this.nearNoData = new NearNoData(catalog);
    const max = host.settings.imageManager.itemCacheSize;
    this.parsed = new LRUCache({ max });
    this.itemStages = new LRUCache({ max });
  }

  styleNamed(name: string | undefined): StyleSettings | undefined {
    return this.catalog.styles.find((style) => style.name === name);
  }

  /** The stages that a style draws from. Unless it only chooses bands, they hold values that are yet to be painted. */
  styled(style: StyleSettings | undefined): CatalogPipeline {
    return style ? this.withLook(lookOf(this.catalog, this.snapshot, style)) : this;
  }

  shows({ header }: Item): boolean {
    return this.look.shows(header);
  }

  clippedItem(item: Item): Stage {
    return this.clipped(this.item(item).stage);
  }

  /** The file by itself, with every level, and not clipped. */
  item(item: Item): Overviewed {
    return this.itemWith(item, this.nearNoData.clearedRadius(item.header));
  }

  mosaic(index: number): Overviewed {
    this.mosaicStages[index] ??= this.assembleMosaic(this.snapshot.mosaics[index]);
    return this.mosaicStages[index];
  }

  /** The mosaic on the Warp cache's grid for that CRS, if the cache is on and has work to do there. */
  cachedWarp(index: number, crs: Crs): Stage | undefined {
    const rules = this.host.settings.diskCache.warpPixelCache;
    if (!rules.enabled || this.snapshot.mosaics[index].crs === crs.id) return undefined;
    const key = `${index} ${crs.id}`;
    if (!this.warps.has(key)) {
      const { stage } = this.mosaic(index);
      const grid = warpGrid(stage, crs);
      const warp = grid && new Warp(stage, crs, grid, this.catalog.resampling);
      const blendsPictures = stage.info.colorModel === "picture" && !stage.info.categorical;
      const revision = blendsPictures ? WARP_BLOCK_REVISION : undefined;
      this.warps.set(key, { stage: warp && this.cached(warp, "warp", { ...rules, revision }) });
    }
    return this.warps.get(key)?.stage;
  }

  /**
   * Stages to draw above these, so that a pixel near no-data lets an older date through, as it does a lower file.
   * Undefined where that would change nothing.
   */
  bare(): CatalogPipeline | undefined {
    const { items, mosaics } = this.snapshot;
    const isNeeded =
      mosaics[0]?.date !== mosaics.at(-1)?.date &&
      items.headers.some((header) => this.nearNoData.needsUnderlay(header) && !isFloat(header.type));
    return isNeeded ? this.withLook({ ...this.look, stamp: `bare ${this.look.stamp}`, isBare: true }) : undefined;
  }

  withLook(look: Look): CatalogPipeline {
    return (
      this.looks.get(`${look.stamp} ${!!look.keepsSlopes}`) ??
      new CatalogPipeline(this.catalog, this.snapshot, this.host, look, this.looks)
    );
  }

  private assembleMosaic(layout: MosaicLayout): Overviewed {
    const item = (index: number): Item => {
      const found = this.parsed.get(index) ?? this.items.at(index);
      this.parsed.set(index, found);
      return found;
    };
    const members = new CatalogMembers(layout, this.snapshot.items, {
      stamp: hashOf(JSON.stringify([this.look.stamp, this.nearNoData.fuzziness, this.host.readers, layout.crs])),
      item,
      shows: this.look.shows,
      stage: (index) => this.itemWith(item(index), this.nearNoData.yieldingRadius(item(index).header)).stage,
      underlay: (index) =>
        !this.look.isBare && this.nearNoData.needsUnderlay(item(index).header)
          ? () => this.item(item(index)).stage
          : undefined,
    });
    const { resampling } = this.catalog;
    const categorical = resampling === "nearest";
    const picksFrom = categorical ? firstMadeScale(this.snapshot.items.headers, resampling) : Infinity;
    const mosaic = new Mosaic(
      members,
      { ...this.look.info(layout), categorical },
      layout.firstOverview + 1,
      (level) => ({
        resampling,
        usesPickedLevels: 2 ** level >= picksFrom,
        keepsSlopes: this.look.keepsSlopes && layout.coarsestScale > BLOCKY_SCALE * 2 ** level,
      }),
    );
    const { stage, overviews } = this.withLevels(mosaic, mosaicOverviewRules(layout));
    return {
      stage: this.clipped(this.cached(stage, "index", this.host.settings.diskCache.indexPixelCache)),
      overviews,
    };
  }

  /** The clip comes after the overviews and the Index cache, so an edited polygon leaves them valid. */
  private clipped(stage: Stage): Stage {
    const { outline } = this.catalog;
    return outline && stage.info.crs && stage.info.transform ? new Clip(stage, outline, this.host.readers) : stage;
  }

  private itemWith(item: Item, fuzziness: number): Overviewed {
    const key = `${item.digest}${fuzziness}`;
    let assembled = this.itemStages.get(key);
    if (!assembled) {
      const { stage, overviews } = this.withLevels(
        this.look.stage(item, this.source, fuzziness),
        fileOverviewRules(item.header, this.catalog.resampling),
      );
      assembled = { stage: this.cached(stage, "image", this.host.settings.diskCache.imagePixelCache), overviews };
      this.itemStages.set(key, assembled);
    }
    return assembled;
  }

  private withLevels(source: Stage, rules: OverviewRules | undefined): Overviewed {
    const { outermost } = new Pyramid(source, (pyramid) =>
      rules ? this.cached(pyramid, "overview", { ...rules, enabled: true }) : pyramid,
    );
    return { stage: outermost, overviews: outermost instanceof PixelCache ? outermost : undefined };
  }

  private cached(
    stage: Stage,
    kind: PixelCacheKind,
    rules: BlockRules & { enabled: boolean; revision?: number },
  ): Stage {
    const { store, count } = this.host;
    return rules.enabled
      ? new PixelCache(stage, { ...rules, kind, store, count, layer: layerFolder(this.catalog.name) })
      : stage;
  }
}
