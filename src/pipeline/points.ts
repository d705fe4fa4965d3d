import { inLanes } from "../base/lanes.js";
import { finestOf } from "../catalog/index/extent.js";
import type { MosaicLayout } from "../catalog/index/mosaic-layout.js";
import { SCENE_CLASSES } from "../catalog/scenes/satellite-bands.js";
import { apply, chain, invert, scaling, translation } from "../geo/affine.js";
import { getCrs } from "../geo/crs.js";
import { type Point, pad } from "../geo/rect.js";
import { projector } from "../geo/reproject.js";
import type { LayerChoice } from "../layers/layer-choice.js";
import { Raster } from "../raster/raster.js";
import { sampleOps } from "../raster/sample-ops.js";
import { valuesInfo } from "../stages/maths/combined.js";
import { bareBands } from "../stages/maths/expression.js";
import { compositeMethod } from "../stages/merge/composite.js";
import { drawStack, type StackMember } from "../stages/merge/stack.js";
import { asSlopes } from "../stages/paint/painted.js";
import { measuresSlopes } from "../stages/paint/painter.js";
import type { ReadContext } from "../stages/read-context.js";
import type { Drawing } from "../stages/resample/drawing.js";
import { atMostScenes, sceneDrawing, scenesIn } from "./bands/drawings.js";
import { computedValues } from "./computed-values.js";
import { fieldsIn, type ItemOnMap } from "./items-on-map.js";
import type { ValueChoice } from "./job.js";
import type { MapGrid } from "./mosaic-drawings.js";
import type { Pipelines } from "./pipelines.js";
import { refuseUnread } from "./read-errors.js";
import { type BandMaths, type LayerSource, sourceOf } from "./sources.js";

const MOST_DATES = 1000;
/** For remote files, whose reads mostly wait. */
const POINTS_AT_ONCE = 16;
/** A point is drawn as a pixel this much smaller than the imagery's, so that it lies in one of each file's. */
const SPECK = 1 / 1024;
const ONE_PIXEL = { x: 0, y: 0, width: 1, height: 1 };

export interface PointsQuery {
  /** The top one first. */
  readonly layers: readonly LayerChoice[];
  /** Exact ones, from `computedValues`. */
  readonly values: ValueChoice;
  readonly crs: string;
  readonly points: readonly Point[];
}

export interface NamedValue {
  readonly name: string;
  readonly value: number | null;
  readonly className?: string;
}

/** What lies at a point. A composite is of no one scene. */
export interface PointReading {
  readonly results: readonly NamedValue[];
  readonly scene?: { readonly catalog: string; readonly name: string; readonly id: number; readonly pixelSize: number };
  readonly date?: string;
}

/** Undefined where there is no value. */
export async function readPoints(
  query: PointsQuery,
  pipelines: Pipelines,
  context: ReadContext,
): Promise<(PointReading | undefined)[]> {
  const sources = query.layers.map((choice) => sourceOf(choice, pipelines, query.values));
  const readings: (PointReading | undefined)[] = query.points.map(() => undefined);
  await inLanes(query.points.entries(), lanesFor(context), async ([i, point]) => {
    for (const source of sources) {
      const grid = !readings[i] && gridAt(source, query.crs, point);
      if (grid) readings[i] = await readAmong(source, grid, scenesAround(source, grid), context);
    }
  });
  refuseUnread(context);
  return readings;
}

/** For the first point: each date that has a scene there, the oldest first. Of too many, the newest are kept. */
export async function readSeries(
  { layers, values, crs, points: [point] }: PointsQuery,
  pipelines: Pipelines,
  context: ReadContext,
): Promise<{ series: { date: string; reading?: PointReading }[]; isComplete: boolean }> {
  const byDate = new Map<string, { source: LayerSource; grid: MapGrid; scenes: ItemOnMap[] }[]>();
  for (const source of layers.map((choice) => sourceOf(choice, pipelines, values))) {
    const grid = gridAt(source, crs, point);
    for (const scene of grid ? scenesAround(source, grid) : []) {
      const { date } = scene.item;
      if (!date) continue;
      const stacks = byDate.get(date) ?? [];
      if (stacks.at(-1)?.source !== source) stacks.push({ source, grid: grid as MapGrid, scenes: [] });
      stacks.at(-1)?.scenes.push(scene);
      byDate.set(date, stacks);
    }
  }
  const series: { date: string; reading?: PointReading }[] = [...byDate.keys()]
    .sort()
    .slice(-MOST_DATES)
    .map((date) => ({ date }));
  await inLanes(series, lanesFor(context), async (entry) => {
    for (const { source, grid, scenes } of byDate.get(entry.date) ?? [])
      entry.reading ??= await readAmong(source, grid, scenes, context);
  });
  refuseUnread(context);
  return { series, isComplete: byDate.size <= MOST_DATES };
}

/** Those of one file or scene, under a layer's style or else for every band. */
export async function sceneValuesAt(
  choice: LayerChoice,
  scene: ItemOnMap,
  { crs, point }: { readonly crs: string; readonly point: Point },
  pipelines: Pipelines,
  context: ReadContext,
): Promise<NamedValue[]> {
  const values = computedValues([choice], { catalog: (name) => pipelines.catalog(name).catalog }, true);
  const source = sourceOf(choice, pipelines, values);
  const grid = gridAt(source, crs, point);
  const reading = grid && (await readAmong(source, grid, [scene], context));
  return [...(reading?.results ?? values.maths.results.map(({ text }) => ({ name: text, value: null })))];
}

/** The fewest digits that name this very float32: 0.1, not 0.10000000149. */
export function shortestFloat(value: number): number {
  const candidates = [6, 7, 8].map((digits) => Number(value.toPrecision(digits)));
  return candidates.find((short) => Math.fround(short) === value) ?? Number(value.toPrecision(9));
}

function lanesFor({ readsAhead }: ReadContext): number {
  return readsAhead ? POINTS_AT_ONCE : 1;
}

/** In the CRS of the finest mosaic there. A slope needs that mosaic's own pixel. Undefined if there is none. */
function gridAt({ pipeline, mosaics, style }: LayerSource, crs: string, point: Point): MapGrid | undefined {
  const places = new Map<string, Point | undefined>([[crs, point]]);
  const placeIn = ({ crs: id, box }: MosaicLayout): Point | undefined => {
    if (!places.has(id)) places.set(id, projector(getCrs(crs), getCrs(id))(...point));
    const [[x, y], { period = 0 }] = [places.get(id) ?? [Number.NaN, Number.NaN], getCrs(id)];
    const own = [x, x + period, x - period].find((one) => one >= box.minX && one <= box.maxX);
    return own !== undefined && y >= box.minY && y <= box.maxY ? [own, y] : undefined;
  };
  const there = mosaics.map(({ index }) => pipeline.catalog.snapshot.mosaics[index]).filter(placeIn);
  if (there.length === 0) return undefined;
  const hasSlopes = style && measuresSlopes(style);
  const mosaic = hasSlopes ? finestOf(there) : there[0];
  const [column, row] = apply(invert(mosaic.transform), ...(placeIn(mosaic) as Point));
  const toMosaic = hasSlopes
    ? translation(Math.floor(column), Math.floor(row))
    : chain(scaling(SPECK, SPECK), translation(column - SPECK / 2, row - SPECK / 2));
  return { toMap: chain(toMosaic, mosaic.transform), crs: getCrs(mosaic.crs), region: ONE_PIXEL };
}

function scenesAround(source: LayerSource, grid: MapGrid): Iterable<ItemOnMap> {
  return scenesIn(source, source.maths as BandMaths, { ...grid, region: pad(grid.region, 1) });
}

async function readAmong(
  source: LayerSource,
  grid: MapGrid,
  scenes: Iterable<ItemOnMap>,
  outer: ReadContext,
): Promise<PointReading | undefined> {
  const { style, pipeline } = source;
  const maths = source.maths as BandMaths;
  const { composite = "first", expression, type } = maths;
  let top: ItemOnMap | undefined;
  function* members(): Iterable<StackMember> {
    for (const scene of composite === "first" ? scenes : atMostScenes(scenes, composite)) {
      const { draw, prefetch } = sceneDrawing(source, maths, grid, scene);
      const noting: StackMember["draw"] = async (target, context) => {
        await draw(target, context);
        if (composite === "first" && sampleOps.coverage(target) !== "empty") top ??= scene;
      };
      yield { draw: noting, prefetch };
    }
  }
  const method = composite === "first" ? undefined : compositeMethod(composite);
  const stacked: Drawing = {
    draw: (target, context) => drawStack(members(), target, sampleOps, context, method),
    prefetch() {},
    fingerprint: () => "",
  };
  const hasSlopes = style && measuresSlopes(style);
  const drawing = hasSlopes ? asSlopes([stacked], style, { crs: grid.crs.id, transform: grid.toMap }, "") : stacked;
  using pixel = Raster.allocate(grid.region, valuesInfo(expression.results.length, type));
  // One pixel is not worth filling a cache's block for.
  await drawing.draw(pixel, { ...outer, magnification: Infinity });
  if (sampleOps.coverage(pixel) === "empty") return undefined;

  const results = Array.from(pixel.samples() as Float32Array, (sample, i): NamedValue => {
    const value = !Number.isFinite(sample) ? null : type === "float32" ? shortestFloat(sample) : sample;
    const name = hasSlopes ? style.type : expression.results[i].text;
    return { name, value, className: value === null ? undefined : classOf(source, i, value) };
  });
  const scene = top && {
    ...fieldsIn(pipeline.catalog)(top),
    catalog: pipeline.catalog.settings.name,
    name: top.item.scene?.name ?? top.item.path,
  };
  return { results, scene, date: top?.item.date };
}

/** As the style has it, or the files' palette, or the product. */
function classOf(
  { style, maths, pipeline: { catalog } }: LayerSource,
  result: number,
  value: number,
): string | undefined {
  if (style?.type === "classes")
    return style.stops.find(({ value: least, to }) =>
      to === undefined ? value === least : value >= least && value < to,
    )?.label;
  const { expression } = maths as BandMaths;
  const band = expression.bands[bareBands(expression)[result] ?? -1];
  const { name, number } = band ? catalog.bands.named(band.name) : { name: "", number: 0 };
  if (name === "scl" && catalog.bands.hasScenes) return SCENE_CLASSES[value];
  return number === 1 ? catalog.snapshot.classes?.find((one) => one.value === value)?.label : undefined;
}
