import { type Affine, applyToBox, invert } from "../../geo/affine.js";
import { type Box, type Rect, rectAround } from "../../geo/rect.js";
import { countWhile } from "./columns.js";
import type { Footprints } from "./footprints.js";
import { type Choice, type Extent, extentOf, type Members, type Packed, pack } from "./members.js";
import type { Tier } from "./stacking.js";

/** A block that has more files than this, each small at its level, is made from overviews whatever the others are. */
export const CROWD = 64;

/** One CRS's files on their grid. It can be posted. `MemberTree` searches it. */
export interface MosaicLayout {
  readonly crs: string;
  /** That of all its files, if the catalog has dates. */
  readonly date?: string;
  /** How many of the mosaics straight above it hide all of it together, if that is known. */
  readonly hiddenUnder?: number;
  /** From the grid's pixels at level 0 to the CRS. */
  readonly transform: Affine;
  /** Around the files, in the CRS, as far as the catalog's clip reaches. */
  readonly box: Box;
  /** In the grid's pixels, around the files and their copies. */
  readonly bounds: Rect;
  readonly firstOverview: number;
  /** The same for the smallest files, where there is a crowd of them. */
  readonly firstCrowdedOverview: number;
  /** How many members have each `overviewLevelFor`, the lowest first. */
  readonly levels: readonly (readonly [level: number, members: number])[];
  /** How many of the grid's pixels one of the coarsest file's spans. */
  readonly coarsestScale: number;
  /** The id of the top file. */
  readonly top: number;
  /** Whether the terrain moves any member. */
  readonly onTerrain: boolean;
  /** Whether any member has imagery all over its box. */
  readonly hasSolid: boolean;
  /** Snapshots share it. */
  readonly base?: Members;
  /** Those of the base that have gone. */
  readonly removed?: Members;
  /** With the number of the base's members that lie above each. */
  readonly added?: Members & { readonly above: Uint32Array };
}

/** The part of a mosaic that stays as it is while files come and go. */
export interface MosaicBase {
  readonly transform: Affine;
  readonly packed: Packed | undefined;
  readonly extent: Extent;
}

/** What `layOut` needs to know of the catalog. */
export interface Files {
  readonly footprints: Footprints;
  readonly ranks: Float64Array;
  resolutionOf(id: number): number;
}

/** `tiers` are a mosaic's, the top one first. */
export function baseOf(tiers: readonly Tier[], transform: Affine, footprints: Footprints): MosaicBase {
  const choose: Choice = ({ base }) => base;
  const packed = pack(tiers, choose, transform, footprints, SharedArrayBuffer);
  return { transform, packed, extent: extentOf(tiers, choose, footprints) };
}

/** It costs as much as the tiers' changes, unless a file has gone from the mosaic's edge. */
export function layOut(tiers: readonly Tier[], base: MosaicBase, files: Files): MosaicLayout {
  const { footprints, ranks } = files;
  const { transform } = base;
  const [added, removed] = (["added", "removed"] as const).map((change) => {
    const choose: Choice = (tier) => [...tier[change]].sort((a, b) => ranks[a] - ranks[b]);
    const packed = pack(tiers, choose, transform, footprints, ArrayBuffer);
    return { packed, extent: extentOf(tiers, choose, footprints) };
  });
  const keepsEdges = (["box", "reach"] as const).every((one) => isWellWithin(removed.extent[one], base.extent[one]));
  const { box, reach } = keepsEdges
    ? { box: around(base.extent.box, added.extent.box), reach: around(base.extent.reach, added.extent.reach) }
    : extentOf(tiers, (tier) => tier.ids(ranks), footprints);

  const total = (count: (packed: Packed) => number | undefined): number =>
    [base, added, removed].reduce((sum, { packed }, i) => sum + (i < 2 ? 1 : -1) * ((packed && count(packed)) ?? 0), 0);
  const levels = [...new Set([base, added].flatMap(({ packed }) => [...(packed?.levels.keys() ?? [])]))]
    .sort((a, b) => a - b)
    .map((level) => [level, total((packed) => packed.levels.get(level))] as const)
    .filter(([, members]) => members > 0);
  const firstOverview = levelOfNth(levels, total(({ members }) => members.items.length) >> 1);
  return {
    crs: tiers[0].crs.id,
    date: tiers[0].date || undefined,
    transform,
    box,
    bounds: rectAround(applyToBox(invert(transform), reach)),
    firstOverview,
    firstCrowdedOverview: Math.min(firstOverview, levelOfNth(levels, CROWD)),
    levels,
    coarsestScale: tiers[tiers.length - 1].resolution / tiers[0].resolution,
    top: tiers[0].ends(ranks).last,
    onTerrain: total(({ onTerrain }) => onTerrain) > 0,
    hasSolid: total(({ solid }) => solid) > 0,
    base: base.packed?.members,
    removed: removed.packed?.members,
    added: added.packed && { ...added.packed.members, above: countAbove(added.packed.members, base, files) },
  };
}

function countAbove({ items }: Members, base: MosaicBase, { ranks, resolutionOf }: Files): Uint32Array {
  const others = base.packed?.members.items ?? [];
  return items.map((id) =>
    countWhile(others.length, (i) => (resolutionOf(others[i]) - resolutionOf(id) || ranks[id] - ranks[others[i]]) < 0),
  );
}

/** Counted from 0, and from the smallest member. */
function levelOfNth(levels: MosaicLayout["levels"], n: number): number {
  let count = 0;
  for (const [level, members] of levels) {
    count += members;
    if (count > n) return level;
  }
  return Infinity;
}

/** It holds for a box around nothing. */
function isWellWithin(a: Box, b: Box): boolean {
  return a.minX > a.maxX || (a.minX > b.minX && a.minY > b.minY && a.maxX < b.maxX && a.maxY < b.maxY);
}

function around(a: Box, b: Box): Box {
  const [minX, minY] = [Math.min(a.minX, b.minX), Math.min(a.minY, b.minY)];
  return { minX, minY, maxX: Math.max(a.maxX, b.maxX), maxY: Math.max(a.maxY, b.maxY) };
}
