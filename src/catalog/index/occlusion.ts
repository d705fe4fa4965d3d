import { type Box, overlaps, widen } from "../../geo/rect.js";
import type { Footprints } from "./footprints.js";
import type { MosaicLayout } from "./mosaic-layout.js";
import { itemsTouching } from "./search.js";

/** So many hidden dates are drawn all the same, to show where a file above them is damaged. */
export const SPARE_DATES = 16;
/** The search for what hides a mosaic ends after this many above it that overlap it, or this many pieces of one file. */
const MOST_COVERS = 256;
const MOST_PIECES = 64;

type CoverAt = (rank: number) => MosaicLayout | undefined;

/** A verdict stands for as long as the mosaics that it was drawn from, the nearest first. */
const verdicts = new WeakMap<MosaicLayout, { isHidden: boolean; asked: (WeakRef<MosaicLayout> | undefined)[] }>();

/** For each mosaic, the top one first: how many of those straight above it hide all of it together, if any do. */
export function hiddenUnder(mosaics: readonly MosaicLayout[], footprints: Footprints): (number | undefined)[] {
  // A plan draws each mosaic at most twice, so it leaves out none of so few.
  if (2 * mosaics.length <= SPARE_DATES) return [];
  const solid = [...mosaics.keys()].filter((index) => mosaics[index].hasSolid);
  let above = 0;
  return mosaics.map((layout, index) => {
    while (solid[above] < index) above++;
    const covers: number[] = [];
    let next = above - 1;
    const coverAt: CoverAt = (rank) => {
      for (; covers.length <= rank && covers.length < MOST_COVERS && next >= 0; next--) {
        const other = mosaics[solid[next]];
        if (other.crs === layout.crs && overlaps(other.box, layout.box)) covers.push(solid[next]);
      }
      return mosaics[covers[rank]];
    };
    let verdict = verdicts.get(layout);
    if (!verdict?.asked.every((cover, rank) => (cover ? (cover.deref() ?? null) : undefined) === coverAt(rank))) {
      const asked: (WeakRef<MosaicLayout> | undefined)[] = [];
      const noting: CoverAt = (rank) => {
        const cover = coverAt(rank);
        if (rank === asked.length) asked.push(cover && new WeakRef(cover));
        return cover;
      };
      verdict = { isHidden: isHidden(layout, noting, footprints), asked };
      verdicts.set(layout, verdict);
    }
    return verdict.isHidden ? index - covers[verdict.asked.length - 1] : undefined;
  });
}

function isHidden(layout: MosaicLayout, coverAt: CoverAt, footprints: Footprints): boolean {
  // Rounding must not leave a sliver between abutting files.
  const tolerance = Math.abs(layout.transform[1]) / 1000;
  for (const id of coverAt(0) ? itemsTouching(layout) : []) {
    const box = footprints.box(id);
    let showing = [box];
    for (let rank = 0; showing.length > 0; rank++) {
      const cover = coverAt(rank);
      if (!cover || showing.length > MOST_PIECES) return false;
      for (const other of itemsTouching(cover, box).filter((one) => footprints.isSolid(one))) {
        const hole = widen(footprints.box(other), tolerance);
        showing = showing.flatMap((piece) => without(piece, hole));
      }
    }
  }
  return !!coverAt(0);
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
