import { type Affine, apply, applyToBox, chain, invert, isAxisAligned } from "../../geo/affine.js";
import type { Crs } from "../../geo/crs.js";
import { getCrs } from "../../geo/crs.js";
import { type Box, boxOf, pad, type Rect, rectAround } from "../../geo/rect.js";
import { projectBox, projector } from "../../geo/reproject.js";
import type { Stage } from "../stage.js";
import { AxisAlignedDrawing } from "./axis-aligned-drawing.js";
import type { Drawing } from "./drawing.js";
import type { Sampling } from "./kernel-choice.js";
import { type Mapping, MeshDrawing } from "./mesh-drawing.js";
import { WrappedDrawing } from "./wrapped-drawing.js";

const footprints = new WeakMap<Stage, Map<string, Box | undefined>>();

/** `toSource` leads from the target's pixels to the source's at level 0. */
export function resampled(source: Stage, toSource: Affine | Mapping, sampling: Sampling): Drawing {
  if ("project" in toSource) return new MeshDrawing(source, toSource, sampling);
  if (isAxisAligned(toSource)) return new AxisAlignedDrawing(source, toSource, sampling);
  const reach = pad(rectAround(applyToBox(invert(toSource), boxOf(source.bounds))), 2);
  return new MeshDrawing(source, { project: (x, y) => apply(toSource, x, y), stamp: `${toSource}`, reach }, sampling);
}

/** A georeferenced stage, on pixels that `toMap` places in `crs`. */
export function reprojected(source: Stage, toMap: Affine, crs: Crs, sampling: Sampling): Drawing {
  const drawingOn = (grid: Affine): Drawing => inOneWorld(source, grid, crs, sampling);
  if (!crs.period || !isAxisAligned(toMap) || toMap[1] < 0) return drawingOn(toMap);
  const { sourceCrs, transform } = georeferenceOf(source);
  const drawn = sourceCrs.id === crs.id ? applyToBox(transform, boxOf(source.bounds)) : footprintOf(source, crs);
  return drawn ? new WrappedDrawing(toMap, crs.period, drawn, drawingOn) : drawingOn(toMap);
}

function inOneWorld(source: Stage, toMap: Affine, crs: Crs, sampling: Sampling): Drawing {
  const { sourceCrs, transform } = georeferenceOf(source);
  const toPixels = invert(transform);
  if (sourceCrs.id === crs.id) return resampled(source, chain(toMap, toPixels), sampling);
  const toSourceCrs = projector(crs, sourceCrs);
  return new MeshDrawing(
    source,
    {
      project(x, y) {
        const point = toSourceCrs(...apply(toMap, x, y));
        return point && apply(toPixels, point[0], point[1]);
      },
      stamp: `${toMap} ${crs.definition} ${sourceCrs.definition}`,
      reach: reachOf(source, toMap, crs),
      parallel:
        sourceCrs.geographic && sourceCrs.period && isAxisAligned(transform)
          ? sourceCrs.period / Math.abs(transform[1])
          : undefined,
    },
    sampling,
  );
}

export function georeferenceOf(stage: Stage): { sourceCrs: Crs; transform: Affine } {
  const { crs, transform } = stage.info;
  if (!crs || !transform) throw new TypeError("a stage needs a CRS and a transform to be reprojected");
  return { sourceCrs: getCrs(crs), transform };
}

/** A box in `crs` that safely holds all of a stage's imagery, where one can be found. */
export function footprintOf(source: Stage, crs: Crs): Box | undefined {
  const known = footprints.get(source) ?? new Map<string, Box | undefined>();
  footprints.set(source, known);
  if (!known.has(crs.id)) {
    const { sourceCrs, transform } = georeferenceOf(source);
    const { box, whole } = projectBox(applyToBox(transform, boxOf(source.bounds)), sourceCrs, crs);
    known.set(crs.id, box && whole ? widened(box, crs) : undefined);
  }
  return known.get(crs.id);
}

/** The box was found from samples, so its sides may bulge. Near the antimeridian, the world's next copy counts too. */
function widened({ minX, minY, maxX, maxY }: Box, { period = Infinity }: Crs): Box {
  const margin = Math.max(maxX - minX, maxY - minY) / 8;
  const wraps = Math.max(-minX, maxX) + margin > period / 2;
  return {
    minX: wraps ? -period : minX - margin,
    minY: minY - margin,
    maxX: wraps ? period : maxX + margin,
    maxY: maxY + margin,
  };
}

function reachOf(source: Stage, toMap: Affine, crs: Crs): Rect | undefined {
  const footprint = footprintOf(source, crs);
  return footprint && pad(rectAround(applyToBox(invert(toMap), footprint)), 2);
}
