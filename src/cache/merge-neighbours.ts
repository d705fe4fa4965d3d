import { area, type Rect, union } from "../geo/rect.js";

const LARGEST_FETCH = 1 << 23;

/** Joins blocks, given row by row, into rectangles that hold no others. */
export function mergeNeighbours(blocks: readonly Rect[]): Rect[] {
  const join = (rects: readonly Rect[], follows: (earlier: Rect, rect: Rect) => boolean): Rect[] => {
    const joined: Rect[] = [];
    for (const rect of rects) {
      const at = joined.findLastIndex(
        (earlier) => follows(earlier, rect) && area(earlier) + area(rect) <= LARGEST_FETCH,
      );
      if (at < 0) joined.push(rect);
      else joined[at] = union(joined[at], rect);
    }
    return joined;
  };
  const runs = join(blocks, (left, rect) => left.y === rect.y && left.x + left.width === rect.x);
  return join(
    runs,
    (above, rect) => above.x === rect.x && above.width === rect.width && above.y + above.height === rect.y,
  );
}
