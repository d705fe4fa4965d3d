// The values inside a polygon, which are measured window by window.
import { isWithin } from "../base/periods.js";
import { boxIn, distinctAmong, finestOf } from "../catalog/index/extent.js";
import { bandNamed } from "../catalog/index/scene.js";
import { applyToBox, chain, invert, scaling, stepSizes, translation } from "../geo/affine.js";
import { type Crs, getCrs } from "../geo/crs.js";
import { type Cutline, ringsAround } from "../geo/cutline.js";
import {
  area,
  type Box,
  boxAround,
  cellsTouching,
  intersect,
  intersectBoxes,
  overlaps,
  type Rect,
  rectAround,
  union,
  widen,
} from "../geo/rect.js";
import type { LayerChoice } from "../layers/layer-choice.js";
import { Raster } from "../raster/raster.js";
import { sampleOps } from "../raster/sample-ops.js";
import { type BinEdges, measurePart, type Tally } from "../stages/maths/statistics.js";
import { drawStack } from "../stages/merge/stack.js";
import type { ReadContext } from "../stages/read-context.js";
import type { ComputedValues } from "./computed-values.js";
import type { GridView, Job } from "./job.js";
import type { Pipelines } from "./pipelines.js";
import { plan } from "./plan.js";
import { refuseUnread } from "./read-errors.js";

/** A zone is measured at the finest level at which its windows have no more pixels than this, nor samples. */
const MOST_PIXELS = 2 ** 24;
const MOST_SAMPLES = 2 ** 26;
/** Others' tiles wait for one window at most. */
const WINDOW_SAMPLES = 2 ** 20;
const LONGEST_WINDOW = 512;
const MOST_WINDOWS = 4096;
/** A long side becomes many points as it is projected. */
const MOST_TRACED = 2 ** 18;

export interface ZoneRequest {
  /** The top one first. */
  readonly layers: readonly LayerChoice[];
  readonly values: ComputedValues;
  readonly zone: Cutline;
  /** In pixels, for the box around the zone. */
  readonly longestSide?: number;
}

export interface ZonePlan {
  readonly job: Job & { readonly view: GridView };
  /** They do not overlap, and hold every pixel of the zone. */
  readonly windows: readonly Rect[];
  /** How often the imagery's pixels were halved. At 0, the values are the files' own. */
  readonly level: number;
}

/** Undefined if the zone touches no imagery. */
export async function planZone(
  { layers, values, zone, longestSide = Infinity }: ZoneRequest,
  pipelines: Pipelines,
): Promise<ZonePlan | undefined> {
  const touches = new Map<string, boolean>();
  const owners = new Map(
    layers.flatMap(({ catalog: name, time }) => {
      const { catalog } = pipelines.catalog(name);
      const mosaics = catalog.snapshot.mosaics.filter(({ date, crs, box }) => {
        const key = `${crs} ${Object.values(box)}`;
        if (!isWithin(date, time)) return false;
        if (!touches.has(key)) touches.set(key, outlinesIn(zone, box, getCrs(crs)).length > 0);
        return touches.get(key);
      });
      return mosaics.map((mosaic) => [mosaic, catalog.items] as const);
    }),
  );
  if (owners.size === 0) return undefined;
  const mosaics = [...owners.keys()];
  const finest = finestOf(mosaics);
  const crs = getCrs(finest.crs);
  const outlines = outlinesIn(zone, boxIn(distinctAmong(mosaics), crs) as Box, crs);

  // Bands that are all coarser than their scene are counted in their own pixels.
  const { header, transform: own } = owners.get(finest)?.withId(finest.top) ?? {};
  const step = Math.min(
    ...values.maths.bands.map(({ name }) => (header?.scene && bandNamed(header.scene, name)?.step) || 1),
  );
  const grid = step > 1 && own ? own : finest.transform;
  const { bands } = values.format;
  const side = Math.min(LONGEST_WINDOW, 2 ** Math.floor(Math.log2(WINDOW_SAMPLES / bands) / 2));
  for (let level = 0; ; level++) {
    const toMap = chain(scaling(step * 2 ** level, step * 2 ** level), grid);
    const rects = outlines.map((box) => rectAround(applyToBox(invert(toMap), box)));
    const whole = rects.reduce(union);
    const windows = windowsOver(rects, side, Math.min(MOST_PIXELS, MOST_SAMPLES / bands));
    if (!windows || Math.max(whole.width, whole.height) > Math.max(2, longestSide)) continue;
    const view: GridView = {
      kind: "grid",
      zone,
      layers,
      crs: crs.id,
      transform: chain(translation(whole.x, whole.y), toMap),
    };
    return {
      level,
      job: { view, width: whole.width, height: whole.height, values: { ...values, isExact: level === 0 } },
      windows: windows.map((one) => ({ ...one, x: one.x - whole.x, y: one.y - whole.y })),
    };
  }
}

/** For each band: its moments in the window, and with `edges` its histogram. */
export async function measureZone(
  { job, window, edges }: Pick<ZonePlan, "job"> & { window: Rect; edges?: BinEdges },
  pipelines: Pipelines,
  context: ReadContext,
): Promise<Tally[]> {
  const { drawings, format } = plan(job, pipelines);
  using pixels = Raster.allocate(window, format);
  await drawStack(drawings, pixels, sampleOps, context);
  refuseUnread(context);
  return measurePart(pixels.samples() as Float32Array, (pixels.mask as Raster).bytes(), edges);
}

export function resolutionOf({ job }: ZonePlan): number {
  return Math.max(...stepSizes(job.view.transform));
}

/** The box around each of the zone's rings, as far as it lies in `box`. */
function outlinesIn(zone: Cutline, box: Box, crs: Crs): Box[] {
  const tolerance = Math.max(box.maxX - box.minX, box.maxY - box.minY) / 1e6;
  const rings = ringsAround(zone, box, crs, tolerance, MOST_TRACED).filter(({ length }) => length > 2);
  return rings
    .map((ring) => widen(boxAround(ring), tolerance))
    .flatMap((own) => (overlaps(own, box) ? intersectBoxes(own, box) : []));
}

/** Parcels that lie far apart cost no more than they cover. Undefined if that is more than `mostPixels`. */
function windowsOver(rects: readonly Rect[], side: number, mostPixels: number): Rect[] | undefined {
  const windows = new Map<string, Rect>();
  let pixels = 0;
  for (const rect of rects) {
    if (area(rect) > mostPixels || Math.max(rect.width, rect.height) > side * MOST_WINDOWS) return undefined;
    for (const cell of cellsTouching(rect, side, side)) {
      const [key, part] = [`${cell.x} ${cell.y}`, intersect(cell, rect)];
      const known = windows.get(key);
      if (!part) continue;
      windows.set(key, known ? union(known, part) : part);
      pixels += area(windows.get(key) as Rect) - (known ? area(known) : 0);
      if (pixels > mostPixels || windows.size > MOST_WINDOWS) return undefined;
    }
  }
  return [...windows.values()];
}
