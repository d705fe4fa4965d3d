import { type Affine, chain, translation } from "../../geo/affine.js";
import type { Box, Rect } from "../../geo/rect.js";
import type { StripFiller } from "../../raster/planes.js";
import type { Raster } from "../../raster/raster.js";
import type { ReadContext } from "../read-context.js";
import { NOTHING } from "../stage.js";
import { type Drawing, drawOrHandOver } from "./drawing.js";

/** Where x repeats, fills a map that runs past the antimeridian from the other end of the world. */
export class WrappedDrawing implements Drawing {
  private readonly toMap: Affine;
  private readonly period: number;
  private readonly drawingOn: (toMap: Affine) => Drawing;
  private readonly own: Drawing;
  /** The first column that `own` draws, and the one after its last. */
  private readonly cuts: readonly [number, number];

  /** `toMap` is axis-aligned, with east to the right. `drawn` is where `drawingOn` may have imagery by itself. */
  constructor(toMap: Affine, period: number, drawn: Box, drawingOn: (toMap: Affine) => Drawing) {
    this.toMap = toMap;
    this.period = period;
    this.drawingOn = drawingOn;
    this.own = drawingOn(toMap);
    const columnFrom = (x: number): number => Math.ceil((x - toMap[0]) / toMap[1] - 0.5);
    this.cuts = [columnFrom(Math.min(drawn.minX, -period / 2)), columnFrom(Math.max(drawn.maxX, period / 2))];
  }

  draw(target: Raster, context: ReadContext): Promise<void> {
    return this.isOwn(target) ? this.own.draw(target, context) : this.drawParts(target, context);
  }

  drawOrHandOver(target: Raster, context: ReadContext, take: (fill: StripFiller) => void): Promise<boolean> {
    return this.isOwn(target)
      ? drawOrHandOver(this.own, target, context, take)
      : this.drawParts(target, context).then(() => false);
  }

  prefetch(region: Rect, context: ReadContext): void {
    for (const { part, drawing } of this.partsOf(region)) drawing.prefetch(part, context);
  }

  fingerprint(region: Rect): string {
    if (this.isOwn(region)) return this.own.fingerprint(region);
    const prints = this.partsOf(region).map(({ part, drawing }) => drawing.fingerprint(part));
    return prints.every((print) => print === NOTHING) ? NOTHING : `${prints.join()} ${this.cuts}`;
  }

  private isOwn({ x, width }: Rect): boolean {
    return x >= this.cuts[0] && x + width <= this.cuts[1];
  }

  private async drawParts(target: Raster, context: ReadContext): Promise<void> {
    for (const { part, drawing } of this.partsOf(target)) await drawing.draw(target.window(part), context);
  }

  private partsOf({ x, y, width, height }: Rect): { part: Rect; drawing: Drawing }[] {
    const edges = [-Infinity, ...this.cuts, Infinity];
    return [this.period, 0, -this.period].flatMap((shift, i) => {
      const [left, right] = [Math.max(x, edges[i]), Math.min(x + width, edges[i + 1])];
      if (left >= right) return [];
      const drawing = shift ? this.drawingOn(chain(this.toMap, translation(shift, 0))) : this.own;
      return [{ part: { x: left, y, width: right - left, height }, drawing }];
    });
  }
}
