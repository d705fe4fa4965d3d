import { badArgument } from "../base/errors.js";
import { hashOf } from "../base/hash.js";
import { RENDERER_VERSION } from "../cache/renderer-version.js";
import { type Affine, applyToBox, chain, IDENTITY, invert, northUp, scaling, translation } from "../geo/affine.js";
import { getCrs } from "../geo/crs.js";
import { centresWithin, type Rect } from "../geo/rect.js";
import type { Place } from "../stages/image-info.js";
import { resampled } from "../stages/resample/resample.js";
import { type Stage, withoutLag } from "../stages/stage.js";
import { type ItemView, type MapView, type RenderJob, sizeAtLevel } from "./job.js";
import { samplingFor } from "./look.js";
import { paintedDrawings } from "./map-drawings.js";
import type { Pipelines } from "./pipelines.js";
import { confined, type StackedDrawing } from "./stacked.js";
import { painted } from "./styles/painted.js";

/** How a job is drawn. */
export interface Plan {
  /** The answer's pixels, on the drawings' grid. */
  readonly region: Rect;
  /** The top one first. */
  readonly drawings: readonly StackedDrawing[];
  readonly place: Place;
}

/** Any fraction that real requests do not land on, so that noise never decides the rounding. */
const ROUNDING_POINT = 0.37;

export function planJob(job: RenderJob, pipelines: Pipelines): Plan {
  return job.view.kind === "map" ? planMap(job, job.view, pipelines) : planItem(job, job.view, pipelines);
}

/** Names the answer: it differs whenever the answer's bytes could. */
export function answerKey(job: RenderJob, pipelines: Pipelines): string {
  const { region, drawings, place } = planJob(job, pipelines);
  return hashOf(JSON.stringify([RENDERER_VERSION, job, place, drawings.map((drawing) => drawing.fingerprint(region))]));
}

/** Pixels are counted from the CRS's origin, so that maps of one scale share a mesh, and tiles stitch. */
function planMap({ width, height }: RenderJob, view: MapView, pipelines: Pipelines): Plan {
  const fromCorner = northUp(view.box, width, height);
  const x = Math.floor(fromCorner[0] / fromCorner[1] + ROUNDING_POINT);
  const y = Math.floor(fromCorner[3] / fromCorner[5] + ROUNDING_POINT);
  const toMap = chain(translation(-x, -y), fromCorner);
  const crs = getCrs(view.crs);
  const region = { x, y, width, height };
  const edges = view.edges && crs.period ? centresWithin(applyToBox(invert(toMap), view.edges)) : undefined;
  const drawings = paintedDrawings(pipelines, view.layers, toMap, crs, region);
  return {
    region,
    place: { crs: crs.id, transform: fromCorner },
    drawings: drawings.map((drawing) => confined(drawing, edges)),
  };
}

function planItem({ width, height }: RenderJob, view: ItemView, pipelines: Pipelines): Plan {
  const { catalog, path, box, level } = view;
  const style = pipelines.catalog(catalog).styleNamed(view.style);
  const pipeline = pipelines.catalog(catalog).styled(style);
  const item = pipelines.item(catalog, path);
  if (!pipeline.shows(item))
    throw badArgument("style", view.style, `one that needs at most ${item.header.bands} bands`);
  const stage = pipeline.clippedItem(item);
  const toBox: Affine = [box.minX, (box.maxX - box.minX) / width, 0, box.minY, 0, (box.maxY - box.minY) / height];
  const toSource = chain(toBox, level === undefined ? IDENTITY : fromLevel(stage, level));
  const source = level === undefined ? stage : withoutLag(stage);
  const place = { crs: item.header.crs, transform: item.transform && chain(toSource, item.transform) };
  return {
    region: { x: 0, y: 0, width, height },
    place,
    drawings: painted([resampled(source, toSource, samplingFor(pipeline.catalog, style))], style, place),
  };
}

/** Where the stage has a level of that very size, its pixels are served as they are. */
function fromLevel(stage: Stage, level: number): Affine {
  const { width, height } = stage.bounds;
  const [across, down] = [sizeAtLevel(width, level), sizeAtLevel(height, level)];
  const own = stage.levels.find(({ extent }) => extent.width === across && extent.height === down);
  return own ? scaling(own.scaleX, own.scaleY) : scaling(width / across, height / down);
}
