import type { Rect } from "../geo/rect.js";
import type { Planes } from "../raster/planes.js";
import { Raster } from "../raster/raster.js";
import type { ImageInfo } from "./image-info.js";
import type { Level } from "./levels.js";
import type { ReadContext } from "./read-context.js";

/** The pixels are only lent: they are gone when the visitor returns. `piece` is undefined where the file is damaged. */
export type Visitor = (rect: Rect, piece: Raster | undefined) => void;

/** The fingerprint of a region that no file touches. */
export const NOTHING = "";

/**
 * Anything that has pixels. A stage is immutable, so concurrent reads share it, and a pixel depends only on its
 * level and place, never on the rectangle that was asked for.
 */
export abstract class Stage {
  abstract readonly info: ImageInfo;
  /** Finest first. */
  abstract readonly levels: readonly Level[];

  /** The pixels of level 0 outside which there is no imagery. */
  get bounds(): Rect {
    return this.levels[0].extent;
  }

  /** Writes every pixel of `target`, which has this stage's format and lies within the level's extent. */
  abstract draw(target: Raster, level: number, context: ReadContext): Promise<void>;

  /** Lends the region's pixels piece by piece. A stage that already holds them overrides this to save a copy. */
  async visit(region: Rect, level: number, context: ReadContext, visitor: Visitor): Promise<void> {
    using whole = Raster.allocate(region, this.info);
    await this.draw(whole, level, context);
    visitor(region, whole);
  }

  /**
   * Fills `target` with the planes of this stage's pixels, if it has them at hand and all of `opaque` is so. Returns
   * whether it did. `target` has even edges.
   */
  recallPlanes(_target: Planes, _opaque: Rect, _level: number): boolean {
    return false;
  }

  /** A hint that the region may soon be drawn, so that remote reads can start together. It never throws. */
  prefetch(_region: Rect, _level: number, _context: ReadContext): void {}

  /** Differs whenever the region's pixels could: it covers the files that touch the region, and every setting. */
  fingerprint(_region: Rect, _level: number): string {
    throw new TypeError(`${this.constructor.name} cannot tell when its pixels change, so it cannot be cached`);
  }
}

/** A stage over one other, which passes on whatever it does not override. */
export abstract class Filter extends Stage {
  readonly source: Stage;
  readonly info: ImageInfo;
  readonly levels: readonly Level[];

  constructor(source: Stage, info: ImageInfo = source.info, levels: readonly Level[] = source.levels) {
    super();
    this.source = source;
    this.info = info;
    this.levels = levels;
  }

  override get bounds(): Rect {
    return this.source.bounds;
  }

  draw(target: Raster, level: number, context: ReadContext): Promise<void> {
    return this.source.draw(target, level, context);
  }

  override prefetch(region: Rect, level: number, context: ReadContext): void {
    this.source.prefetch(region, level, context);
  }

  override fingerprint(region: Rect, level: number): string {
    return this.source.fingerprint(region, level);
  }
}

/** A source's fingerprint together with what a stage does to it. A region that no file touches stays `NOTHING`, so it is never stored. */
export function stamped(fingerprint: string, stamp: string): string {
  return fingerprint === NOTHING ? NOTHING : `${stamp}(${fingerprint})`;
}

/** The same samples, with another meaning or on other levels. */
export class Relabelled extends Filter {
  override get bounds(): Rect {
    return this.levels[0].extent;
  }
}

/** For a caller that asks for a level by its size, and expects its samples as they are stored. */
export function withoutLag(stage: Stage): Stage {
  return new Relabelled(
    stage,
    stage.info,
    stage.levels.map((level) => ({ ...level, lag: undefined })),
  );
}
