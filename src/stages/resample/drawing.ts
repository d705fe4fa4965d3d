import type { Affine } from "../../geo/affine.js";
import { intersect, type Rect } from "../../geo/rect.js";
import type { StripFiller } from "../../raster/planes.js";
import type { Raster } from "../../raster/raster.js";
import { type Level, rectAtLevel } from "../levels.js";
import { repeatLastPixels } from "../pyramid.js";
import type { ReadContext } from "../read-context.js";
import { NOTHING, type Stage } from "../stage.js";

/** A stage as seen from another grid of pixels. */
export interface Drawing {
  /** Writes every pixel of `target`. The context's magnification is counted for each pixel of that grid. */
  draw(target: Raster, context: ReadContext): Promise<void>;
  /**
   * As `draw`; or, where that is quicker and the picture is opaque, it leaves `target` alone, hands the picture to
   * `take` as planes, and returns true. Which it does depends on the source's pixels, never on what is cached.
   */
  drawOrHandOver?(target: Raster, context: ReadContext, take: (fill: StripFiller) => void): Promise<boolean>;
  prefetch(region: Rect, context: ReadContext): void;
  fingerprint(region: Rect): string;
}

export async function drawOrHandOver(
  drawing: Drawing,
  target: Raster,
  context: ReadContext,
  take: (fill: StripFiller) => void,
): Promise<boolean> {
  if (drawing.drawOrHandOver) return drawing.drawOrHandOver(target, context, take);
  await drawing.draw(target, context);
  return false;
}

/** The pixels of a level that can hold imagery. */
export function imageryAt(source: Stage, level: number): Rect {
  return rectAtLevel(source.bounds, source.levels[level]);
}

/** Like `draw`, but `target` may reach past the level's extent, where it is left transparent. */
export async function drawPadded(source: Stage, target: Raster, level: number, context: ReadContext): Promise<void> {
  const { extent, lag } = source.levels[level];
  const present = intersect(target, extent);
  target.clearAround(present);
  if (!present) return;
  await source.draw(target.window(present), level, context);
  // Samples that lag end short of the image's far edges.
  const reach = { ...present, width: present.width + 1, height: present.height + 1 };
  if (lag) repeatLastPixels(target.window(intersect(target, reach) as Rect), present);
}

/** From a stage's pixels at level 0 to positions among the samples of a level. */
export function toSamplesOf({ scaleX, scaleY, lag = 0 }: Level): Affine {
  return [lag / scaleX, 1 / scaleX, 0, lag / scaleY, 0, 1 / scaleY];
}

export function prefetchPadded(source: Stage, region: Rect, level: number, context: ReadContext): void {
  const present = intersect(region, source.levels[level].extent);
  if (present) source.prefetch(present, level, context);
}

export function fingerprintPadded(source: Stage, region: Rect, level: number): string {
  const present = intersect(region, source.levels[level].extent);
  return present ? source.fingerprint(present, level) : NOTHING;
}

/** The context for a source of which `span` pixels at level 0 fall in one of the target's. */
export function reducedBy(context: ReadContext, span: number): ReadContext {
  return { ...context, magnification: context.magnification / span };
}

/** A drawing that takes reads to find. Where `find` gives none, it is transparent. */
export function deferred(
  find: (context: ReadContext) => Promise<Omit<Drawing, "fingerprint"> | undefined>,
): Pick<Drawing, "draw" | "prefetch"> {
  let found: ReturnType<typeof find> | undefined;
  return {
    async draw(target, context) {
      found ??= find(context);
      const drawing = await found;
      return drawing ? drawing.draw(target, context) : target.clear();
    },
    prefetch(region, context) {
      found ??= find(context);
      // A failure is met again by the draw, if there is one.
      found.then((drawing) => drawing?.prefetch(region, context)).catch(() => {});
    },
  };
}
