import { setImmediate as nextTurn } from "node:timers/promises";
import type { OpenedImage } from "../formats/open.js";
import type { Rect } from "../geo/rect.js";
import type { Raster } from "../raster/raster.js";
import type { Resampling } from "../raster/resampling.js";
import { hasSeparateBands, type SeparateBands } from "../stages/band-subset.js";
import type { ImageInfo } from "../stages/image-info.js";
import { fullLevel, halvedLevel, type Level } from "../stages/levels.js";
import { isCategorical } from "../stages/ops-for.js";
import { Pyramid } from "../stages/pyramid.js";
import type { ReadContext } from "../stages/read-context.js";
import { Samples } from "../stages/samples.js";
import { Filter, Relabelled, Stage, type Visitor } from "../stages/stage.js";

const LONGEST_TURN_MS = 20;
/** Smaller levels of a grid are left to a pyramid, whose last row and column are never empty. */
const SMALLEST_GRID_LEVEL = 256;

let turnBegan = 0;

/** Decoding seldom waits for anything, so timers and abort signals must be given their turn. */
async function breathe(context: ReadContext): Promise<void> {
  if (performance.now() - turnBegan > LONGEST_TURN_MS) {
    await nextTurn();
    turnBegan = performance.now();
  }
  context.check();
}

export type Draw = (target: Raster, level: number, context: ReadContext) => Promise<void>;

/** A stage from a function. */
export class DrawnStage extends Stage {
  readonly info: ImageInfo;
  readonly levels: readonly Level[];
  private readonly drawWith: Draw;

  constructor(info: ImageInfo, levels: readonly Level[], draw: Draw, prefetch?: Stage["prefetch"]) {
    super();
    this.info = info;
    this.levels = levels;
    this.drawWith = draw;
    if (prefetch) this.prefetch = prefetch;
  }

  async draw(target: Raster, level: number, context: ReadContext): Promise<void> {
    await breathe(context);
    await this.drawWith(target, level, context);
  }
}

/** A reader that takes one read at a time, as it would on a render thread. */
export class Queued extends Filter implements SeparateBands {
  private queue: { last: Promise<unknown> } = { last: Promise.resolve() };
  private readonly reading: OpenedImage["reading"];

  constructor(source: Stage, reading?: OpenedImage["reading"]) {
    super(source);
    this.reading = reading;
  }

  get hasSeparateBands(): boolean {
    return hasSeparateBands(this.source);
  }

  withBands(bands: readonly number[]): Stage {
    const some = new Queued((this.source as Stage & SeparateBands).withBands(bands), this.reading);
    some.queue = this.queue;
    return some;
  }

  override draw(target: Raster, level: number, context: ReadContext): Promise<void> {
    return this.inTurn(context, () => this.source.draw(target, level, context));
  }

  override visit(region: Rect, level: number, context: ReadContext, visitor: Visitor): Promise<void> {
    return this.inTurn(context, () => this.source.visit(region, level, context, visitor));
  }

  override prefetch(region: Rect, level: number, context: ReadContext): void {
    if (!this.reading || !context.prefetch?.admits()) return;
    context.prefetch.hold(this.reading(context.signal));
    this.source.prefetch(region, level, context);
  }

  private inTurn(context: ReadContext, work: () => Promise<void>): Promise<void> {
    const done = this.queue.last.then(async () => {
      await breathe(context);
      using _reading = this.reading?.(context.signal);
      // A request that was cancelled is reported as the cancellation.
      await work().finally(context.check);
    });
    this.queue.last = done.catch(() => {});
    return done;
  }
}

/** A part of an endless grid, from its origin. */
export function framed(grid: Stage, width: number, height: number): Stage {
  const levels = [fullLevel(width, height)];
  while (Math.max(width, height) / 2 ** levels.length > SMALLEST_GRID_LEVEL)
    levels.push(halvedLevel(levels[levels.length - 1]));
  return new Relabelled(grid, grid.info, levels);
}

/** A reduced level may hold means, so `nearest` passes over it. A lossy image has no classes to keep. */
export function usableLevels({ info, levels }: Stage, resampling: Resampling): readonly Level[] {
  return resampling === "nearest" && !isCategorical(info) && !info.lossy ? levels.slice(0, 1) : levels;
}

/** Masked and with every level, as resampling needs it. With `nearest`, the levels that are added pick values too. */
export function resamplable(stage: Stage, resampling: Resampling, keep?: (pyramid: Stage) => Stage): Stage {
  const samples = new Samples(stage);
  const info = { ...samples.info, categorical: resampling === "nearest" };
  return new Pyramid(new Relabelled(samples, info, usableLevels(stage, resampling)), keep).outermost;
}
