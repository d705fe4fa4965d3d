import type { Box } from "../../geo/rect.js";
import { overlaps, widen } from "../../geo/rect.js";
import type { MosaicLayout } from "./mosaic-layout.js";
import { itemsTouching } from "./search.js";

/** A file, in its mosaic's CRS. */
export interface FileCover {
  readonly box: Box;
  /** Whether it has imagery all over its box. */
  readonly isSolid: boolean;
}

export interface Stacked {
  readonly layout: MosaicLayout;
  /** By the numbers of the item table. */
  readonly files: ReadonlyMap<number, FileCover>;
}

/** The search for what hides a mosaic ends after this many above it that overlap it, or this many pieces of one file. */
const MOST_COVERS = 256;
const MOST_PIECES = 64;

/** For each mosaic, the top one first: how many of those straight above it hide all of it together, if any do. */
export function hiddenUnder(mosaics: readonly Stacked[]): (number | undefined)[] {
  const solid = [...mosaics.keys()].filter((index) => [...mosaics[index].files.values()].some((one) => one.isSolid));
  let above = 0;
  return mosaics.map(({ layout, files }, index) => {
    while (solid[above] < index) above++;
    const covers: number[] = [];
    let needed = 0;
    let next = above - 1;
    const coverAt = (rank: number): number | undefined => {
      for (; covers.length <= rank && covers.length < MOST_COVERS && next >= 0; next--) {
        const other = mosaics[solid[next]].layout;
        if (other.crs === layout.crs && overlaps(other.box, layout.box)) covers.push(solid[next]);
      }
      return covers[rank];
    };
    // Rounding must not leave a sliver between abutting files.
    const tolerance = Math.abs(layout.transform[1]) / 1000;
    for (const { box } of files.values()) {
      let showing = [box];
      for (let rank = 0; showing.length > 0; rank++) {
        const at = coverAt(rank);
        if (at === undefined || showing.length > MOST_PIECES) return undefined;
        for (const item of itemsTouching(mosaics[at].layout, box)) {
          const cover = mosaics[at].files.get(item) as FileCover;
          if (cover.isSolid) showing = showing.flatMap((piece) => without(piece, widen(cover.box, tolerance)));
        }
        needed = Math.max(needed, index - at);
      }
    }
    return needed;
  });
}

function without(box: Box, hole: Box): Box[] {
  if (!overlaps(box, hole)) return [box];
  const middle = { ...box, minY: Math.max(box.minY, hole.minY), maxY: Math.min(box.maxY, hole.maxY) };
  return [
    { ...box, maxY: hole.minY },
    { ...box, minY: hole.maxY },
    { ...middle, maxX: hole.minX },
    { ...middle, minX: hole.maxX },
  ].filter(({ minX, minY, maxX, maxY }) => minX < maxX && minY < maxY);
}
