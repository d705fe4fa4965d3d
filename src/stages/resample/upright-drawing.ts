import { type Affine, applyToBox, chain, invert, scaling } from "../../geo/affine.js";
import { boxOf, centresWithin, encloses, intersect, type Point, type Rect, union, widen } from "../../geo/rect.js";
import { pictureOps } from "../../raster/picture-ops.js";
import { canScalePlanes, PlaneScaler } from "../../raster/plane-scaler.js";
import { type BandFiller, Planes, wholePairs } from "../../raster/planes.js";
import { Raster } from "../../raster/raster.js";
import { type Axis, planAxis, type Resampling, SUBPIXELS } from "../../raster/resampling.js";
import { chooseLevel } from "../levels.js";
import { opsFor } from "../ops-for.js";
import type { ReadContext } from "../read-context.js";
import { NOTHING, type Stage, stamped } from "../stage.js";
import { type Drawing, drawPadded, fingerprintPadded, imageryAt, reducedBy } from "./drawing.js";

/** Less than this rounds to no shift at all. */
const NO_SHIFT = 0.4 / SUBPIXELS;
/**
 * A level a little coarser than the target places the imagery's edge a little less exactly. This many 128ths of a
 * pixel make up for it, so that a map of exactly the imagery's bounds has no empty row or column.
 */
const COARSE_LEVEL_LEEWAY = 15;
/** At a level that just fits, the last centre can lie within rounding of the edge. */
const ROUNDING_LEEWAY = 1;
/** Pixels either side of a position that the widest kernel reads, for each source pixel in a target pixel. */
const REACH: Readonly<Record<Resampling, number>> = { nearest: 1, bilinear: 1.1, cubic: 2.1 };

/** Resamples without rotation, one axis after the other. Where the two grids coincide, it is a copy. */
export class UprightDrawing implements Drawing {
  private readonly source: Stage;
  private readonly resampling: Resampling;
  private readonly level: number;
  private readonly span: number;
  private readonly toLevel: Affine;
  /** The target's pixels whose centres can lie on imagery. */
  private readonly reach: Rect;
  private readonly leeway: number;
  private readonly shift: Point | undefined;

  /** `toSource` leads from the target's pixels to the source's at level 0. */
  constructor(source: Stage, toSource: Affine, resampling: Resampling) {
    this.source = source;
    this.resampling = resampling;
    const [across, down] = [Math.abs(toSource[1]), Math.abs(toSource[5])];
    this.span = Math.min(across, down);
    this.level = chooseLevel(source, across, down, resampling);
    const { scaleX, scaleY } = source.levels[this.level];
    this.toLevel = chain(toSource, scaling(1 / scaleX, 1 / scaleY));
    const isCoarse = Math.min(across / scaleX, down / scaleY) < 1;
    this.leeway = this.level === 0 ? 0 : isCoarse ? COARSE_LEVEL_LEEWAY : ROUNDING_LEEWAY;
    const imagery = widen(boxOf(imageryAt(source, this.level)), (this.leeway + 1) / SUBPIXELS);
    this.reach = centresWithin(applyToBox(invert(this.toLevel), imagery));
    this.shift = wholeShift(this.toLevel, this.reach);
  }

  async draw(target: Raster, outer: ReadContext): Promise<void> {
    const { source, level, shift } = this;
    const context = reducedBy(outer, this.span);
    if (shift) return drawPadded(source, target.movedTo(target.x + shift[0], target.y + shift[1]), level, context);
    const part = intersect(target, this.reach);
    target.clearAround(part);
    if (!part) return;
    const [columns, rows] = this.axesOf(part);
    using pixels = Raster.allocate(rectOf(columns, rows), source.info);
    await drawPadded(source, pixels, level, context);
    opsFor(source.info).scale(pixels, target.window(part), columns, rows, this.leeway);
  }

  async drawOrHandOver(target: Raster, context: ReadContext, take: (fill: BandFiller) => void): Promise<boolean> {
    const { source, level, toLevel } = this;
    const read = this.readFor(target);
    const suitsPlanes =
      !this.shift &&
      this.resampling === "bilinear" &&
      canScalePlanes(toLevel) &&
      encloses(this.reach, target) &&
      encloses(source.levels[level].extent, read);
    if (!suitsPlanes) return this.draw(target, context).then(() => false);

    using planes = new Planes(wholePairs(read));
    if (!source.recallPlanes(planes, read, level)) {
      const [columns, rows] = this.axesOf(target);
      using pixels = Raster.allocate(union(planes, rectOf(columns, rows)), source.info);
      await drawPadded(source, pixels, level, reducedBy(context, this.span));
      if (pictureOps.coverage(pixels.window(read)) !== "full") {
        pictureOps.scale(pixels.window(rectOf(columns, rows)), target, columns, rows, this.leeway);
        return false;
      }
      planes.paint(pixels.window(planes));
    }
    using scaler = new PlaneScaler(planes, read, target, toLevel);
    take((band) => scaler.fill(band));
    return true;
  }

  fingerprint(region: Rect): string {
    const part = intersect(region, this.reach);
    if (!part) return NOTHING;
    return stamped(
      fingerprintPadded(this.source, this.readFor(part), this.level),
      `${this.resampling} ${this.level} ${this.toLevel}`,
    );
  }

  private axesOf({ x, y, width, height }: Rect): [columns: Axis, rows: Axis] {
    const { toLevel, resampling } = this;
    return [
      planAxis(x, width, offsetFor(toLevel[0], toLevel[1]), toLevel[1], resampling),
      planAxis(y, height, offsetFor(toLevel[3], toLevel[5]), toLevel[5], resampling),
    ];
  }

  /** The source's pixels that can have an effect on `part`. */
  private readFor(part: Rect): Rect {
    const box = applyToBox(this.toLevel, boxOf(part));
    const margin = (step: number): number =>
      this.shift ? 0 : REACH[this.resampling] * Math.max(1, Math.min(8, Math.abs(step)));
    const [across, down] = [margin(this.toLevel[1]), margin(this.toLevel[5])];
    const [x, y] = [Math.floor(box.minX - across), Math.floor(box.minY - down)];
    return { x, y, width: Math.ceil(box.maxX + across) - x, height: Math.ceil(box.maxY + down) - y };
  }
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
function wholeShift(toLevel: Affine, reach: Rect): Point | undefined {
  const along = (offset: number, step: number, start: number, length: number): number | undefined => {
    const [first, last] = [start, start + Math.max(1, length)].map((at) => offset + step * at - at);
    const whole = Math.round(first);
    return Math.abs(first - whole) < NO_SHIFT && Math.abs(last - whole) < NO_SHIFT ? whole : undefined;
  };
  const x = along(toLevel[0], toLevel[1], reach.x, reach.width);
  const y = along(toLevel[3], toLevel[5], reach.y, reach.height);
  return x === undefined || y === undefined ? undefined : [x, y];
}
