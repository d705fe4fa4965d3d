import type { PixelCache } from "../cache/pixel-cache.js";
import { defaultStyleOf } from "../catalog/imagery-settings.js";
import type { Rect } from "../geo/rect.js";
import { Raster } from "../raster/raster.js";
import type { ReadContext } from "../stages/read-context.js";
import { imageryAt } from "../stages/resample/drawing.js";
import { NOTHING } from "../stages/stage.js";
import type { CatalogPipeline } from "./catalog-pipeline.js";
import { fileOverviewRules } from "./overview-rules.js";
import type { Pipelines } from "./pipelines.js";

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

export async function measureOverviews({ catalog }: { catalog: string }, pipelines: Pipelines): Promise<OverviewSize> {
  const list = overviewBlocks(pipelines.catalog(catalog));
  return { blocks: list.length, bytes: list.reduce((sum, { block }) => sum + block.width * block.height * 4, 0) };
}

/** Draws those of a run of a catalog's overview blocks that are not stored yet. Every thread numbers them alike. */
export async function buildOverviews(
  { catalog, first, count }: { catalog: string; first: number; count: number },
  pipelines: Pipelines,
  context: ReadContext,
): Promise<void> {
  for (const { cache, level, block } of overviewBlocks(pipelines.catalog(catalog)).slice(first, first + count)) {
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
    const { settings } = pipeline.catalog;
    // A default style replaces the plain picture, so that needs no overviews.
    const styles = [defaultStyleOf(settings), ...settings.styles];
    const modes = styles.map((style) => pipeline.styled(style));
    list = [...new Set([...modes, ...modes.flatMap((mode) => mode.bare() ?? [])])].flatMap(blocksOfMode);
    lists.set(pipeline, list);
  }
  return list;
}

function blocksOfMode(pipeline: CatalogPipeline): OverviewBlock[] {
  const { snapshot, settings, items } = pipeline.catalog;
  const blocks: OverviewBlock[][] = [];
  if (snapshot.items.headers.some((header) => fileOverviewRules(header, settings.resampling))) {
    for (let i = 0; i < items.length; i++) {
      const item = items.at(i);
      if (pipeline.shows(item)) blocks.push(blocksOf(pipeline.item(item).overviews, false));
    }
  }
  // A request draws its missing blocks from the top left, so starting at the other end shares the work with it.
  for (const index of snapshot.mosaics.keys()) blocks.push(blocksOf(pipeline.mosaic(index).overviews, true));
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
    const { isHalved, isStored } = cache.planOf(block, level);
    if (isHalved) {
      for (const finer of within(below, level - 1)) descend(finer, level - 1);
    }
    if (isStored) found.push({ cache, level, block });
  };
  for (const block of within(imageryAt(cache, top), top)) descend(block, top);
  return found;
}
