import { LRUCache } from "lru-cache";
import { hashOf } from "../base/hash.js";
import { BlockStore } from "../cache/block-store.js";
import { layerFolder } from "../cache/layout.js";
import { type BlockRules, PixelCache, type PixelCacheKind, type PixelCacheOptions } from "../cache/pixel-cache.js";
import { WARP_BLOCK_REVISION } from "../cache/renderer-version.js";
import { Catalog } from "../catalog/catalog.js";
import { displayOptions } from "../catalog/imagery-settings.js";
import type { Item } from "../catalog/index/item.js";
import type { MosaicLayout } from "../catalog/index/mosaic-layout.js";
import { usesModel } from "../catalog/index/placing.js";
import { plainStyle } from "../config/settings/styles.js";
import { type Crs, getCrs } from "../geo/crs.js";
import type { Resampling } from "../raster/resampling.js";
import { isFloat } from "../raster/sample-types.js";
import { Clip } from "../stages/clip.js";
import { needsStretch } from "../stages/display.js";
import { feathering } from "../stages/merge/feather.js";
import { Mosaic } from "../stages/mosaic.js";
import { Terrain } from "../stages/placing/terrain.js";
import type { ReadContext } from "../stages/read-context.js";
import { BLOCKY_SCALE } from "../stages/resample/kernel-choice.js";
import type { Stage } from "../stages/stage.js";
import { Warp } from "../stages/warp.js";
import { withMasks } from "./bands/masked-mode.js";
import { pictureMode } from "./bands/picture-mode.js";
import { CatalogMembers } from "./catalog-members.js";
import type { ItemSource } from "./item-stage.js";
import { ItemStages, type Overviewed, overviewed } from "./item-stages.js";
import type { Mends } from "./mended-member.js";
import { MosaicPyramid } from "./mosaic-pyramid.js";
import { NearNoData } from "./near-no-data.js";
import { memosIn } from "./open-images.js";
import { firstMadeScale } from "./overview-rules.js";
import { type RenderMode, renderModeOf } from "./render-mode.js";
import { warpGrid } from "./warp-grid.js";

/** What the stages tell the thread that they run on. */
export interface ThreadHooks extends Pick<ItemSource, "onRead">, Pick<PixelCacheOptions, "count"> {
  readonly warn: (message: string) => void;
}

/** What the pipelines of all of a catalog's render modes share. */
interface Common {
  readonly catalog: Catalog;
  readonly hooks: ThreadHooks;
  readonly source: ItemSource;
  readonly blocks: Pick<PixelCacheOptions, "store" | "count" | "layer">;
  readonly modes: LRUCache<string, CatalogPipeline>;
  /** The heights of the catalog that `Terrain` names. */
  readonly terrain?: CatalogPipeline;
}

/** A request may choose its own, so they are bounded. */
const MOST_MODES = 256;
/** A terrain's heights are the values that this style would paint, and share its overviews. */
const HEIGHTS = { ...plainStyle(), type: "terrain-rgb" } as const;
const UNSTRETCHED = { ...plainStyle(), minimum: 0, maximum: 255 };
/** The Warp cache's stages are kept for at least this many CRSs. */
const WARPED_CRSS = 4;
const GRID_LEVELS = 40;

/** Assembles the stages of one version of a catalog in one render mode, as they are needed. It opens no file. */
export class CatalogPipeline {
  readonly catalog: Catalog;
  readonly source: ItemSource;
  readonly mode: RenderMode;
  readonly resampling: Resampling;
  private readonly common: Common;
  private readonly nearNoData: NearNoData;
  private readonly parsed: LRUCache<number, Item>;
  private readonly itemStages: ItemStages;
  private asFiles: CatalogPipeline | undefined;
  private readonly warps: LRUCache<string, { stage?: Stage }>;
  private readonly mosaics: (Overviewed & { readonly members: CatalogMembers })[] = [];

  private constructor(common: Common, mode: RenderMode) {
    this.common = common;
    this.catalog = common.catalog;
    this.source = common.source;
    this.mode = mode;
    this.resampling = mode.resampling ?? this.catalog.settings.resampling;
    this.nearNoData = new NearNoData(this.catalog.settings);
    const max = this.catalog.version.itemCacheSize;
    this.warps = new LRUCache({ max: 64 + WARPED_CRSS * this.catalog.snapshot.mosaics.length });
    this.parsed = new LRUCache({ max });
    this.itemStages = new ItemStages(mode, this.source, (stage, kind, rules) => this.cached(stage, kind, rules));
    common.modes.set(nameOfMode(mode), this);
  }

  /** For the plain picture. */
  static of(catalog: Catalog, hooks: ThreadHooks): CatalogPipeline {
    const { warn, count, onRead } = hooks;
    const { settings, version, store } = catalog;
    const blocks = { store: new BlockStore(version.cache, warn), count, layer: layerFolder(settings.name) };
    const place = settings.path + JSON.stringify([version.readers, settings.s3]);
    // A local file is searched sooner than a memo is read.
    const memos = store.reading && memosIn(blocks.store, blocks.layer);
    const terrain = version.terrain && CatalogPipeline.of(new Catalog(version.terrain), hooks);
    const common: Common = {
      catalog,
      hooks,
      source: { catalog, store, place, memos, onRead },
      blocks,
      modes: new LRUCache({ max: MOST_MODES }),
      terrain: terrain?.inMode(renderModeOf(terrain.catalog, HEIGHTS)),
    };
    return new CatalogPipeline(common, withMasks(pictureMode(catalog), catalog));
  }

  /** The plain picture of the catalog's `files`. */
  get files(): CatalogPipeline {
    const { files } = this.catalog;
    this.asFiles ??= files === this.catalog ? this : CatalogPipeline.of(files, this.common.hooks);
    return this.asFiles;
  }

  inMode(mode: RenderMode): CatalogPipeline {
    return this.common.modes.get(nameOfMode(mode)) ?? new CatalogPipeline(this.common, mode);
  }

  shows({ header }: Item): boolean {
    return this.mode.shows(header);
  }

  clippedItem(item: Item): Stage {
    return this.clipped(this.item(item).stage);
  }

  /** The file by itself, with every level, and not clipped. */
  item(item: Item): Overviewed {
    return this.itemStages.of(item, this.nearNoData.clearedRadius(item.header));
  }

  /** One of a mosaic's members by itself, placed and clipped. Undefined if it has nothing to show. */
  async alone(index: number, item: Item, context: ReadContext, isExact = false): Promise<Stage | undefined> {
    const { settings, snapshot } = this.catalog;
    const { collar, cutline, tone } = item.mending ?? {};
    if (!usesModel(item, settings) && !collar && !cutline && !(tone && this.mends.hasTone)) {
      const placed = await this.itemStages.open(item, this.nearNoData.clearedRadius(item.header), context);
      return placed && this.clipped(placed.stage);
    }
    const info = { ...this.mode.info(snapshot.mosaics[index]), categorical: this.resampling === "nearest" };
    const members = this.mosaic(index).members.only(item);
    const resampling = isExact ? "nearest" : this.resampling;
    return this.clipped(new Mosaic(members, info, GRID_LEVELS, () => ({ resampling })));
  }

  mosaic(index: number): Overviewed & { readonly members: CatalogMembers } {
    if (!this.mosaics[index]) {
      const layout = this.catalog.snapshot.mosaics[index];
      const members = this.membersOf(layout);
      this.mosaics[index] = { ...this.assembleMosaic(layout, members), members };
    }
    return this.mosaics[index];
  }

  /** The mosaic on the Warp cache's grid for that CRS, if the cache is on and has work to do there. */
  cachedWarp(index: number, crs: Crs): Stage | undefined {
    const rules = this.catalog.version.pixelCaches.warp;
    if (!rules.enabled || this.catalog.snapshot.mosaics[index].crs === crs.id) return undefined;
    const key = `${index} ${crs.id}`;
    if (!this.warps.has(key)) {
      const { stage } = this.mosaic(index);
      const grid = warpGrid(stage, crs);
      const warp = grid && new Warp(stage, crs, grid, this.resampling);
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
    const { items, mosaics } = this.catalog.snapshot;
    const isNeeded =
      mosaics[0]?.date !== mosaics.at(-1)?.date &&
      items.headers.some((header) => this.nearNoData.needsUnderlay(header) && !isFloat(header.type));
    return isNeeded ? this.inMode({ ...this.mode, stamp: `bare ${this.mode.stamp}`, isBare: true }) : undefined;
  }

  /** Values and classes are never altered. Tones were measured in the plain picture's bands and range. */
  private get mends(): Mends {
    const { seams } = this.catalog.settings;
    const isPicture = this.mode.info({}).colorModel === "picture";
    const isAltered = !!seams && isPicture && this.resampling !== "nearest";
    return {
      isPicture,
      hasTone: isAltered && !!seams.balance && this.mode.stamp.includes(renderModeOf(this.catalog).stamp),
      feather: isAltered ? seams.feather : undefined,
      collarColours: (item) => this.collarColours(item),
    };
  }

  /** A stretch would make dark ground black, or a collar grey, so collars are found and judged without one. */
  private collarColours(item: Item): (() => Stage) | undefined {
    const isStretched = needsStretch(item.header) || this.catalog.settings.dynamicRange;
    const mode = renderModeOf(this.catalog, isStretched ? UNSTRETCHED : undefined);
    return this.mode.stamp.includes(mode.stamp) ? undefined : () => this.inMode(mode).item(item).stage;
  }

  private membersOf(layout: MosaicLayout): CatalogMembers {
    const { items, stamps } = this.catalog;
    const item = (id: number): Item => {
      const found = this.parsed.get(id) ?? items.withId(id);
      this.parsed.set(id, found);
      return found;
    };
    const radiusOf = (id: number): number => this.nearNoData.yieldingRadius(item(id).header);
    const { mends } = this;
    // The catalog's own bands and range bear on the mending in every mode.
    const collars = this.catalog.settings.seams?.collars ? JSON.stringify(displayOptions(this.catalog.settings)) : "";
    const settings = stamps.systems(layout.crs) + stamps.location + collars + (mends.hasTone ? " tone" : "");
    return new CatalogMembers(layout, {
      stamp: hashOf(JSON.stringify([this.mode.stamp, this.nearNoData.fuzziness, settings, layout.crs])),
      placing: this.catalog.settings,
      mends,
      terrain: layout.onTerrain ? this.terrainBeneath(layout) : undefined,
      item,
      shows: this.mode.shows,
      stage: (id) => this.itemStages.of(item(id), radiusOf(id)).stage,
      open: "compose" in this.mode ? (id, context) => this.itemStages.open(item(id), radiusOf(id), context) : undefined,
      underlay: (id) =>
        !this.mode.isBare && this.nearNoData.needsUnderlay(item(id).header)
          ? () => this.item(item(id)).stage
          : undefined,
    });
  }

  private terrainBeneath({ crs, transform }: MosaicLayout): Terrain | undefined {
    const { terrain } = this.common;
    const heights = terrain?.catalog.snapshot.mosaics.map((_, index) => terrain.mosaic(index).stage);
    return heights && new Terrain(heights, getCrs(crs), transform, this.catalog.settings.terrainOffset);
  }

  private assembleMosaic(layout: MosaicLayout, members: CatalogMembers): Overviewed {
    const { resampling } = this;
    const categorical = resampling === "nearest";
    const picksFrom = categorical ? firstMadeScale(this.catalog.snapshot.items.headers, resampling) : Infinity;
    const mosaic = new Mosaic(
      members,
      { ...this.mode.info(layout), categorical },
      layout.firstOverview + 1,
      (level) => ({
        resampling,
        usesPickedLevels: 2 ** level >= picksFrom,
        keepsSlopes: this.mode.keepsSlopes && layout.coarsestScale > BLOCKY_SCALE * 2 ** level,
      }),
      this.mends.feather ? feathering(this.mends.feather) : undefined,
    );
    const { stage, overviews } = overviewed(
      new MosaicPyramid(mosaic, layout, (levels, rules) =>
        this.cached(levels, "overview", { ...rules, enabled: true }),
      ),
    );
    return {
      stage: this.clipped(this.cached(stage, "index", this.catalog.version.pixelCaches.index)),
      overviews,
    };
  }

  /** The clip comes after the overviews and the Index cache, so an edited polygon leaves them valid. */
  private clipped(stage: Stage): Stage {
    const { settings, stamps } = this.catalog;
    const { crs, transform } = stage.info;
    const { cutline } = settings;
    return cutline && crs && transform ? new Clip(stage, cutline, stamps.systems(crs, cutline.crs)) : stage;
  }

  private cached(
    stage: Stage,
    kind: PixelCacheKind,
    rules: BlockRules & { enabled: boolean; revision?: number },
  ): Stage {
    return rules.enabled ? new PixelCache(stage, { ...rules, ...this.common.blocks, kind }) : stage;
  }
}

function nameOfMode({ stamp, keepsSlopes }: RenderMode): string {
  return `${stamp} ${!!keepsSlopes}`;
}
