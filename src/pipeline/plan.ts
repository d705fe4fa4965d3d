import { badArgument } from "../base/errors.js";
import { hashOf } from "../base/hash.js";
import { RENDERER_VERSION } from "../cache/renderer-version.js";
import { SPARE_DATES } from "../catalog/index/occlusion.js";
import type { StyleSettings } from "../config/settings/styles.js";
import { OUTPUT_FORMATS } from "../encode/formats.js";
import type { Affine } from "../geo/affine.js";
import { applyToBox, chain, IDENTITY, invert, northUp, scaling, stepSizes, translation } from "../geo/affine.js";
import type { Crs } from "../geo/crs.js";
import { getCrs } from "../geo/crs.js";
import type { Rect } from "../geo/rect.js";
import { centresWithin, intersect, pad, rectAround } from "../geo/rect.js";
import type { Georeference } from "../stages/georeference.js";
import type { ImageInfo } from "../stages/image-info.js";
import { pictureInfo } from "../stages/image-info.js";
import { firstOpaque } from "../stages/merge/first-opaque.js";
import type { StackedDrawing } from "../stages/merge/stack.js";
import { confined, merged } from "../stages/merge/stack.js";
import { opsFor } from "../stages/ops-for.js";
import { painted } from "../stages/paint/painted.js";
import { footprintOf, reprojected, resampled } from "../stages/resample/resample.js";
import { NOTHING, type Stage, withoutLag } from "../stages/stage.js";
import type { GridView, ItemView, Job, MapView, RenderJob } from "./job.js";
import { layersOfJob, leadingCatalog, sizeAtLevel } from "./job.js";
import type { Pipelines } from "./pipelines.js";
import { samplingFor } from "./render-mode.js";
import type { LayerSource, MosaicSource } from "./sources.js";
import { sourceOf } from "./sources.js";

/** How a job is drawn. Making one opens no file. */
export interface Plan {
  /** The job's pixels, on the drawings' grid. */
  readonly region: Rect;
  /** A picture's, or that of the values. */
  readonly format: ImageInfo;
  /** That of the region's first pixel. */
  readonly place: Georeference;
  /** The top one first. */
  readonly drawings: readonly StackedDrawing[];
}

/** Any fraction that real requests do not land on, so that noise never decides the rounding. */
const ROUNDING_POINT = 0.37;
/** Imagery cannot touch a pixel of a map from farther than this many of them. */
const KERNEL_REACH = 8;

export function plan(job: Job, pipelines: Pipelines): Plan {
  const { view, values } = job;
  const sources = layersOfJob(job).map((choice) => sourceOf(choice, pipelines, values));
  const planned = view.kind === "item" ? planItem(job, view, sources[0]) : planMap(job, view, sources);
  return { ...planned, format: values?.format ?? pictureInfo({}) };
}

/** Names the answer: it differs whenever the answer's bytes could. */
export function answerKey(job: RenderJob, pipelines: Pipelines): string {
  const { region, drawings, place } = plan(job, pipelines);
  const fingerprints = drawings.map((drawing) => drawing.fingerprint(region));
  // A GeoTIFF spells its CRS out, even where no pixel depends on it.
  const isSpeltOut = place.crs && OUTPUT_FORMATS[job.output.format].isGeoreferenced;
  const crs = isSpeltOut ? pipelines.catalog(leadingCatalog(job)).catalog.stamps.changesTo(place.crs) : "";
  return hashOf(JSON.stringify([RENDERER_VERSION, job, place, fingerprints]) + crs);
}

/** Whether no file touches the job. */
export function isEmpty({ region, drawings }: Plan): boolean {
  return drawings.every((drawing) => drawing.fingerprint(region) === NOTHING);
}

function planMap(job: Job, view: MapView | GridView, sources: readonly LayerSource[]): Omit<Plan, "format"> {
  const { width, height } = job;
  const fromCorner = view.kind === "grid" ? view.transform : northUp(view.box, width, height);
  // A map's pixels are counted from the CRS's origin, so that maps of one scale share a mesh, and tiles stitch.
  const start = (term: number): number =>
    view.kind === "grid" ? 0 : Math.floor(fromCorner[term] / fromCorner[term === 0 ? 1 : 5] + ROUNDING_POINT);
  const region = { x: start(0), y: start(3), width, height };
  const toMap = chain(translation(-region.x, -region.y), fromCorner);
  const crs = getCrs(view.crs);
  const edges = view.kind === "map" && view.edges && crs.period && centresWithin(applyToBox(invert(toMap), view.edges));
  const drawings = sources.flatMap((source) => {
    const { mode } = source.pipeline;
    const mosaics = withoutBuried(source).flatMap((one) => mosaicDrawing(one, source.style, toMap, crs, region) ?? []);
    const stacked = merged(mosaics, mode.merge ?? firstOpaque, opsFor(mode.info({})));
    return paintedIn(stacked, source, { crs: crs.id, transform: toMap });
  });
  return {
    region,
    place: { crs: crs.id, transform: fromCorner },
    drawings: drawings.map((drawing) => confined(drawing, edges || undefined)),
  };
}

/** An archive may have thousands of dates on one spot, of which only the newest shows. */
function withoutBuried({ pipeline, mosaics }: LayerSource): readonly MosaicSource[] {
  const { snapshot } = pipeline.catalog;
  const isCertain =
    mosaics.length > SPARE_DATES && !pipeline.mode.merge && snapshot.items.headers.every(pipeline.mode.shows);
  if (!isCertain || snapshot.baseline.keysBuriedDates) return mosaics;
  let [run, hidden] = [0, 0];
  return mosaics.filter(({ index }, i) => {
    // Those that a time leaves out hide nothing.
    run = mosaics[i - 1]?.index === index - 1 ? run + 1 : 0;
    return (snapshot.mosaics[index].hiddenUnder ?? Infinity) > run || ++hidden <= SPARE_DATES;
  });
}

/** On the pixels that `toMap` places in `crs`. Undefined if it is known to lie outside `region`. */
function mosaicDrawing(
  { pipeline, index }: MosaicSource,
  style: StyleSettings | undefined,
  toMap: Affine,
  crs: Crs,
  region: Rect,
): StackedDrawing | undefined {
  const { snapshot, settings } = pipeline.catalog;
  const { stage } = pipeline.mosaic(index);
  // An archive may have a mosaic for each of a thousand days, most of them elsewhere.
  const footprint = snapshot.mosaics[index].date ? footprintOf(stage, crs) : undefined;
  const within = footprint && pad(rectAround(applyToBox(invert(toMap), footprint)), KERNEL_REACH);
  if (within && !intersect(within, region)) return undefined;
  const cached = pipeline.cachedWarp(index, crs);
  // Enlarging the cache's finest level would only blur what the source can give directly.
  const usesCache = cached && Math.min(...stepSizes(toMap)) >= (cached.info.transform as Affine)[1] * (1 - 1e-4);
  return confined(reprojected(usesCache ? cached : stage, toMap, crs, samplingFor(settings, style)), within);
}

function planItem({ width, height }: Job, view: ItemView, source: LayerSource): Omit<Plan, "format"> {
  const { path, box, level } = view;
  const { pipeline, style } = source;
  const item = pipeline.catalog.item(path);
  if (!pipeline.shows(item))
    throw badArgument("style", view.style, `one that needs at most ${item.header.bands} bands`);
  const stage = pipeline.clippedItem(item);
  const toBox: Affine = [box.minX, (box.maxX - box.minX) / width, 0, box.minY, 0, (box.maxY - box.minY) / height];
  const toSource = chain(toBox, level === undefined ? IDENTITY : fromLevel(stage, level));
  const sampling = samplingFor(pipeline.catalog.settings, style);
  const drawing = resampled(level === undefined ? stage : withoutLag(stage), toSource, sampling);
  const place = { crs: item.header.crs, transform: item.transform && chain(toSource, item.transform) };
  return { region: { x: 0, y: 0, width, height }, place, drawings: paintedIn([drawing], source, place) };
}

function paintedIn(
  drawings: StackedDrawing[],
  { pipeline, style }: LayerSource,
  place: Georeference,
): StackedDrawing[] {
  if (!style) return drawings;
  const { stamps } = pipeline.catalog;
  // A hillshade measures slopes in the units of the map's CRS.
  const units = style.type === "hillshade" && place.crs ? stamps.changesTo(place.crs) : "";
  return painted(drawings, style, place, stamps.style(style) + units);
}

/** Where the stage has a level of that very size, its pixels are served as they are. */
function fromLevel(stage: Stage, level: number): Affine {
  const { width, height } = stage.bounds;
  const [across, down] = [sizeAtLevel(width, level), sizeAtLevel(height, level)];
  const own = stage.levels.find(({ extent }) => extent.width === across && extent.height === down);
  return own ? scaling(own.scaleX, own.scaleY) : scaling(width / across, height / down);
}
