import { type Box, boxAround, type Point } from "./rect.js";

/** Any geometry, in longitude and latitude. A point is a line of one position. */
export interface Shape {
  /** Each is its outer ring and its holes. */
  readonly polygons: readonly (readonly (readonly Point[])[])[];
  readonly lines: readonly (readonly Point[])[];
}

/** A box whose west edge lies east of its east edge crosses the antimeridian. */
export function shapeOfBox(box: Box): Shape {
  const [a, b] = [box.minX, box.maxX < box.minX ? box.maxX + 360 : box.maxX];
  const ring: Point[] = [
    [a, box.minY],
    [b, box.minY],
    [b, box.maxY],
    [a, box.maxY],
  ];
  return { polygons: [[ring]], lines: [] };
}

export function pointsOfShape({ polygons, lines }: Shape): Point[] {
  return [...polygons.flat(2), ...lines.flat()];
}

/** Whether a ring, whose longitudes may run past 180, shares a point with the shape. `box` is around the shape. */
export function meetsRing(shape: Shape, box: Box, given: readonly Point[]): boolean {
  const own = boxAround(given);
  if (own.minY > box.maxY || own.maxY < box.minY) return false;
  return [0, 360, -360].some((shift) => {
    if (own.minX + shift > box.maxX || own.maxX + shift < box.minX) return false;
    const ring = given.map(([x, y]): Point => [x + shift, y]);
    const paths = [...shape.lines, ...shape.polygons.flat().map((one) => [...one, one[0]])];
    return (
      shape.polygons.some((rings) => isInside(ring[0], rings)) ||
      paths.some((path) => isInside(path[0], [ring]) || crosses(path, ring))
    );
  });
}

/** By the even-odd rule. */
export function isInside([x, y]: Point, rings: readonly (readonly Point[])[]): boolean {
  let isIn = false;
  for (const ring of rings) {
    for (let i = 0, before = ring.length - 1; i < ring.length; before = i++) {
      const [[ax, ay], [bx, by]] = [ring[before], ring[i]];
      if (ay > y !== by > y && x < ax + ((y - ay) * (bx - ax)) / (by - ay)) isIn = !isIn;
    }
  }
  return isIn;
}

/** Positive for a ring that turns anticlockwise, with y upwards. */
export function signedArea(ring: readonly Point[]): number {
  const twice = ring.reduce((sum, [x, y], i) => {
    const [nextX, nextY] = ring[(i + 1) % ring.length];
    return sum + (x - nextX) * (y + nextY - 2 * ring[0][1]);
  }, 0);
  return twice / 2;
}

function crosses(path: readonly Point[], closed: readonly Point[]): boolean {
  const side = (a: Point, b: Point, c: Point): number => (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
  for (let i = 1; i < path.length; i++) {
    const [a, b] = [path[i - 1], path[i]];
    for (let j = 1; j < closed.length; j++) {
      const [c, d] = [closed[j - 1], closed[j]];
      if (side(a, b, c) * side(a, b, d) < 0 && side(c, d, a) * side(c, d, b) <= 0) return true;
    }
  }
  return false;
}
