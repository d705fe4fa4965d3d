import { SkyquiltError } from "../../base/errors.js";
import type { Rect } from "../../geo/rect.js";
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
import { confined, drawStack, type StackedDrawing, type StackMember } from "../../stages/merge/stack.js";
import type { Drawing } from "../../stages/resample/drawing.js";
import { stamped } from "../../stages/stage.js";
import { fingerprintOfAll, type ItemOnMap, itemDrawing, itemsIn, stackOf } from "../items-on-map.js";
import { type MapGrid, mosaicDrawing } from "../mosaic-drawings.js";
import { samplingFor } from "../render-mode.js";
import type { BandMaths, LayerSource } from "../sources.js";

/** The top one first. An expression is computed for each mosaic, so that it never mixes the bands of two dates. */
export function bandMathsDrawings(source: LayerSource, maths: BandMaths, grid: MapGrid): StackedDrawing[] {
  const { expression, bands, needsAll, type, composite } = maths;
  const mosaics = source.mosaics.flatMap(({ index }) => {
    const first = mosaicDrawing(bands[0], index, source, grid);
    if (!first) return [];
    const others = bands.slice(1).map((band) => mosaicDrawing(band, index, source, grid) as Drawing);
    return {
      ...confined(computed([first, ...others], expression, needsAll, type), first.within),
      mayFill: first.mayFill,
    };
  });
  return (composite || source.rule) && mosaics.length > 0 ? [compositeDrawing(source, maths, grid, mosaics)] : mosaics;
}

/** Those of the chosen time that have the bands, and may touch the region. The top one first. */
export function scenesIn(
  source: LayerSource,
  { bands, needsAll, expression }: BandMaths,
  grid: MapGrid,
): Iterable<ItemOnMap> {
  const needed = needsAll || expression.results.length === 1 ? "every" : "some";
  return itemsIn(source, grid, (item) => bands[needed]((band) => band.shows(item)));
}

/** The expression over one scene. */
export function sceneDrawing(
  { style, resampling }: LayerSource,
  maths: BandMaths,
  grid: MapGrid,
  scene: ItemOnMap,
): StackMember {
  const { isExact } = maths;
  const bands = maths.bands.map((band) =>
    itemDrawing(band, scene, grid, samplingFor(isExact ? "nearest" : (resampling ?? band.resampling), style), isExact),
  );
  return computed(bands, maths.expression, maths.needsAll, maths.type);
}

/** The mosaics only name it. */
function compositeDrawing(source: LayerSource, maths: BandMaths, grid: MapGrid, mosaics: readonly Drawing[]): Drawing {
  const { composite = "first", expression, isExact } = maths;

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
      if (composite === "first") {
        const scenes = scenesIn(source, maths, { ...grid, region: target });
        return drawStack(
          stackOf(source, grid, scenes, (scene) => sceneDrawing(source, maths, grid, scene)),
          target,
          sampleOps,
          context,
        );
      }
      // All are counted first, so that a refusal is quick.
      const squares = compositeSquares(target).map((square) => ({
        square,
        members: atMostScenes(membersIn(square), composite),
      }));
      for (const { square, members } of squares)
        for (const part of compositeParts(square, composite, members.length, expression.results.length))
          await drawStack(members, target.window(part), sampleOps, context, compositeMethod(composite));
    },
    // The stacker reads ahead, square by square.
    prefetch() {},
    fingerprint: (region) =>
      stamped(fingerprintOfAll(mosaics, region), `${composite} ${stampOf(expression)} ${!!isExact}`),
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
