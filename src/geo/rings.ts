import type { Point } from "./rect.js";

const STEPS: readonly Point[] = [
  [1, 0],
  [0, 1],
  [-1, 0],
  [0, -1],
];

/** The borders of the pixels that are set, through their corners. */
export function traceRings(mask: Uint8Array, width: number): Point[][] {
  const height = mask.length / width;
  const isSet = (x: number, y: number): boolean =>
    x >= 0 && y >= 0 && x < width && y < height && mask[y * width + x] !== 0;
  /** Whether a border leaves that corner that way, with the set pixel on its right. */
  const leads = (x: number, y: number, way: number): boolean => {
    const around: readonly Point[] = [
      [x, y - 1],
      [x, y],
      [x - 1, y],
      [x - 1, y - 1],
    ];
    return isSet(...around[(way + 1) % 4]) && !isSet(...around[way]);
  };
  const traced = new Uint8Array(mask.length);
  const rings: Point[][] = [];
  for (let at = 0; at < mask.length; at++) {
    if (!mask[at] || traced[at] || (at >= width && mask[at - width])) continue;
    const [left, top] = [at % width, Math.floor(at / width)];
    const ring: Point[] = [];
    let [x, y, way] = [left, top, 0];
    do {
      if (way === 0) traced[y * width + x] = 1;
      [x, y] = [x + STEPS[way][0], y + STEPS[way][1]];
      const next = [(way + 1) % 4, way, (way + 3) % 4].find((one) => leads(x, y, one)) as number;
      if (next !== way) ring.push([x, y]);
      way = next;
    } while (x !== left || y !== top || way !== 0);
    rings.push(ring);
  }
  return rings;
}

/** By Douglas and Peucker's method, from the two points that lie farthest apart along a diagonal. */
export function simplified(ring: readonly Point[], tolerance: number): Point[] {
  const extreme = (sign: number): number =>
    ring.reduce((best, [x, y], i) => (sign * (x + y) > sign * (ring[best][0] + ring[best][1]) ? i : best), 0);
  const start = extreme(-1);
  const points = [...ring.slice(start), ...ring.slice(0, start + 1)];
  const middle = (extreme(1) - start + ring.length) % ring.length;
  const kept = new Set([0, middle]);
  for (
    const due = [
      [0, middle],
      [middle, ring.length],
    ];
    due.length > 0;
  ) {
    const [first, last] = due.pop() as number[];
    let [farthest, most] = [0, tolerance];
    for (let i = first + 1; i < last; i++) {
      const distance = distanceToSide(points[i], points[first], points[last]);
      if (distance > most) [farthest, most] = [i, distance];
    }
    if (!farthest) continue;
    kept.add(farthest);
    due.push([first, farthest], [farthest, last]);
  }
  return points.filter((_, i) => kept.has(i));
}

function distanceToSide([x, y]: Point, [ax, ay]: Point, [bx, by]: Point): number {
  const share = Math.max(
    0,
    Math.min(1, ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2) || 0),
  );
  return Math.hypot(x - ax - share * (bx - ax), y - ay - share * (by - ay));
}

/** With so many points on each side. */
export function densified(ring: readonly Point[], steps: number): Point[] {
  return ring.flatMap(([x, y], i) => {
    const [nextX, nextY] = ring[(i + 1) % ring.length];
    return Array.from(
      { length: steps },
      (_, n): Point => [x + ((nextX - x) * n) / steps, y + ((nextY - y) * n) / steps],
    );
  });
}
