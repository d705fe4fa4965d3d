import { LRUCache } from "lru-cache";
import type { OverviewPlan } from "../cache/pixel-cache.js";
import { overviewLevelFor } from "../catalog/index/members.js";
import type { MosaicLayout } from "../catalog/index/mosaic-layout.js";
import { CROWD } from "../catalog/index/mosaic-layout.js";
import { MemberTree } from "../catalog/index/search.js";
import { applyToBox, scaling } from "../geo/affine.js";
import type { Rect } from "../geo/rect.js";
import { boxOf, cellsTouching, intersect, pad, rectAround } from "../geo/rect.js";
import type { Raster } from "../raster/raster.js";
import type { Mosaic } from "../stages/mosaic.js";
import { Pyramid } from "../stages/pyramid.js";
import type { ReadContext } from "../stages/read-context.js";
import type { Stage } from "../stages/stage.js";
import type { OverviewRules } from "./overview-rules.js";
import { ALWAYS_STORED } from "./overview-rules.js";

/** A file this many levels larger or smaller than the typical one has a first overview of its own. */
const UNLIKE_LEVELS = 3;
/** The overviews of so few files are quickly made from their first, and each would be a nearly empty block. */
const FEW = 4;
/** Unless they have this many pixels, they are quickly drawn too, and a block would outweigh them. */
const WORTH_A_BLOCK = 1024 * 1024;
/** Those of small files on a large one take longer, so they are stored at every fourth level. */
const STORED_EVERY = 4;
/** A block with this many files past their first overview is halved whole, and they are not looked at one by one. */
const MANY = 256;

interface BlockPlan extends OverviewPlan {
  /** The pixels of its level that its files can touch. */
  readonly imagery?: Rect;
}

/**
 * A mosaic's coarse levels. Each block is made in the way that suits the files that touch it, so that overviews cost
 * what the imagery does, however its sizes are mixed and however far apart it lies.
 */
export class MosaicPyramid extends Pyramid {
  private readonly firstLevel: number;
  private readonly layout: MosaicLayout;
  private readonly tree: MemberTree;
  private readonly plans: LRUCache<string, BlockPlan> = new LRUCache({ maxSize: 4096, sizeCalculation: () => 1 });

  /** `keep` is given the rules for the cache that keeps the overviews. */
  constructor(mosaic: Mosaic, layout: MosaicLayout, keep: (pyramid: Stage, rules: OverviewRules) => Stage) {
    const { firstOverview, firstCrowdedOverview } = layout;
    const firstLevel = firstOverview - firstCrowdedOverview >= UNLIKE_LEVELS ? firstCrowdedOverview : firstOverview;
    super(mosaic, (pyramid) => {
      const planOf = (block: Rect, level: number): BlockPlan => (pyramid as MosaicPyramid).planOf(block, level);
      return keep(pyramid, { ...ALWAYS_STORED, firstLevel, planOf });
    });
    this.firstLevel = firstLevel;
    this.layout = layout;
    this.tree = MemberTree.of(layout);
  }

  /** From the first overview on, the cache asks for one block at a time, or for a part of one. */
  override async draw(target: Raster, level: number, context: ReadContext): Promise<void> {
    const plan = level > this.firstLevel ? this.planOf(target, level) : undefined;
    if (!plan?.isHalved) return this.source.draw(target, level, context);
    const part = plan.imagery && intersect(target, plan.imagery);
    target.clearAround(part);
    if (part) await this.halve(target.window(part), level, context);
  }

  override prefetch(region: Rect, level: number, context: ReadContext): void {
    const plan = level > this.firstLevel ? this.planOf(region, level) : undefined;
    const part = plan?.imagery && intersect(region, plan.imagery);
    if (!plan?.isHalved) this.source.prefetch(region, level, context);
    else if (part) this.prefetchFiner(part, level, context);
  }

  /** For the block that holds the region's first pixel. */
  private planOf({ x, y }: Rect, level: number): BlockPlan {
    const [block] = cellsTouching({ x, y, width: 1, height: 1 }, ALWAYS_STORED.tileWidth, ALWAYS_STORED.tileHeight);
    const key = `${level} ${block.x} ${block.y}`;
    const plan = this.plans.get(key) ?? this.makePlan(block, level);
    this.plans.set(key, plan);
    return plan;
  }

  private makePlan(block: Rect, level: number): BlockPlan {
    const { firstOverview, levels } = this.layout;
    const scale = 2 ** level;
    const around = { minX: Infinity, minY: Infinity, maxX: -Infinity, maxY: -Infinity };
    // Files for which this level is before, at or past their first overview; and those that are tiny at it.
    let [before, at, past, tiny, pixels] = [0, 0, 0, 0, 0];
    const box = applyToBox(scaling(scale, scale), boxOf(pad(block, -1 / 4 / scale)));
    const larger = levels.reduce((sum, [own, members]) => sum + (own >= level ? members : 0), 0);
    if (level > firstOverview && this.tree.total(box).count > larger + MANY)
      return { isHalved: true, isStored: true, imagery: block };
    this.tree.visit(box, (_part, _number, left, top, right, bottom) => {
      const own = overviewLevelFor(Math.sqrt((right - left) * (bottom - top)));
      const first = own - firstOverview >= UNLIKE_LEVELS ? own : firstOverview;
      if (level < first) before++;
      else if (level === first) at++;
      else past++;
      if (level === first) pixels += (right - left) * (bottom - top);
      if (own < level) tiny++;
      around.minX = Math.min(around.minX, left / scale);
      around.minY = Math.min(around.minY, top / scale);
      around.maxX = Math.max(around.maxX, right / scale);
      around.maxY = Math.max(around.maxY, bottom / scale);
    });
    if (before + at + past === 0) return { isHalved: false, isStored: false };
    const isCrowded = tiny > CROWD && this.firstLevel < firstOverview;
    const isHalved = level > this.firstLevel && (past > 0 || isCrowded);
    const isSlow = isHalved ? before > 0 && level % STORED_EVERY === 0 : pixels >= WORTH_A_BLOCK;
    return { isHalved, isStored: isCrowded || at + past > FEW || isSlow, imagery: pad(rectAround(around), 1) };
  }
}
