import type { Projector } from "../crs.js";
import type { Point } from "../rect.js";

/** A cell whose corners are farther from a parallelogram than this share of its size holds a cut, or a pole. */
const MOST_TWIST = 1 / 256;

/**
 * A smooth projection, interpolated between the points of a lattice from the origin, for work that needs it at nearly
 * every pixel. It keeps each cell that it has met, so it is made for one read.
 */
export function interpolated(project: Projector, step: number): Projector {
  const cells = new Map<string, Point[] | undefined>();
  let [lastColumn, lastRow] = [Number.NaN, Number.NaN];
  let cell: Point[] | undefined;
  const cornersOf = (column: number, row: number): Point[] | undefined => {
    const [a, b, c, d] = [0, 1, 2, 3].map((i) => project((column + (i & 1)) * step, (row + (i >> 1)) * step));
    if (!a || !b || !c || !d) return undefined;
    const sides = [b, c].map((end) => Math.hypot(end[0] - a[0], end[1] - a[1]));
    const twist = Math.hypot(a[0] - b[0] - c[0] + d[0], a[1] - b[1] - c[1] + d[1]);
    const isTame = twist < MOST_TWIST * Math.min(...sides) && Math.max(...sides) < 16 * Math.min(...sides);
    return isTame ? [a, b, c, d] : undefined;
  };
  return (x, y) => {
    const column = Math.floor(x / step);
    const row = Math.floor(y / step);
    if (column !== lastColumn || row !== lastRow) {
      const key = `${column} ${row}`;
      if (!cells.has(key)) cells.set(key, cornersOf(column, row));
      [cell, lastColumn, lastRow] = [cells.get(key), column, row];
    }
    if (!cell) return project(x, y);
    const u = x / step - column;
    const v = y / step - row;
    return [
      (cell[0][0] * (1 - u) + cell[1][0] * u) * (1 - v) + (cell[2][0] * (1 - u) + cell[3][0] * u) * v,
      (cell[0][1] * (1 - u) + cell[1][1] * u) * (1 - v) + (cell[2][1] * (1 - u) + cell[3][1] * u) * v,
    ];
  };
}
