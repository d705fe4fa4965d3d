import { isWithin, type Period } from "../catalog/dates.js";
import type { StyleSettings } from "../config/settings/styles.js";
import { type Affine, applyToBox, invert, stepSizes } from "../geo/affine.js";
import type { Crs } from "../geo/crs.js";
import { intersect, pad, type Rect, rectAround } from "../geo/rect.js";
import type { Drawing } from "../stages/resample/drawing.js";
import { footprintOf, reprojected } from "../stages/resample/resample.js";
import type { CatalogPipeline } from "./catalog-pipeline.js";
import type { LayerChoice } from "./job.js";
import { samplingFor } from "./look.js";
import type { Pipelines } from "./pipelines.js";
import { confined, type StackedDrawing } from "./stacked.js";
import { painted } from "./styles/painted.js";

/** Imagery cannot touch a pixel of a map from farther than this many of them. */
const KERNEL_REACH = 8;

/** Each catalog in its style and at its time. */
export function paintedDrawings(
  pipelines: Pipelines,
  choices: readonly LayerChoice[],
  toMap: Affine,
  crs: Crs,
  region?: Rect,
): StackedDrawing[] {
  return choices.flatMap(({ catalog, style: name, time }) => {
    const pipeline = pipelines.catalog(catalog);
    const style = pipeline.styleNamed(name);
    return painted(mapDrawings(pipeline.styled(style), toMap, crs, region, time, style), style, {
      crs: crs.id,
      transform: toMap,
    });
  });
}

/** Each mosaic of that time, the top one first, on the pixels that `toMap` places in `crs`. Only `region` is drawn. */
export function mapDrawings(
  pipeline: CatalogPipeline,
  toMap: Affine,
  crs: Crs,
  region?: Rect,
  time?: readonly Period[],
  style?: StyleSettings,
): StackedDrawing[] {
  const { mosaics } = pipeline.snapshot;
  const chosen = [...mosaics.keys()].filter((index) => isWithin(mosaics[index].date, time));
  // An archive may have a mosaic for each of a thousand days, most of them elsewhere.
  const near = chosen.flatMap((index) => {
    const footprint = mosaics[index].date ? footprintOf(pipeline.mosaic(index).stage, crs) : undefined;
    const within = footprint && pad(rectAround(applyToBox(invert(toMap), footprint)), KERNEL_REACH);
    return region && within && !intersect(within, region) ? [] : [{ index, within }];
  });
  const drawnBy = (stages: CatalogPipeline): StackedDrawing[] =>
    near.map(({ index, within }) => confined(mosaicDrawing(stages, index, toMap, crs, style), within));
  const bare = chosen.some((index) => mosaics[index].date !== mosaics[chosen[0]].date) && pipeline.bare();
  return bare ? [...drawnBy(bare), ...drawnBy(pipeline)] : drawnBy(pipeline);
}

function mosaicDrawing(
  pipeline: CatalogPipeline,
  index: number,
  toMap: Affine,
  crs: Crs,
  style?: StyleSettings,
): Drawing {
  const cached = pipeline.cachedWarp(index, crs);
  // Enlarging the cache's finest level would only blur what the source can give directly.
  const usesCache = cached && Math.min(...stepSizes(toMap)) >= (cached.info.transform as Affine)[1] * (1 - 1e-4);
  return reprojected(
    usesCache ? cached : pipeline.mosaic(index).stage,
    toMap,
    crs,
    samplingFor(pipeline.catalog, style),
  );
}
