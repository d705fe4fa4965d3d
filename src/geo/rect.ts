/** Whole pixels. */
export interface Rect {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

/** Outer edges, in map units or fractions of pixels. */
export interface Box {
  readonly minX: number;
  readonly minY: number;
  readonly maxX: number;
  readonly maxY: number;
}

export type Point = readonly [x: number, y: number];

export function intersect(a: Rect, b: Rect): Rect | undefined {
  const x = Math.max(a.x, b.x);
  const y = Math.max(a.y, b.y);
  const width = Math.min(a.x + a.width, b.x + b.width) - x;
  const height = Math.min(a.y + a.height, b.y + b.height) - y;
  return width > 0 && height > 0 ? { x, y, width, height } : undefined;
}

/** What is left of `rect` around `hole`, in at most four parts. */
export function subtract(rect: Rect, hole: Rect): Rect[] {
  const cut = intersect(rect, hole);
  if (!cut) return [rect];
  const [right, bottom] = [cut.x + cut.width, cut.y + cut.height];
  return [
    { ...rect, height: cut.y - rect.y },
    { ...cut, x: rect.x, width: cut.x - rect.x },
    { ...cut, x: right, width: rect.x + rect.width - right },
    { ...rect, y: bottom, height: rect.y + rect.height - bottom },
  ].filter((part) => area(part) > 0);
}

export function union(a: Rect, b: Rect): Rect {
  const x = Math.min(a.x, b.x);
  const y = Math.min(a.y, b.y);
  return {
    x,
    y,
    width: Math.max(a.x + a.width, b.x + b.width) - x,
    height: Math.max(a.y + a.height, b.y + b.height) - y,
  };
}

export function encloses(outer: Rect, inner: Rect): boolean {
  return (
    inner.x >= outer.x &&
    inner.y >= outer.y &&
    inner.x + inner.width <= outer.x + outer.width &&
    inner.y + inner.height <= outer.y + outer.height
  );
}

export function area(rect: Rect): number {
  return rect.width * rect.height;
}

export function pad(rect: Rect, margin: number): Rect {
  return { x: rect.x - margin, y: rect.y - margin, width: rect.width + 2 * margin, height: rect.height + 2 * margin };
}

/** The cells of a grid from the origin that `rect` touches, row by row. */
export function cellsTouching(rect: Rect, width: number, height: number): Rect[] {
  const cells: Rect[] = [];
  for (let y = Math.floor(rect.y / height) * height; y < rect.y + rect.height; y += height) {
    for (let x = Math.floor(rect.x / width) * width; x < rect.x + rect.width; x += width)
      cells.push({ x, y, width, height });
  }
  return cells;
}

/** `rect` cut into runs of whole rows, top to bottom. */
export function stripsOf(rect: Rect, rows: number): Rect[] {
  return Array.from({ length: Math.ceil(rect.height / rows) }, (_, i) => ({
    x: rect.x,
    y: rect.y + i * rows,
    width: rect.width,
    height: Math.min(rows, rect.height - i * rows),
  }));
}

/** The pixels that a box touches. Rounding noise does not count as touching. */
export function rectAround(box: Box): Rect {
  const noise = 1e-3;
  const x = Math.floor(box.minX + noise);
  const y = Math.floor(box.minY + noise);
  return {
    x,
    y,
    width: Math.max(1, Math.ceil(box.maxX - noise) - x),
    height: Math.max(1, Math.ceil(box.maxY - noise) - y),
  };
}

/** The pixels whose centres lie in a box, or within `slack` of it. There may be none. */
export function centresWithin(box: Box, slack = 0): Rect {
  const [x, y] = [Math.ceil(box.minX - slack - 0.5), Math.ceil(box.minY - slack - 0.5)];
  return { x, y, width: Math.ceil(box.maxX + slack - 0.5) - x, height: Math.ceil(box.maxY + slack - 0.5) - y };
}

export function widen(box: Box, margin: number): Box {
  return { minX: box.minX - margin, minY: box.minY - margin, maxX: box.maxX + margin, maxY: box.maxY + margin };
}

export function boxOf(rect: Rect): Box {
  return { minX: rect.x, minY: rect.y, maxX: rect.x + rect.width, maxY: rect.y + rect.height };
}

export function boxAround(points: Iterable<Point>): Box {
  let [minX, minY, maxX, maxY] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    minX = Math.min(minX, x);
    minY = Math.min(minY, y);
    maxX = Math.max(maxX, x);
    maxY = Math.max(maxY, y);
  }
  return { minX, minY, maxX, maxY };
}

export function cornersOf(box: Box): Point[] {
  return [
    [box.minX, box.minY],
    [box.maxX, box.minY],
    [box.minX, box.maxY],
    [box.maxX, box.maxY],
  ];
}

export function centreOf(box: Box): Point {
  return [(box.minX + box.maxX) / 2, (box.minY + box.maxY) / 2];
}

/** Where they do not overlap, a box of no size between them. */
export function intersectBoxes(a: Box, b: Box): Box {
  const [minX, minY] = [Math.max(a.minX, b.minX), Math.max(a.minY, b.minY)];
  return { minX, minY, maxX: Math.max(minX, Math.min(a.maxX, b.maxX)), maxY: Math.max(minY, Math.min(a.maxY, b.maxY)) };
}

export function overlaps(a: Box, b: Box): boolean {
  return a.minX < b.maxX && b.minX < a.maxX && a.minY < b.maxY && b.minY < a.maxY;
}
