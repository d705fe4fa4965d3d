import { badArgument } from "../base/errors.js";
import { hashOf } from "../base/hash.js";
import { RENDERER_VERSION } from "../cache/renderer-version.js";
import { OUTPUT_FORMATS } from "../encode/formats.js";
import type { Affine } from "../geo/affine.js";
import { applyToBox, chain, IDENTITY, invert, northUp, scaling, translation } from "../geo/affine.js";
import { getCrs } from "../geo/crs.js";
import type { Cutline } from "../geo/cutline.js";
import type { Rect } from "../geo/rect.js";
import { centresWithin } from "../geo/rect.js";
import { zoneClip } from "../stages/clip.js";
import type { Georeference } from "../stages/georeference.js";
import type { ImageInfo } from "../stages/image-info.js";
import { pictureInfo } from "../stages/image-info.js";
import { fullLevel } from "../stages/levels.js";
import { LevelDrawings } from "../stages/maths/aligned.js";
import { computed } from "../stages/maths/combined.js";
import type { StackedDrawing } from "../stages/merge/stack.js";
import { confined, drawStack } from "../stages/merge/stack.js";
import { opsFor } from "../stages/ops-for.js";
import { asSlopes, painted } from "../stages/paint/painted.js";
import { measuresSlopes, showsRelief } from "../stages/paint/painter.js";
import { resampled } from "../stages/resample/resample.js";
import { NOTHING, type Stage, withoutLag } from "../stages/stage.js";
import { bandMathsDrawings } from "./bands/drawings.js";
import { ruledDrawing } from "./items-on-map.js";
import type { GridView, ItemView, Job, MapView, RenderJob } from "./job.js";
import { layersOfJob, leadingCatalog, sizeAtLevel } from "./job.js";
import { mosaicDrawings } from "./mosaic-drawings.js";
import type { Pipelines } from "./pipelines.js";
import { samplingFor } from "./render-mode.js";
import type { LayerSource } from "./sources.js";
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

export function plan(job: Job, pipelines: Pipelines): Plan {
  const { view, values } = job;
  const sources = layersOfJob(job).map((choice) => sourceOf(choice, pipelines, values, view.kind === "item"));
  const planned = view.kind === "item" ? planItem(job, view, sources[0]) : planMap(job, view, sources);
  const whole = { ...planned, format: values?.format ?? pictureInfo({}) };
  return view.kind === "grid" && view.zone ? { ...whole, drawings: [inZone(whole, view.zone)] } : whole;
}

function inZone({ drawings, format, place, region }: Plan, zone: Cutline): StackedDrawing {
  const stack = new LevelDrawings(
    { info: { ...format, ...place }, levels: [fullLevel(region.width, region.height)] },
    format,
    () => ({
      draw: (target, context) => drawStack(drawings, target, opsFor(format), context),
      prefetch() {},
      fingerprint: (part) => drawings.map((drawing) => drawing.fingerprint(part)).join(""),
    }),
  );
  const clip = zoneClip(stack, zone);
  return {
    draw: (target, context) => clip.draw(target, 0, context),
    prefetch() {},
    fingerprint: (part) => clip.fingerprint(part, 0),
  };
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
  const grid = { toMap, crs, region };
  const drawings = sources.flatMap((source) => {
    const stacked = source.maths
      ? bandMathsDrawings(source, source.maths, grid)
      : source.rule
        ? [ruledDrawing(source, grid)]
        : mosaicDrawings(source, grid);
    return paintedIn(stacked, source, { crs: crs.id, transform: toMap });
  });
  return {
    region,
    place: { crs: crs.id, transform: fromCorner },
    drawings: drawings.map((drawing) => confined(drawing, edges || undefined)),
  };
}

function planItem({ width, height }: Job, view: ItemView, source: LayerSource): Omit<Plan, "format"> {
  const { path, box, level } = view;
  const { pipeline, style, maths } = source;
  const item = pipeline.catalog.item(path);
  const bands = maths?.bands ?? [pipeline];
  if (!bands.every((band) => band.shows(item)))
    throw badArgument("style", view.style, `one that needs at most ${item.header.bands} bands`);
  const toBox: Affine = [box.minX, (box.maxX - box.minX) / width, 0, box.minY, 0, (box.maxY - box.minY) / height];
  const toSource = chain(toBox, level === undefined ? IDENTITY : fromLevel(pipeline.clippedItem(item), level));
  const drawings = bands.map((band) => {
    const stage = band.clippedItem(item);
    return resampled(level === undefined ? stage : withoutLag(stage), toSource, samplingFor(band.resampling, style));
  });
  const drawing = maths ? computed(drawings, maths.expression, maths.needsAll) : drawings[0];
  const place = { crs: item.header.crs, transform: item.transform && chain(toSource, item.transform) };
  return { region: { x: 0, y: 0, width, height }, place, drawings: paintedIn([drawing], source, place) };
}

/** Values become the style's picture. Those that a job wants as they are stay so, unless they are its slopes. */
function paintedIn(drawings: StackedDrawing[], source: LayerSource, place: Georeference): StackedDrawing[] {
  const { pipeline, style, maths, isPainted } = source;
  if (!style || drawings.length === 0 || !(isPainted || measuresSlopes(style))) return drawings;
  const { stamps } = pipeline.catalog;
  // Slopes are measured in the units of the map's CRS.
  const stamp = stamps.style(style) + (showsRelief(style) && place.crs ? stamps.changesTo(place.crs) : "");
  const bands = maths?.expression.results.length ?? 1;
  return [isPainted ? painted(drawings, bands, style, place, stamp) : asSlopes(drawings, style, place, stamp)];
}

/** Where the stage has a level of that very size, its pixels are served as they are. */
function fromLevel(stage: Stage, level: number): Affine {
  const { width, height } = stage.bounds;
  const [across, down] = [sizeAtLevel(width, level), sizeAtLevel(height, level)];
  const own = stage.levels.find(({ extent }) => extent.width === across && extent.height === down);
  return own ? scaling(own.scaleX, own.scaleY) : scaling(width / across, height / down);
}
