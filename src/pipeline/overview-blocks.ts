import { layerFolder } from "../cache/layout.js";
import type { PixelCache } from "../cache/pixel-cache.js";
import { retireOverviews } from "../cache/sweep.js";
import { defaultStyleOf } from "../catalog/imagery-settings.js";
import type { Header } from "../catalog/index/header.js";
import type { Rect } from "../geo/rect.js";
import { Raster } from "../raster/raster.js";
import type { ReadContext } from "../stages/read-context.js";
import { imageryAt } from "../stages/resample/drawing.js";
import { NOTHING } from "../stages/stage.js";
import type { CatalogPipeline } from "./catalog-pipeline.js";
import { fileOverviewRules } from "./overview-rules.js";
import type { Pipelines } from "./pipelines.js";
import { sourceOf } from "./sources.js";

/** It can be posted. */
export interface OverviewBlock {
  /** A place in `modesOf`. */
  readonly mode: number;
  /** A mosaic's place in the snapshot, or a file's id. */
  readonly of: { readonly mosaic: number } | { readonly file: number };
  readonly level: number;
  readonly block: Rect;
}

export interface OverviewRequest {
  readonly catalog: string;
  /**
   * Given where only files have changed since the overviews were listed. Then only missing blocks are, and of files'
   * own overviews only those from this id on.
   */
  readonly firstFile?: number;
}

/** Each block comes after those that it is made from. */
export async function listOverviews(
  { catalog, firstFile }: OverviewRequest,
  pipelines: Pipelines,
): Promise<OverviewBlock[]> {
  const { snapshot, settings, items } = pipelines.catalog(catalog).catalog;
  const needsOverviews = (header: Header): boolean => !header.scene && !!fileOverviewRules(header, settings.resampling);
  const files = snapshot.items.headers.some(needsOverviews) ? [...items.idsFrom(firstFile ?? 0, needsOverviews)] : [];
  return modesOf(catalog, pipelines).flatMap((pipeline, mode) =>
    [
      ...files.filter((id) => pipeline.shows(items.withId(id))).map((file) => ({ file })),
      ...snapshot.mosaics.map((_, mosaic) => ({ mosaic })),
    ].flatMap((of) =>
      // A request draws its missing blocks from the top left, so starting at the other end shares the work with it.
      blocksOf(cacheOf(pipeline, of), "mosaic" in of, firstFile !== undefined).map((one) => ({ ...one, mode, of })),
    ),
  );
}

/** Draws those that are not stored yet. */
export async function buildOverviews(
  { catalog, blocks }: { catalog: string; blocks: readonly OverviewBlock[] },
  pipelines: Pipelines,
  context: ReadContext,
): Promise<void> {
  const modes = modesOf(catalog, pipelines);
  for (const { mode, of, level, block } of blocks) {
    const cache = cacheOf(modes[mode], of) as PixelCache;
    if (cache.holds(block, level)) continue;
    using pixels = Raster.allocate(block, cache.info);
    // No request is being served, so the pixel caches beneath are left as they are.
    await cache.draw(pixels, level, { ...context, magnification: Infinity });
  }
}

/** Lets the overviews of changed files and of earlier settings be evicted like any other entry. */
export async function reviewOverviews(catalog: string, pipelines: Pipelines): Promise<void> {
  const modes = modesOf(catalog, pipelines);
  const keys = (await listOverviews({ catalog }, pipelines)).flatMap(
    ({ mode, of, level, block }) => cacheOf(modes[mode], of)?.nameOf(block, level)?.key ?? [],
  );
  retireOverviews(pipelines.catalog(catalog).catalog.version.cache.root, layerFolder(catalog), new Set(keys));
}

function modesOf(catalog: string, pipelines: Pipelines): CatalogPipeline[] {
  const { settings } = pipelines.catalog(catalog).catalog;
  // A default style replaces the plain picture, so that needs no overviews. One that was only offered may never be used.
  const styles = [defaultStyleOf(settings), ...settings.styles.filter(({ isOffered }) => !isOffered)];
  const sources = styles.map((style) => sourceOf({ catalog, style: style?.name }, pipelines));
  const plain = sources.flatMap(({ pipeline, maths }) => (maths ? [] : pipeline));
  const bands = sources.flatMap(({ maths }) => (maths && !maths.composite ? maths.bands : []));
  return [...new Set([...plain, ...plain.flatMap((mode) => mode.bare() ?? []), ...bands])];
}

function cacheOf(pipeline: CatalogPipeline, of: OverviewBlock["of"]): PixelCache | undefined {
  return ("mosaic" in of ? pipeline.mosaic(of.mosaic) : pipeline.item(pipeline.catalog.items.withId(of.file)))
    .overviews;
}

/** Found from the coarsest level down, so that empty land costs nothing however wide it is. */
function blocksOf(
  cache: PixelCache | undefined,
  backwards: boolean,
  onlyMissing: boolean,
): Pick<OverviewBlock, "level" | "block">[] {
  if (!cache) return [];
  const within = (rect: Rect, level: number): Rect[] =>
    backwards ? cache.blocksTouching(rect, level).reverse() : cache.blocksTouching(rect, level);
  let top = cache.firstLevel;
  const isSmall = ({ width, height }: Rect): boolean => Math.max(width, height) <= 256;
  while (top + 1 < cache.levels.length && !isSmall(imageryAt(cache, top))) top++;

  const found: Pick<OverviewBlock, "level" | "block">[] = [];
  const descend = (block: Rect, level: number): void => {
    if (cache.fingerprint(block, level) === NOTHING) return;
    const below = { x: 2 * block.x, y: 2 * block.y, width: 2 * block.width, height: 2 * block.height };
    const { isHalved, isStored } = cache.planOf(block, level);
    // Storing a block stored those that it was made from.
    if (onlyMissing && isStored && cache.holds(block, level)) return;
    if (isHalved) {
      for (const finer of within(below, level - 1)) descend(finer, level - 1);
    }
    if (isStored) found.push({ level, block });
  };
  for (const block of within(imageryAt(cache, top), top)) descend(block, top);
  return found;
}
