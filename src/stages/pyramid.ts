import { intersect, type Rect, stripsOf } from "../geo/rect.js";
import { Raster } from "../raster/raster.js";
import { EVERYWHERE, halvedLevel, type Level } from "./levels.js";
import { isCategorical, opsFor } from "./ops-for.js";
import type { ReadContext } from "./read-context.js";
import { Filter, type Stage, stamped } from "./stage.js";

const STRIP_PIXELS = 1 << 17;
const COARSEST_GRID_SCALE = 2 ** 40;

/** Gives a stage the levels that it lacks, each from the one before: by means, or for classes by picking. */
export class Pyramid extends Filter {
  /** The pyramid as its users should read it. Halving reads it too, so that a level that is kept serves the next. */
  readonly outermost: Stage;
  /** For each level, the source's level that it is, or -1. */
  private readonly sourceLevels: readonly number[];

  constructor(source: Stage, keep: (pyramid: Stage) => Stage = (pyramid) => pyramid) {
    super(source, source.info, completeLevels(source.levels));
    this.sourceLevels = this.levels.map((level) => source.levels.indexOf(level));
    this.outermost = keep(this);
  }

  override draw(target: Raster, level: number, context: ReadContext): Promise<void> {
    const own = this.sourceLevels[level];
    return own >= 0 ? this.source.draw(target, own, context) : this.halve(target, level, context);
  }

  protected async halve(target: Raster, level: number, context: ReadContext): Promise<void> {
    const { extent } = this.levels[level - 1];
    // Whole rows, top to bottom, so that a file stored in strips is passed through once.
    for (const strip of stripsOf(target, Math.max(1, 2 ** Math.floor(Math.log2(STRIP_PIXELS / target.width))))) {
      context.check();
      using finer = Raster.allocate(doubled(strip), this.info);
      const present = intersect(finer, extent) as Rect;
      await this.outermost.draw(finer.window(present), level - 1, context);
      repeatLastPixels(finer, present);
      const ops = opsFor(this.info);
      // The corners take turns, so that level after level does not drift towards one of them.
      if (isCategorical(this.info)) ops.pick(finer, target.window(strip), level % 2 ? 3 : 0);
      else ops.halve(finer, target.window(strip));
    }
  }

  override prefetch(region: Rect, level: number, context: ReadContext): void {
    if (this.sourceLevels[level] >= 0) this.source.prefetch(region, this.sourceLevels[level], context);
    else this.prefetchFiner(region, level, context);
  }

  protected prefetchFiner(region: Rect, level: number, context: ReadContext): void {
    this.outermost.prefetch(intersect(doubled(region), this.levels[level - 1].extent) as Rect, level - 1, context);
  }

  override fingerprint(region: Rect, level: number): string {
    if (this.sourceLevels[level] >= 0) return this.source.fingerprint(region, this.sourceLevels[level]);
    return stamped(
      this.fingerprint(intersect(doubled(region), this.levels[level - 1].extent) as Rect, level - 1),
      isCategorical(this.info) ? "pick" : "half",
    );
  }
}

/** The levels of a pyramid over a stage that has these. */
export function completeLevels(own: readonly Level[]): Level[] {
  const levels = [own[0]];
  for (let next = 1; ; ) {
    const last = levels[levels.length - 1];
    const { extent, scaleX, scaleY } = last;
    if (next < own.length && Math.min(own[next].scaleX / scaleX, own[next].scaleY / scaleY) < 2.5)
      levels.push(own[next++]);
    else if (extent === EVERYWHERE ? scaleX < COARSEST_GRID_SCALE : extent.width * extent.height > 1)
      levels.push(halvedLevel(last));
    else return levels;
  }
}

function doubled({ x, y, width, height }: Rect): Rect {
  return { x: 2 * x, y: 2 * y, width: 2 * width, height: 2 * height };
}

/** An odd size leaves the last column or row without a partner. Repeating it keeps the edge opaque. */
export function repeatLastPixels(raster: Raster, present: Rect): void {
  const { x, y, width, height } = present;
  if (width < raster.width)
    raster.copyFrom(raster.window({ x: x + width - 1, y, width: 1, height }).movedTo(x + width, y));
  if (height < raster.height) {
    raster.copyFrom(raster.window({ x, y: y + height - 1, width: raster.width, height: 1 }).movedTo(x, y + height));
  }
}
