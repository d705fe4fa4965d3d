import { type Box, boxOf, intersect, type Point, type Rect, rectAround, subtract, widen } from "../../geo/rect.js";
import type { Raster } from "../../raster/raster.js";
import { sampleKernels } from "../../raster/sample-kernels.js";

/** The longest side of a patch that follows a slanted or ragged edge. */
const PATCH = 128;

type Side = readonly [ax: number, ay: number, bx: number, by: number];

/** The sides of some rings or lines, in the pixels of one level. */
export class Edges {
  private readonly sides: Side[] = [];

  constructor(paths: readonly (readonly Point[])[], scale: number, areClosed: boolean) {
    for (const path of paths) {
      for (let i = areClosed ? 0 : 1; i < path.length; i++) {
        const [[ax, ay], [bx, by]] = [path.at(i - 1) as Point, path[i]];
        this.sides.push([ax / scale, ay / scale, bx / scale, by / scale]);
      }
    }
  }

  /** Cuts a region into parts that may come within `reach` of a side, and parts that do not. */
  split(region: Rect, reach: number): { near: Rect[]; far: Rect[] } {
    const [near, far]: Rect[][] = [[], []];
    const divide = (rect: Rect, candidates: readonly Side[]): void => {
      const met = emptyBox();
      const box = widen(boxOf(rect), reach);
      const sides = candidates.filter((side) => clip(side, box, met));
      const part = sides.length > 0 ? intersect(rectAround(widen(met, reach)), rect) : undefined;
      far.push(...(part ? subtract(rect, part) : [rect]));
      if (!part) return;
      const { x, y, width, height } = part;
      if (Math.max(width, height) <= PATCH || Math.min(width, height) <= 2.5 * reach + 8) return void near.push(part);
      const [across, down] = width > height ? [width >> 1, 0] : [0, height >> 1];
      divide({ x, y, width: across || width, height: down || height }, sides);
      divide({ x: x + across, y: y + down, width: width - across, height: height - down }, sides);
    };
    divide({ x: region.x, y: region.y, width: region.width, height: region.height }, this.sides);
    return { near, far };
  }

  /** Lowers each byte of `plane`, which has no gap between rows, to its distance from them in 255ths of `reach`. */
  markDistances(plane: Raster, reach: number): void {
    const { x, y, width, height, address } = plane;
    const [box, met] = [widen(boxOf(plane), reach), emptyBox()];
    for (const side of this.sides)
      if (clip(side, box, met))
        sampleKernels().nearSide(address, width, height, side[0] - x, side[1] - y, side[2] - x, side[3] - y, reach);
  }

  /** Gives each byte the number of times that the rings wind round its centre, so those outside are 0. */
  markInside(plane: Raster): void {
    const { x, y, width, height, address } = plane;
    plane.fill(0);
    for (const [ax, ay, bx, by] of this.sides)
      if (Math.max(ay, by) > y && Math.min(ay, by) < y + height && Math.min(ax, bx) < x + width)
        sampleKernels().crossSide(address, width, height, ax - x, ay - y, bx - x, by - y);
  }

  /** For a region that no side is near. */
  encloses(region: Rect): boolean {
    const [x, y] = [region.x + 0.5, region.y + 0.5];
    let winding = 0;
    for (const [ax, ay, bx, by] of this.sides)
      if (ay > y !== by > y && ax + ((bx - ax) * (y - ay)) / (by - ay) < x) winding += Math.sign(by - ay);
    return winding !== 0;
  }
}

function emptyBox(): { -readonly [Edge in keyof Box]: number } {
  return { minX: Infinity, minY: Infinity, maxX: -Infinity, maxY: -Infinity };
}

/** Whether any of a side lies in the box. `met` grows to hold that part. */
function clip(side: Side, box: Box, met: ReturnType<typeof emptyBox>): boolean {
  const [ax, ay] = side;
  const [dx, dy] = [side[2] - ax || 1e-9, side[3] - ay || 1e-9];
  const [left, right, top, bottom] = [
    (box.minX - ax) / dx,
    (box.maxX - ax) / dx,
    (box.minY - ay) / dy,
    (box.maxY - ay) / dy,
  ];
  const from = Math.max(0, Math.min(left, right), Math.min(top, bottom));
  const to = Math.min(1, Math.max(left, right), Math.max(top, bottom));
  if (from > to) return false;
  met.minX = Math.min(met.minX, ax + from * dx, ax + to * dx);
  met.maxX = Math.max(met.maxX, ax + from * dx, ax + to * dx);
  met.minY = Math.min(met.minY, ay + from * dy, ay + to * dy);
  met.maxY = Math.max(met.maxY, ay + from * dy, ay + to * dy);
  return true;
}
