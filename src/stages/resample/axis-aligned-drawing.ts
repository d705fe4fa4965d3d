import { type Affine, applyToBox, chain, invert, scaling } from "../../geo/affine.js";
import { boxOf, centresWithin, encloses, intersect, type Point, pad, type Rect, union, widen } from "../../geo/rect.js";
import { pictureOps } from "../../raster/picture-ops.js";
import { canScalePlanes, PlaneScaler } from "../../raster/plane-scaler.js";
import { Planes, type StripFiller, wholePairs } from "../../raster/planes.js";
import { Raster } from "../../raster/raster.js";
import { type Axis, type Kernel, planAxis, type Resampling, SUBPIXELS } from "../../raster/resampling.js";
import { chooseLevel, fingerprintLevel } from "../levels.js";
import { opsFor } from "../ops-for.js";
import type { ReadContext } from "../read-context.js";
import { NOTHING, type Stage, stamped } from "../stage.js";
import {
  type Drawing,
  drawPadded,
  fingerprintPadded,
  imageryAt,
  prefetchPadded,
  reducedBy,
  toSamplesOf,
} from "./drawing.js";
import { isSpline, kernelFor, type Sampling } from "./kernel-choice.js";

/** Less than this rounds to no shift at all. */
const NO_SHIFT = 0.4 / SUBPIXELS;
/**
 * A level a little coarser than the target places the imagery's edge a little less exactly. This many 128ths of a
 * pixel make up for it, so that a map of exactly the imagery's bounds has no empty row or column.
 */
const COARSE_LEVEL_LEEWAY = 15;
/** At a level that just fits, the last centre can lie within rounding of the edge. */
const ROUNDING_LEEWAY = 1;
/** How far past a region's edge its kernels can read, in pixels of the target or the source, whichever are larger. */
const MARGINS: Readonly<Record<Resampling, number>> = { nearest: 1, bilinear: 1.1, cubic: 2.1 };

/** How the target lies on one level of the source. */
interface Placing {
  readonly level: number;
  readonly toLevel: Affine;
  /** The target's pixels whose centres can lie on imagery. */
  readonly reach: Rect;
  readonly leeway: number;
}

/** Resamples without rotation, one axis after the other. Where the two grids coincide, it is a copy. */
export class AxisAlignedDrawing implements Drawing {
  private readonly source: Stage;
  private readonly toSource: Affine;
  private readonly resampling: Resampling;
  private readonly steps: Point;
  private readonly placing: Placing;
  private readonly toSamples: Affine;
  private readonly kernels: readonly Kernel[];
  private readonly shift: Point | undefined;

  /** `toSource` leads from the target's pixels to the source's at level 0. */
  constructor(source: Stage, toSource: Affine, sampling: Sampling) {
    this.source = source;
    this.toSource = toSource;
    this.resampling = sampling.resampling;
    this.steps = [Math.abs(toSource[1]), Math.abs(toSource[5])];
    const level = chooseLevel(source, ...this.steps, this.resampling);
    this.placing = this.placingOn(level);
    this.toSamples = chain(toSource, toSamplesOf(source.levels[level]));
    this.kernels = [1, 5].map((term) => kernelFor(sampling, source, level, Math.abs(this.toSamples[term])));
    this.shift = source.levels[level].lag ? undefined : integerShift(this.toSamples, this.placing.reach);
  }

  async draw(target: Raster, outer: ReadContext): Promise<void> {
    const { source, shift } = this;
    const { level, reach, leeway } = this.placing;
    const context = reducedBy(outer, Math.min(...this.steps));
    if (shift) return drawPadded(source, target.movedTo(target.x + shift[0], target.y + shift[1]), level, context);
    const part = intersect(target, reach);
    target.clearAround(part);
    if (!part) return;
    const [columns, rows] = this.axesOf(part);
    // The pixel before, which may have to be repeated past the edge.
    using pixels = Raster.allocate(pad(rectOf(columns, rows), source.levels[level].lag ? 1 : 0), source.info);
    await drawPadded(source, pixels, level, context);
    opsFor(source.info).scale(pixels.window(rectOf(columns, rows)), target.window(part), columns, rows, leeway);
  }

  async drawOrHandOver(target: Raster, context: ReadContext, take: (fill: StripFiller) => void): Promise<boolean> {
    const { source, toSamples, kernels } = this;
    const { level, reach, leeway } = this.placing;
    const read = pixelsAround(target, toSamples, MARGINS[this.resampling]);
    const suitsPlanes =
      !this.shift &&
      canScalePlanes(toSamples, kernels) &&
      encloses(reach, target) &&
      encloses(source.levels[level].extent, read);
    if (!suitsPlanes) return this.draw(target, context).then(() => false);

    using planes = new Planes(wholePairs(read));
    if (!source.recallPlanes(planes, read, level)) {
      const [columns, rows] = this.axesOf(target);
      using pixels = Raster.allocate(union(planes, rectOf(columns, rows)), source.info);
      await drawPadded(source, pixels, level, reducedBy(context, Math.min(...this.steps)));
      if (pictureOps.coverage(pixels.window(read)) !== "full") {
        pictureOps.scale(pixels.window(rectOf(columns, rows)), target, columns, rows, leeway);
        return false;
      }
      planes.paint(pixels.window(planes));
    }
    using scaler = new PlaneScaler(planes, read, target, toSamples, kernels);
    take((strip) => scaler.fill(strip));
    return true;
  }

  prefetch(region: Rect, outer: ReadContext): void {
    const context = reducedBy(outer, Math.min(...this.steps));
    const { level, reach } = this.placing;
    const part = intersect(region, reach);
    const margin = this.shift ? 0 : MARGINS[this.resampling];
    if (part) prefetchPadded(this.source, pixelsAround(part, this.toSamples, margin), level, context);
  }

  fingerprint(region: Rect): string {
    const { source, resampling } = this;
    const { level, toLevel, reach } = this.placingOn(fingerprintLevel(source, ...this.steps, resampling));
    const part = intersect(region, reach);
    if (!part) return NOTHING;
    const isSmoothed = isSpline(this.kernels);
    const margin = integerShift(toLevel, reach) ? 0 : MARGINS[isSmoothed ? "cubic" : resampling];
    return stamped(
      fingerprintPadded(source, pixelsAround(part, toLevel, margin), level),
      `${isSmoothed ? "spline" : resampling} ${level} ${toLevel}`,
    );
  }

  private placingOn(level: number): Placing {
    const { scaleX, scaleY } = this.source.levels[level];
    const toLevel = chain(this.toSource, scaling(1 / scaleX, 1 / scaleY));
    const isCoarse = Math.min(this.steps[0] / scaleX, this.steps[1] / scaleY) < 1;
    const leeway = level === 0 ? 0 : isCoarse ? COARSE_LEVEL_LEEWAY : ROUNDING_LEEWAY;
    const imagery = widen(boxOf(imageryAt(this.source, level)), (leeway + 1) / SUBPIXELS);
    return { level, toLevel, leeway, reach: centresWithin(applyToBox(invert(toLevel), imagery)) };
  }

  private axesOf({ x, y, width, height }: Rect): [columns: Axis, rows: Axis] {
    const { toSamples, kernels } = this;
    return [
      planAxis(x, width, offsetFor(toSamples[0], toSamples[1]), toSamples[1], kernels[0]),
      planAxis(y, height, offsetFor(toSamples[3], toSamples[5]), toSamples[5], kernels[1]),
    ];
  }
}

/** The source's pixels that can have an effect on `part`. */
function pixelsAround(part: Rect, toLevel: Affine, margin: number): Rect {
  const box = applyToBox(toLevel, boxOf(part));
  const [across, down] = [toLevel[1], toLevel[5]].map((step) => margin * Math.max(1, Math.min(8, Math.abs(step))));
  const [x, y] = [Math.floor(box.minX - across), Math.floor(box.minY - down)];
  return { x, y, width: Math.ceil(box.maxX + across) - x, height: Math.ceil(box.maxY + down) - y };
}

function rectOf(columns: Axis, rows: Axis): Rect {
  return { x: columns.start, y: rows.start, width: columns.length, height: rows.length };
}

/**
 * Positions are rounded to 128ths of a source pixel. Under great enlargement that would move the edge of a pixel, and
 * of the imagery, by whole pixels of the target, so there they are rounded down, which never crosses an edge.
 */
function offsetFor(offset: number, step: number): number {
  return Math.abs(step) * SUBPIXELS < 4 ? offset - 0.5 / SUBPIXELS : offset;
}

/** Judged over all of `reach`, so that every part of it is drawn the same way. */
function integerShift(toLevel: Affine, reach: Rect): Point | undefined {
  const along = (offset: number, step: number, start: number, length: number): number | undefined => {
    const [first, last] = [start, start + Math.max(1, length)].map((at) => offset + step * at - at);
    const shift = Math.round(first);
    return Math.abs(first - shift) < NO_SHIFT && Math.abs(last - shift) < NO_SHIFT ? shift : undefined;
  };
  const x = along(toLevel[0], toLevel[1], reach.x, reach.width);
  const y = along(toLevel[3], toLevel[5], reach.y, reach.height);
  return x === undefined || y === undefined ? undefined : [x, y];
}
