import { boxIn } from "../../catalog/index/extent.js";
import type { MosaicLayout } from "../../catalog/index/mosaic-layout.js";
import { itemsTouching } from "../../catalog/index/search.js";
import { getCrs } from "../../geo/crs.js";
import { type Box, intersect, type Rect, rectAround } from "../../geo/rect.js";
import { projectBox } from "../../geo/reproject.js";
import { type TileGrid, tileBox } from "../../geo/tile-grids.js";
import type { Tile } from "../../pipeline/tile-job.js";

/** Tiles that are drawn together read the same source tiles. */
const RUN_SIDE = 8;

/** Neighbouring tiles of one level, as columns and rows. */
export interface TileRun extends Rect {
  readonly level: number;
}

/** The runs of a level that may hold imagery, within `limit` in the grid's CRS. Empty land is passed over in halves. */
export function runsWithImagery(
  mosaics: readonly MosaicLayout[],
  grid: TileGrid,
  level: number,
  limit?: Box,
): TileRun[] {
  const crs = getCrs(grid.crs);
  const { resolution, columns, rows } = grid.levels[level];
  const span = resolution * grid.tileSize;
  const [left, top] = grid.origin;
  const tilesOf = (box: Box): Rect =>
    rectAround({
      minX: (box.minX - left) / span,
      maxX: (box.maxX - left) / span,
      minY: (top - box.maxY) / span,
      maxY: (top - box.minY) / span,
    });
  const mayHoldImagery = ({ x, y, width, height }: Rect): boolean => {
    const [first, last] = [tileBox(grid, level, x, y), tileBox(grid, level, x + width - 1, y + height - 1)];
    return mosaics.some((mosaic) => {
      const { box, whole } = projectBox({ ...first, maxX: last.maxX, minY: last.minY }, crs, getCrs(mosaic.crs));
      return !box || !whole ? overlapsMosaic(mosaic, { x, y, width, height }) : itemsTouching(mosaic, box).length > 0;
    });
  };
  const reaches = new Map(mosaics.map((mosaic) => [mosaic, boxIn([mosaic], crs)]));
  const overlapsMosaic = (mosaic: MosaicLayout, rect: Rect): boolean => {
    const reach = reaches.get(mosaic);
    return !!reach && !!intersect(tilesOf(reach), rect);
  };

  const runs: TileRun[] = [];
  const divide = (rect: Rect): void => {
    if (!mayHoldImagery(rect)) return;
    const [start, length] = rect.width > rect.height ? (["x", "width"] as const) : (["y", "height"] as const);
    if (rect[length] <= RUN_SIDE) runs.push({ ...rect, level });
    else {
      const half = Math.ceil(rect[length] / 2);
      divide({ ...rect, [length]: half });
      divide({ ...rect, [start]: rect[start] + half, [length]: rect[length] - half });
    }
  };
  const imagery = boxIn(mosaics, crs);
  const inGrid = imagery && intersect(tilesOf(imagery), { x: 0, y: 0, width: columns, height: rows });
  const wanted = inGrid && limit ? intersect(inGrid, tilesOf(limit)) : inGrid;
  if (wanted) divide(wanted);
  return runs;
}

export function* tilesIn(runs: readonly TileRun[]): Generator<Tile> {
  for (const { level, x, y, width, height } of runs) {
    for (let row = y; row < y + height; row++)
      for (let column = x; column < x + width; column++) yield { level, column, row };
  }
}
