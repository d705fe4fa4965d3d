import { type Affine, chain, invert, scaling, stepSizes } from "../../geo/affine.js";
import type { Rect } from "../../geo/rect.js";
import type { Raster } from "../../raster/raster.js";
import type { Resampling } from "../../raster/resampling.js";
import type { ImageInfo } from "../image-info.js";
import type { Level } from "../levels.js";
import { isCategorical } from "../ops-for.js";
import type { ReadContext } from "../read-context.js";
import { type Drawing, toSamplesOf } from "../resample/drawing.js";
import { resampled } from "../resample/resample.js";
import { Stage } from "../stage.js";

/** The pixels that a stage has, at every level. */
export type Grid = Pick<Stage, "info" | "levels">;

/** A stage on another's grid and levels, each of which is a drawing. */
export class LevelDrawings extends Stage {
  readonly info: ImageInfo;
  readonly levels: readonly Level[];
  private readonly drawings: Drawing[] = [];
  private readonly drawingFor: (level: number) => Drawing;

  constructor(grid: Grid, info: ImageInfo, make: (level: number) => Drawing) {
    super();
    this.info = { ...info, transform: grid.info.transform, crs: grid.info.crs };
    this.levels = grid.levels;
    this.drawingFor = (level) => {
      this.drawings[level] ??= make(level);
      return this.drawings[level];
    };
  }

  draw(target: Raster, level: number, context: ReadContext): Promise<void> {
    return this.drawingFor(level).draw(target, context);
  }

  override prefetch(region: Rect, level: number, context: ReadContext): void {
    this.drawingFor(level).prefetch(region, context);
  }

  override fingerprint(region: Rect, level: number): string {
    return this.drawingFor(level).fingerprint(region);
  }
}

/** Among equals, the first. */
export function finestStage<One extends Grid>(stages: readonly One[]): One {
  return stages.reduce((finest, next) => (Math.max(...stepSizes(toPixelsOf(next, finest))) < 0.999 ? next : finest));
}

/** `source` on one level of a grid. Where it has that very level, its pixels are given as they are. */
export function alignedTo(grid: Grid, level: number, source: Stage, resampling: Resampling): Drawing {
  const wanted = grid.levels[level];
  const toSource = toPixelsOf(grid, source);
  const isSameGrid = toSource.every((term, i) => Math.abs(term - Number(i === 1 || i === 5)) < 1e-6);
  const own = isSameGrid ? source.levels.findIndex((one) => isSameLevel(one, wanted)) : -1;
  if (own < 0) {
    const sampling = { resampling: isCategorical(source.info) ? ("nearest" as const) : resampling };
    return resampled(source, chain(invert(toSamplesOf(wanted)), toSource), sampling);
  }
  return {
    draw: (target, context) => source.draw(target, own, context),
    prefetch: (region, context) => source.prefetch(region, own, context),
    fingerprint: (region) => source.fingerprint(region, own),
  };
}

/** Images that lack a transform are taken to cover the same ground. */
function toPixelsOf(from: Grid, to: Grid): Affine {
  const [own, other] = [from.info.transform, to.info.transform];
  if (own && other) return chain(own, invert(other));
  const [a, b] = [from.levels[0].extent, to.levels[0].extent];
  return scaling(b.width / a.width, b.height / a.height);
}

function isSameLevel(a: Level, b: Level): boolean {
  const facts = ({ extent, scaleX, scaleY, lag = 0 }: Level): string =>
    `${extent.width} ${extent.height} ${scaleX} ${scaleY} ${lag}`;
  return facts(a) === facts(b);
}
