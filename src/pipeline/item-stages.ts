import { LRUCache } from "lru-cache";
import { hasCode } from "../base/errors.js";
import { type BlockRules, PixelCache, type PixelCacheKind } from "../cache/pixel-cache.js";
import type { Item } from "../catalog/index/item.js";
import { alignedTo, LevelDrawings } from "../stages/maths/aligned.js";
import { completeLevels, Pyramid } from "../stages/pyramid.js";
import type { ReadContext } from "../stages/read-context.js";
import { deferred } from "../stages/resample/drawing.js";
import type { Stage } from "../stages/stage.js";
import type { ItemSource, ItemStage } from "./item-stage.js";
import { fileOverviewRules } from "./overview-rules.js";
import type { ComposedMode, PlacedStage, RenderMode, StageKit } from "./render-mode.js";

/** A stage, and the cache that keeps its overviews if it has any. */
export interface Overviewed {
  readonly stage: Stage;
  readonly overviews?: PixelCache;
}

type Caching = (stage: Stage, kind: PixelCacheKind, rules: BlockRules & { enabled: boolean }) => Stage;

/** The stages of a catalog's items in one render mode, each with every level, and not clipped. */
export class ItemStages implements StageKit {
  readonly source: ItemSource;
  private readonly mode: RenderMode;
  private readonly cached: Caching;
  private readonly assembled: LRUCache<string, Overviewed>;
  private readonly composed: LRUCache<string, Promise<PlacedStage | undefined>>;

  constructor(mode: RenderMode, source: ItemSource, cached: Caching) {
    const max = source.catalog.version.itemCacheSize;
    this.mode = mode;
    this.source = source;
    this.cached = cached;
    this.assembled = new LRUCache({ max });
    this.composed = new LRUCache({ max: "compose" in mode ? max : 1 });
  }

  /** On the item's own grid. It opens no file. */
  of(item: Item, fuzziness: number): Overviewed {
    const { mode } = this;
    const key = `${item.digest}${fuzziness}`;
    let assembled = this.assembled.get(key);
    if (!assembled) {
      if ("compose" in mode) assembled = { stage: this.whenOpened(item, fuzziness) };
      else {
        const { stage, overviews } = this.pyramidOf(mode.stage(item, this.source, fuzziness));
        assembled = { stage: this.withImageCache(stage), overviews };
      }
      this.assembled.set(key, assembled);
    }
    return assembled;
  }

  /** On the grid of one of its files. An item that fails is recorded as a read error, and has none. */
  async open(item: Item, fuzziness: number, context: ReadContext): Promise<PlacedStage | undefined> {
    const { mode } = this;
    if (!("compose" in mode)) return { file: item, stage: this.of(item, fuzziness).stage };
    const key = `${item.digest}${fuzziness}`;
    const opening = this.composed.get(key) ?? this.compose(mode, item, fuzziness);
    this.composed.set(key, opening);
    try {
      return await opening;
    } catch (error) {
      this.composed.delete(key);
      if (!hasCode(error, "bad-file", "unsupported", "io", "changed")) throw error;
      context.check();
      const kind = error.code === "changed" ? "changed" : "io";
      context.readErrors.push({
        kind,
        catalog: this.source.catalog.settings.name,
        path: item.path,
        message: error.message,
      });
      return undefined;
    }
  }

  withLevels(stage: ItemStage): PlacedStage {
    return { file: stage.item, stage: this.pyramidOf(stage).stage };
  }

  private async compose(mode: ComposedMode, item: Item, fuzziness: number): Promise<PlacedStage | undefined> {
    const placed = await mode.compose(item, this, fuzziness);
    return placed && { ...placed, stage: this.withImageCache(placed.stage) };
  }

  private whenOpened(item: Item, fuzziness: number): Stage {
    const { mode, source } = this;
    const { resampling = source.catalog.settings.resampling } = mode;
    const info = {
      ...mode.info({ transform: item.transform, crs: item.header.crs }),
      categorical: resampling === "nearest",
    };
    const grid = { info, levels: completeLevels(item.header.levels) };
    const stamp = `${item.digest}${item.header.correction ?? ""} ${mode.stamp} ${fuzziness}${source.catalog.stamps.location}`;
    return new LevelDrawings(grid, info, (level) => {
      // Found anew for each read, so that a failure is met by each.
      const drawing = (): ReturnType<typeof deferred> =>
        deferred(async (context) => {
          const placed = await this.open(item, fuzziness, context);
          return placed && alignedTo(grid, level, placed.stage, resampling);
        });
      return {
        draw: (target, context) => drawing().draw(target, context),
        prefetch: (region, context) => drawing().prefetch(region, context),
        fingerprint: () => `${stamp} ${level}`,
      };
    });
  }

  private pyramidOf(stage: ItemStage): Overviewed {
    const rules = fileOverviewRules(stage.item.header, stage.info.categorical ? "nearest" : "bilinear");
    return overviewed(
      new Pyramid(stage, (levels) => (rules ? this.cached(levels, "overview", { ...rules, enabled: true }) : levels)),
    );
  }

  private withImageCache(stage: Stage): Stage {
    return this.cached(stage, "image", this.source.catalog.version.pixelCaches.image);
  }
}

export function overviewed({ outermost }: Pyramid): Overviewed {
  return { stage: outermost, overviews: outermost instanceof PixelCache ? outermost : undefined };
}
