import { SPARE_DATES } from "../catalog/index/occlusion.js";
import { type Affine, applyToBox, invert, stepSizes } from "../geo/affine.js";
import type { Crs } from "../geo/crs.js";
import { intersect, pad, type Rect, rectAround } from "../geo/rect.js";
import { confined, type StackedDrawing } from "../stages/merge/stack.js";
import { footprintOf, reprojected } from "../stages/resample/resample.js";
import type { CatalogPipeline } from "./catalog-pipeline.js";
import { mayFill } from "./deep-scenes.js";
import { samplingFor } from "./render-mode.js";
import type { LayerSource, MosaicSource } from "./sources.js";

/** The pixels of a map: `toMap` places them in `crs`, and `region` are those that are wanted. */
export interface MapGrid {
  readonly toMap: Affine;
  readonly crs: Crs;
  readonly region: Rect;
}

/** Imagery cannot touch a pixel of a map from farther than this many of them. */
const KERNEL_REACH = 8;

/** The top one first. */
export function mosaicDrawings(source: LayerSource, grid: MapGrid): StackedDrawing[] {
  return withoutBuried(source).flatMap(({ pipeline, index }) => mosaicDrawing(pipeline, index, source, grid) ?? []);
}

/** Undefined if it is known to lie outside the region. */
export function mosaicDrawing(
  pipeline: CatalogPipeline,
  index: number,
  { style, resampling = pipeline.resampling }: LayerSource,
  { toMap, crs, region }: MapGrid,
): StackedDrawing | undefined {
  const { stage } = pipeline.mosaic(index);
  // An archive may have a mosaic for each of a thousand days, most of them elsewhere.
  const footprint = pipeline.catalog.snapshot.mosaics[index].date ? footprintOf(stage, crs) : undefined;
  const within = footprint && pad(rectAround(applyToBox(invert(toMap), footprint)), KERNEL_REACH);
  if (within && !intersect(within, region)) return undefined;
  const cached = pipeline.cachedWarp(index, crs);
  // Enlarging the cache's finest level would only blur what the source can give directly.
  const usesCache = cached && Math.min(...stepSizes(toMap)) >= (cached.info.transform as Affine)[1] * (1 - 1e-4);
  const drawing = confined(reprojected(usesCache ? cached : stage, toMap, crs, samplingFor(resampling, style)), within);
  const { snapshot, bands } = pipeline.catalog;
  return within && bands.hasScenes
    ? { ...drawing, mayFill: (target) => mayFill(snapshot.mosaics[index], toMap, crs, target) }
    : drawing;
}

/** An archive may have thousands of dates on one spot, of which only the newest shows. */
function withoutBuried({ pipeline, mosaics }: LayerSource): readonly MosaicSource[] {
  const { mode, catalog } = pipeline;
  const { snapshot } = catalog;
  const isCertain = mosaics.length > SPARE_DATES && !("compose" in mode) && snapshot.items.headers.every(mode.shows);
  if (!isCertain || snapshot.baseline.keysBuriedDates) return mosaics;
  let [run, hidden] = [0, 0];
  return mosaics.filter(({ index }, i) => {
    // Those that a time leaves out hide nothing.
    run = mosaics[i - 1]?.index === index - 1 ? run + 1 : 0;
    return (snapshot.mosaics[index].hiddenUnder ?? Infinity) > run || ++hidden <= SPARE_DATES;
  });
}
