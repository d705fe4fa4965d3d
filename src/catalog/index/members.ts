import Flatbush from "flatbush";
import { type Affine, apply, invert } from "../../geo/affine.js";
import type { Box } from "../../geo/rect.js";
import { type DigestSums, fillSums, heightStarts } from "./digest-sums.js";
import type { Footprints } from "./footprints.js";
import type { Tier } from "./stacking.js";

/** Overviews take over at the level where a typical file is this many pixels across: a few kilobytes a file. */
const OVERVIEW_FILE_SIDE = 32;
const FIRST_POSSIBLE_OVERVIEW = 2;

/** Some of a mosaic's members, numbered from the top one down. It can be posted. */
export interface Members extends DigestSums {
  /** A flatbush index, in the grid's pixels. */
  readonly tree: ArrayBufferLike;
  /** For each member, its item's id. */
  readonly items: Uint32Array;
  /** For each member, how many widths of the world it is moved east. */
  readonly worlds: Int8Array;
  /** For each member, 1 if the terrain moves it. */
  readonly onTerrain: Int8Array;
}

/** Members, with what their mosaic needs to know of them as a whole. */
export interface Packed {
  readonly members: Members;
  /** How many have each `overviewLevelFor`. */
  readonly levels: ReadonlyMap<number, number>;
  readonly solid: number;
  readonly onTerrain: number;
}

/** In the CRS. */
export interface Extent {
  readonly box: Box;
  /** With the copies that lie a world away. */
  readonly reach: Box;
}

/** The level at which overviews take over from a file that is this many of the grid's pixels across. */
export function overviewLevelFor(side: number): number {
  return Math.max(FIRST_POSSIBLE_OVERVIEW, Math.round(Math.log2(side / OVERVIEW_FILE_SIDE)));
}

/** Chooses some of a tier's files, in order of their paths. */
export type Choice = (tier: Tier) => readonly number[];

/** `tiers` are a mosaic's, the top one first. Undefined if no file is chosen. */
export function pack(
  tiers: readonly Tier[],
  choose: Choice,
  grid: Affine,
  footprints: Footprints,
  Memory: SharedArrayBufferConstructor | ArrayBufferConstructor,
): Packed | undefined {
  const [ids, copies]: number[][] = [[], []];
  eachMember(tiers, choose, footprints, (id, world) => ids.push(id) && copies.push(world));
  const count = ids.length;
  if (count === 0) return undefined;
  const starts = heightStarts(count);
  const words = 4 * starts[starts.length - 1];
  // One buffer, because posting takes time for each, and an archive may have thousands of mosaics.
  const buffer = new Memory(12 * words + 6 * count);
  const tree = new Flatbush(count, 16, Float64Array, Memory);
  const members: Members = {
    starts,
    tree: tree.data,
    boxes: new Float64Array(buffer, 0, words),
    sums: new Int32Array(buffer, 8 * words, words),
    items: new Uint32Array(buffer, 12 * words, count),
    worlds: new Int8Array(buffer, 12 * words + 4 * count, count),
    onTerrain: new Int8Array(buffer, 12 * words + 5 * count, count),
  };
  members.items.set(ids);
  members.worlds.set(copies);
  const packed = { members, levels: new Map<number, number>(), solid: 0, onTerrain: 0 };
  const toGrid = invert(grid);
  for (let i = 0; i < count; i++) {
    const box = footprints.box(ids[i]);
    const shift = copies[i] * (tiers[0].crs.period ?? 0);
    // The grid is north up.
    const [minX, minY] = apply(toGrid, box.minX + shift, box.maxY);
    const [maxX, maxY] = apply(toGrid, box.maxX + shift, box.minY);
    tree.add(minX, minY, maxX, maxY);
    const level = overviewLevelFor(Math.sqrt((maxX - minX) * (maxY - minY)));
    packed.levels.set(level, (packed.levels.get(level) ?? 0) + 1);
    members.onTerrain[i] = Number(footprints.followsTerrain(ids[i]));
    packed.onTerrain += members.onTerrain[i];
    packed.solid += Number(footprints.isSolid(ids[i]));
  }
  tree.finish();
  fillSums(members, tree, members.items, footprints.digests);
  return packed;
}

export function extentOf(tiers: readonly Tier[], choose: Choice, footprints: Footprints): Extent {
  const box = { minX: Infinity, minY: Infinity, maxX: -Infinity, maxY: -Infinity };
  const reach = { ...box };
  const { boxes } = footprints;
  const { period = 0 } = tiers[0].crs;
  eachMember(tiers, choose, footprints, (id, world) => {
    box.minX = Math.min(box.minX, boxes[4 * id]);
    box.minY = Math.min(box.minY, boxes[4 * id + 1]);
    box.maxX = Math.max(box.maxX, boxes[4 * id + 2]);
    box.maxY = Math.max(box.maxY, boxes[4 * id + 3]);
    reach.minX = Math.min(reach.minX, boxes[4 * id] + world * period);
    reach.maxX = Math.max(reach.maxX, boxes[4 * id + 2] + world * period);
  });
  return { box, reach: { ...box, minX: reach.minX, maxX: reach.maxX } };
}

/** A file that reaches past the antimeridian is also a member one world back, where reprojected requests look for it. */
function eachMember(
  tiers: readonly Tier[],
  choose: Choice,
  { boxes }: Footprints,
  visit: (id: number, world: number) => void,
): void {
  for (const tier of tiers) {
    const ids = choose(tier);
    const edge = tier.crs.period ? tier.crs.period / 2 + tier.resolution / 100 : Infinity;
    for (let i = ids.length - 1; i >= 0; i--) {
      visit(ids[i], 0);
      if (boxes[4 * ids[i] + 2] > edge) visit(ids[i], -1);
      if (boxes[4 * ids[i]] < -edge) visit(ids[i], 1);
    }
  }
}
