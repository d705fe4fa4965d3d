import type { Point, Rect } from "../../geo/rect.js";
import type { Raster } from "../../raster/raster.js";
import { sampleKernels } from "../../raster/sample-kernels.js";

type Path = readonly Point[];

/** The sides of some rings or lines, in the pixels of one level. */
export class Edges {
  /** Both ends of each. */
  private readonly sides: number[] = [];

  constructor(paths: readonly Path[], scale: number, areClosed: boolean) {
    for (const path of paths)
      for (let i = areClosed ? 0 : 1; i < path.length; i++)
        this.sides.push(...[...(path.at(i - 1) as Point), ...path[i]].map((value) => value / scale));
  }

  /** Whether any may come within `reach` of the region. */
  isNear(region: Rect, reach: number): boolean {
    return this.near(region, reach).length > 0;
  }

  /** Lowers each byte of `plane`, which has no gap between rows, to its distance from them in 255ths of `reach`. */
  markDistances(plane: Raster, reach: number): void {
    const { sides } = this;
    const { x, y, width, height, address } = plane;
    for (const at of this.near(plane, reach))
      sampleKernels().nearSide(
        address,
        width,
        height,
        sides[at] - x,
        sides[at + 1] - y,
        sides[at + 2] - x,
        sides[at + 3] - y,
        reach,
      );
  }

  /** For each row, the columns at which the pixels' centres pass into the rings and out again, in turn. */
  crossings({ x, y, width, height }: Rect): number[][] {
    const { sides } = this;
    const rows = Array.from({ length: height }, (): number[] => []);
    for (let at = 0; at < sides.length; at += 4) {
      const [fromX, fromY, toX, toY] = [sides[at], sides[at + 1], sides[at + 2], sides[at + 3]];
      const end = Math.min(y + height, Math.ceil(Math.max(fromY, toY) - 0.5));
      for (let row = Math.max(y, Math.ceil(Math.min(fromY, toY) - 0.5)); row < end; row++) {
        const across = Math.ceil(fromX + ((toX - fromX) * (row + 0.5 - fromY)) / (toY - fromY) - 0.5);
        rows[row - y].push(Math.max(0, Math.min(width, across - x)));
      }
    }
    for (const row of rows) row.sort((a, b) => a - b);
    return rows;
  }

  /** For a region that no side is near. */
  encloses({ x, y }: Rect): boolean {
    return this.crossings({ x, y, width: 1, height: 1 })[0].filter((column) => column === 0).length % 2 === 1;
  }

  private near({ x, y, width, height }: Rect, reach: number): number[] {
    const { sides } = this;
    const [midX, midY, halfWidth, halfHeight] = [x + width / 2, y + height / 2, width / 2 + reach, height / 2 + reach];
    const found: number[] = [];
    for (let at = 0; at < sides.length; at += 4) {
      const [ax, ay, bx, by] = [sides[at] - midX, sides[at + 1] - midY, sides[at + 2] - midX, sides[at + 3] - midY];
      if (
        Math.min(ax, bx) > halfWidth ||
        Math.max(ax, bx) < -halfWidth ||
        Math.min(ay, by) > halfHeight ||
        Math.max(ay, by) < -halfHeight
      )
        continue;
      if (Math.abs(ax * by - ay * bx) <= halfWidth * Math.abs(by - ay) + halfHeight * Math.abs(bx - ax)) found.push(at);
    }
    return found;
  }
}
