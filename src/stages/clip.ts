import { LRUCache } from "lru-cache";
import { apply, applyToBox, invert, stepSizes } from "../geo/affine.js";
import { type Cutline, ringsAround } from "../geo/cutline.js";
import { boxOf, type Rect } from "../geo/rect.js";
import type { Raster } from "../raster/raster.js";
import type { ReadContext } from "./read-context.js";
import { georeferenceOf } from "./resample/resample.js";
import { Filter, type Stage, stamped } from "./stage.js";

/** In pixels of level 0. */
const TOLERANCE = 1 / 32;
const FINE_TOLERANCE = 2 ** -16;
/** Of a cutline of about 250 points. */
const FEW_BYTES = 4096;

/** A cutline of a million points takes seconds to project, so the result outlives the catalog's version. */
const projected = new LRUCache<string, Float64Array>({
  maxSize: 2 ** 27,
  sizeCalculation: ({ byteLength }) => byteLength + 1024,
});

/** For a zone whose pixels are counted. Following a side closely takes many points, so that is for few sides. */
export function zoneClip(source: Stage, zone: Cutline): Clip {
  return new Clip(source, zone, "", zone.rings.byteLength <= FEW_BYTES ? FINE_TOLERANCE : TOLERANCE);
}

/** Keeps the pixels of a georeferenced stage whose centres lie inside a cutline. */
export class Clip extends Filter {
  private readonly cutline: Cutline;
  private readonly stamp: string;
  private readonly tolerance: number;
  /** Both ends of each side, in pixels of level 0. They are found at the first read. */
  private sides: Float64Array | undefined;

  /** `stamp` is whatever else decides where the cutline lands. */
  constructor(source: Stage, cutline: Cutline, stamp: string, tolerance: number = TOLERANCE) {
    super(source);
    this.tolerance = tolerance;
    this.cutline = cutline;
    this.stamp = `clip ${cutline.digest} ${stamp}`;
  }

  override async draw(target: Raster, level: number, context: ReadContext): Promise<void> {
    const gaps = this.gapsIn(target, level);
    if (gaps.length === target.height && gaps.every(({ width }) => width === target.width)) return target.clear();
    await this.source.draw(target, level, context);
    for (const gap of gaps) target.window(gap).clear();
  }

  override fingerprint(region: Rect, level: number): string {
    return stamped(this.source.fingerprint(region, level), this.stamp);
  }

  /** The runs of pixels that lie outside, by the non-zero winding rule. */
  private gapsIn(region: Rect, level: number): Rect[] {
    const right = region.x + region.width;
    return this.crossings(region, level).flatMap((row, i) => {
      const gaps: Rect[] = [];
      let [winding, from] = [0, region.x];
      for (const [x, turn] of [...row.sort((a, b) => a[0] - b[0]), [right, 0]]) {
        if (winding === 0 && x > from) gaps.push({ x: from, y: region.y + i, width: x - from, height: 1 });
        winding += turn;
        from = x;
      }
      return gaps;
    });
  }

  /** For each row, the first column past each side that crosses it, and that side's direction. */
  private crossings({ x, y, width, height }: Rect, level: number): [column: number, turn: number][][] {
    this.sides ??= this.recallSides();
    const { sides } = this;
    const { scaleX, scaleY } = this.levels[level];
    const rows = Array.from({ length: height }, (): [number, number][] => []);
    for (let at = 0; at < sides.length; at += 4) {
      const fromY = sides[at + 1] / scaleY;
      const toY = sides[at + 3] / scaleY;
      const end = Math.min(y + height, Math.ceil(Math.max(fromY, toY) - 0.5));
      for (let row = Math.max(y, Math.ceil(Math.min(fromY, toY) - 0.5)); row < end; row++) {
        const across = (sides[at] + ((sides[at + 2] - sides[at]) * (row + 0.5 - fromY)) / (toY - fromY)) / scaleX;
        if (across < x + width) rows[row - y].push([Math.max(x, Math.ceil(across - 0.5)), Math.sign(toY - fromY)]);
      }
    }
    return rows;
  }

  private recallSides(): Float64Array {
    const { sourceCrs, transform } = georeferenceOf(this.source);
    const key = JSON.stringify([this.stamp, sourceCrs.definition, transform, this.bounds, this.tolerance]);
    const sides = projected.get(key) ?? this.findSides();
    projected.set(key, sides);
    return sides;
  }

  private findSides(): Float64Array {
    const { sourceCrs, transform } = georeferenceOf(this.source);
    const toPixels = invert(transform);
    const box = applyToBox(transform, boxOf(this.bounds));
    const rings = ringsAround(this.cutline, box, sourceCrs, this.tolerance * Math.min(...stepSizes(transform)));
    return Float64Array.from(
      rings.flatMap((ring) => {
        const points = ring.map((point) => apply(toPixels, ...point));
        return points.flatMap((point, i) => [...point, ...points[(i + 1) % points.length]]);
      }),
    );
  }
}
