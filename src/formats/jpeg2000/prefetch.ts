import type { Prefetch } from "../../stages/prefetch.js";
import { type Area, cellsOf, clip, isEmpty, reduce, tileArea, tilesTouching } from "./codestream/canvas.js";
import type { Codestream } from "./codestream/codestream.js";
import { Precinct } from "./codestream/precinct.js";
import { bandArea, type Resolution } from "./codestream/resolution.js";
import { Tile } from "./codestream/tile.js";

const PACKET_HEAD = 4096;
const LONGEST_WALK = 2 ** 22;

/** Fetches the code-blocks that a window, `level` halvings down, depends on: of all tiles, components and resolutions at once. */
export async function prefetchWindow(
  codestream: Codestream,
  window: Area,
  level: number,
  prefetch: Prefetch,
): Promise<void> {
  const { canvas } = codestream;
  const fetchTile = async (number: number): Promise<void> => {
    const tile = await Tile.open(codestream, number);
    const part = clip(window, reduce(tileArea(canvas, number), 2 ** level));
    // With no PLT markers, each packet is found only from the one before. The coarse levels usually come first.
    const length = Math.min(LONGEST_WALK, Math.ceil(tile.data.size / 3 ** level));
    if (tile.header.lengthLists.flat().length === 0 && !tile.packets.isComplete)
      prefetch.fetch(tile.data, [{ position: 0, length }]);
    const fetches: Promise<void>[] = [];
    for (const [index, { stepX, stepY }] of canvas.components.entries()) {
      let area = cellsOf(part, stepX, stepY);
      for (const resolution of tile.resolutions[index].toReversed().slice(level)) {
        if (isEmpty(clip(area, resolution.area))) break;
        const support = resolution.support(clip(area, resolution.area));
        for (const precinct of resolution.precinctsTouching(support))
          fetches.push(fetchPrecinct(tile, resolution, precinct, support, prefetch));
        area = bandArea(support, 0);
      }
    }
    await Promise.all(fetches);
  };
  await Promise.all(tilesTouching(canvas, window, level).map(fetchTile));
}

async function fetchPrecinct(
  tile: Tile,
  resolution: Resolution,
  number: number,
  area: Area,
  prefetch: Prefetch,
): Promise<void> {
  // Each layer's header is read only after the one before, unless all are at hand.
  const packets = await tile.packets.of(number, prefetch.check);
  prefetch.fetch(
    tile.data,
    packets.map(({ position, length }) => ({ position, length: Math.min(length, PACKET_HEAD) })),
  );
  const precinct = await Precinct.open(tile, resolution, number, prefetch.check);
  for (const [band, orientation] of resolution.orientations.entries()) {
    const touched = cellsOf(resolution.inBand(area, orientation), resolution.blockWidth, resolution.blockHeight);
    const { x0, y0, x1, y1 } = clip(touched, precinct.grids[band]);
    for (let row = y0; row < y1; row++) {
      prefetch.check();
      for (let column = x0; column < x1; column++)
        prefetch.fetch(tile.data, precinct.block(band, column, row)?.chunks ?? []);
    }
  }
}
