import { SkyquiltError } from "../../base/errors.js";
import type { Item } from "../../catalog/index/item.js";
import { itemsTouching } from "../../catalog/index/search.js";
import { applyToBox } from "../../geo/affine.js";
import { getCrs } from "../../geo/crs.js";
import { type Box, boxOf, type Rect, widen } from "../../geo/rect.js";
import { projectBox } from "../../geo/reproject.js";
import { sampleOps } from "../../raster/sample-ops.js";
import { computed } from "../../stages/maths/combined.js";
import { stampOf } from "../../stages/maths/expression.js";
import {
  COMPOSITE_SQUARE,
  compositeMethod,
  compositeParts,
  compositeSquares,
  MOST_SCENES,
} from "../../stages/merge/composite.js";
import { firstOpaque } from "../../stages/merge/first-opaque.js";
import { confined, drawStack, type StackedDrawing, type StackMember } from "../../stages/merge/stack.js";
import { type Drawing, deferred } from "../../stages/resample/drawing.js";
import { reprojected } from "../../stages/resample/resample.js";
import { NOTHING, stamped } from "../../stages/stage.js";
import { type MapGrid, mosaicDrawing } from "../mosaic-drawings.js";
import { samplingFor } from "../render-mode.js";
import type { BandMaths, LayerSource } from "../sources.js";

/** A box that is projected is found from samples, so its sides may bulge by this share. */
const BULGE = 1 / 32;

/** A file or a scene, and the mosaic that it is in. */
export interface SceneOnMap {
  readonly item: Item;
  readonly index: number;
}

/** The top one first. An expression is computed for each mosaic, so that it never mixes the bands of two dates. */
export function bandMathsDrawings(source: LayerSource, maths: BandMaths, grid: MapGrid): StackedDrawing[] {
  const { expression, bands, needsAll, type, composite } = maths;
  const mosaics = source.mosaics.flatMap(({ index }) => {
    const first = mosaicDrawing(bands[0], index, source.style, grid);
    if (!first) return [];
    const others = bands.slice(1).map((band) => mosaicDrawing(band, index, source.style, grid) as Drawing);
    return confined(computed([first, ...others], expression, needsAll, type), first.within);
  });
  return composite && mosaics.length > 0 ? [compositeDrawing(source, maths, grid, mosaics)] : mosaics;
}

/** Those of the chosen time that have the bands, and may touch the region. The top one first. */
export function* scenesIn(
  { pipeline, mosaics }: LayerSource,
  maths: BandMaths,
  { toMap, crs, region }: MapGrid,
): Iterable<SceneOnMap> {
  const { snapshot, items } = pipeline.catalog;
  const box = applyToBox(toMap, boxOf(region));
  const boxes = new Map<string, (Box | undefined)[]>();
  const needsAll = maths.needsAll || maths.expression.results.length === 1;
  for (const { index } of mosaics) {
    const mosaic = snapshot.mosaics[index];
    const own = getCrs(mosaic.crs);
    if (!boxes.has(own.id)) {
      const { box: near, whole } = projectBox(box, crs, own);
      const reach =
        near && own.id !== crs.id ? widen(near, BULGE * Math.min(near.maxX - near.minX, near.maxY - near.minY)) : near;
      // A map may count its longitudes one world away.
      const shifts = own.period ? [0, own.period, -own.period] : [0];
      const copies = shifts.flatMap((by) => (reach ? { ...reach, minX: reach.minX + by, maxX: reach.maxX + by } : []));
      boxes.set(own.id, whole || !near ? copies : [undefined]);
    }
    for (const id of new Set(boxes.get(own.id)?.flatMap((one) => itemsTouching(mosaic, one)))) {
      const item = items.withId(id);
      if (maths.bands[needsAll ? "every" : "some"]((band) => band.shows(item))) yield { item, index };
    }
  }
}

/** The expression over one scene, resampled once from its files. */
export function sceneDrawing(
  { style }: LayerSource,
  maths: BandMaths,
  { toMap, crs }: MapGrid,
  { item, index }: SceneOnMap,
): StackMember {
  const bands = maths.bands.map((band): Drawing => {
    const sampling = samplingFor(maths.isExact ? "nearest" : band.resampling, style);
    const drawing = deferred(async (context) => {
      const stage = await band.alone(index, item, context);
      return stage && reprojected(stage, toMap, crs, sampling);
    });
    return { ...drawing, fingerprint: () => item.digest };
  });
  return computed(bands, maths.expression, maths.needsAll, maths.type);
}

/** The mosaics only name it: the same files touch both. */
function compositeDrawing(source: LayerSource, maths: BandMaths, grid: MapGrid, mosaics: readonly Drawing[]): Drawing {
  const { composite = "first", expression, isExact } = maths;
  const method = composite === "first" ? firstOpaque : compositeMethod(composite);
  const drawings = new Map<string, StackMember>();
  function* membersIn(region: Rect): Iterable<StackMember> {
    for (const scene of scenesIn(source, maths, { ...grid, region })) {
      const drawing = drawings.get(scene.item.path) ?? sceneDrawing(source, maths, grid, scene);
      drawings.set(scene.item.path, drawing);
      yield drawing;
    }
  }
  return {
    async draw(target, context) {
      if (composite === "first") return drawStack(membersIn(target), target, sampleOps, context);
      // All are counted first, so that a refusal is quick.
      const squares = compositeSquares(target).map((square) => ({
        square,
        members: atMostScenes(membersIn(square), composite),
      }));
      for (const { square, members } of squares)
        for (const part of compositeParts(square, composite, members.length, expression.results.length))
          await drawStack(members, target.window(part), sampleOps, context, method);
    },
    // The stacker reads ahead, square by square.
    prefetch() {},
    fingerprint(region) {
      const prints = mosaics.map((one) => one.fingerprint(region)).filter((print) => print !== NOTHING);
      return stamped(prints.join(), `${composite} ${stampOf(expression)} ${!!isExact}`);
    },
  };
}

export function atMostScenes<One>(scenes: Iterable<One>, composite: string): One[] {
  const found: One[] = [];
  for (const scene of scenes) {
    if (found.push(scene) <= MOST_SCENES) continue;
    throw new SkyquiltError(
      "bad-argument",
      `The ${composite} would take over ${MOST_SCENES} scenes in one square of ${COMPOSITE_SQUARE} pixels; choose a shorter time, or zoom in.`,
    );
  }
  return found;
}
