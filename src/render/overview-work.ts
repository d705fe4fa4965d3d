import type { PixelCache } from "../cache/pixel-cache.js";
import type { Rect } from "../geo/rect.js";
import { Raster } from "../raster/raster.js";
import type { ReadContext } from "../stages/read-context.js";
import { imageryAt } from "../stages/resample/drawing.js";
import { NOTHING } from "../stages/stage.js";
import type { CatalogPipeline } from "./catalog-pipeline.js";
import { defaultStyleOf } from "./layers.js";
import { fileOverviewRules } from "./overview-rules.js";

interface OverviewBlock {
  readonly cache: PixelCache;
  readonly level: number;
  readonly block: Rect;
}

export interface OverviewSize {
  readonly blocks: number;
  /** At most. */
  readonly bytes: number;
}

const lists = new WeakMap<CatalogPipeline, readonly OverviewBlock[]>();

export function measureOverviews(pipeline: CatalogPipeline): OverviewSize {
  const list = overviewBlocks(pipeline);
  return { blocks: list.length, bytes: list.reduce((sum, { block }) => sum + block.width * block.height * 4, 0) };
}

/** Draws those of a run of a catalog's overview blocks that are not stored yet. Every thread numbers them alike. */
export async function buildOverviews(
  pipeline: CatalogPipeline,
  first: number,
  count: number,
  context: ReadContext,
): Promise<void> {
  for (const { cache, level, block } of overviewBlocks(pipeline).slice(first, first + count)) {
    if (cache.holds(block, level)) continue;
    using pixels = Raster.allocate(block, cache.info);
    // No request is being served, so the pixel caches beneath are left as they are.
    await cache.draw(pixels, level, { ...context, magnification: Infinity });
  }
}

/** Each block comes after those that it is made from. */
function overviewBlocks(pipeline: CatalogPipeline): readonly OverviewBlock[] {
  let list = lists.get(pipeline);
  if (!list) {
    // A default style replaces the plain picture, so that needs no overviews.
    const styles = [defaultStyleOf(pipeline.catalog), ...pipeline.catalog.styles];
    const looks = styles.map((style) => pipeline.styled(style));
    list = [...new Set([...looks, ...looks.flatMap((look) => look.bare() ?? [])])].flatMap(blocksOfLook);
    lists.set(pipeline, list);
  }
  return list;
}

function blocksOfLook(pipeline: CatalogPipeline): OverviewBlock[] {
  const blocks: OverviewBlock[][] = [];
  if (pipeline.snapshot.items.headers.some((header) => fileOverviewRules(header, pipeline.catalog.resampling))) {
    for (let i = 0; i < pipeline.items.length; i++) {
      const item = pipeline.items.at(i);
      if (pipeline.shows(item)) blocks.push(blocksOf(pipeline.item(item).overviews, false));
    }
  }
  // A request draws its missing blocks from the top left, so starting at the other end shares the work with it.
  for (const index of pipeline.snapshot.mosaics.keys()) blocks.push(blocksOf(pipeline.mosaic(index).overviews, true));
  return blocks.flat();
}

/** Found from the coarsest level down, so that empty land costs nothing however wide it is. */
function blocksOf(cache: PixelCache | undefined, backwards: boolean): OverviewBlock[] {
  if (!cache) return [];
  const within = (rect: Rect, level: number): Rect[] =>
    backwards ? cache.blocksTouching(rect, level).reverse() : cache.blocksTouching(rect, level);
  let top = cache.firstLevel;
  const isSmall = ({ width, height }: Rect): boolean => Math.max(width, height) <= 256;
  while (top + 1 < cache.levels.length && !isSmall(imageryAt(cache, top))) top++;

  const found: OverviewBlock[] = [];
  const descend = (block: Rect, level: number): void => {
    if (cache.fingerprint(block, level) === NOTHING) return;
    const below = { x: 2 * block.x, y: 2 * block.y, width: 2 * block.width, height: 2 * block.height };
    if (level > cache.firstLevel) {
      for (const finer of within(below, level - 1)) descend(finer, level - 1);
    }
    found.push({ cache, level, block });
  };
  for (const block of within(imageryAt(cache, top), top)) descend(block, top);
  return found;
}
