import Flatbush from "flatbush";
import { type Affine, applyToBox, invert, isAxisAligned, stepSizes } from "../../geo/affine.js";
import { type Box, boxAround, type Rect, rectAround } from "../../geo/rect.js";
import { sharedArray } from "./item-table.js";
import type { Placed } from "./stacking.js";

/** Overviews take over at the level where a typical file is this many pixels across: a few kilobytes a file. */
const OVERVIEW_FILE_SIDE = 32;
const FIRST_POSSIBLE_OVERVIEW = 2;
/** A block that has more files than this, each small at its level, is made from overviews whatever the others are. */
export const CROWD = 64;
const PHASE_STEPS = 1024;

/** One CRS's files on their grid. It can be posted. Members are numbered from the top one down. */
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
  /** How many of the grid's pixels one of the coarsest file's spans. */
  readonly coarsestScale: number;
  /** A flatbush index of the members, in the grid's pixels. */
  readonly tree: ArrayBufferLike;
  /** For each member, its place in the item table. */
  readonly items: Uint32Array;
  /** For each member, how many widths of the world it is moved east. */
  readonly worlds: Int8Array;
  /** For each member, 1 if the terrain moves it. Undefined if it moves none. */
  readonly onTerrain?: Uint8Array;
}

/** `files` are in one CRS, the top one first. */
export function layOut(files: readonly Placed[]): MosaicLayout {
  const { id: crs, period = 0 } = files[0].crs;
  const transform = gridOf(files.filter(({ resolution }) => resolution === files[0].resolution));
  const toGrid = invert(transform);
  const members = files.flatMap((file) => worldsOf(file, period).map((world) => ({ file, world })));

  const tree = new Flatbush(members.length, 16, Float64Array, SharedArrayBuffer);
  const items = sharedArray<Uint32Array>(Uint32Array, members.length);
  const worlds = sharedArray<Int8Array>(Int8Array, members.length);
  const onTerrain = files.some(({ followsTerrain }) => followsTerrain)
    ? sharedArray<Uint8Array>(Uint8Array, members.length)
    : undefined;
  const sides = new Float64Array(members.length);
  for (const [i, { file, world }] of members.entries()) {
    const shift = world * period;
    const { minX, minY, maxX, maxY } = applyToBox(toGrid, {
      ...file.box,
      minX: file.box.minX + shift,
      maxX: file.box.maxX + shift,
    });
    tree.add(minX, minY, maxX, maxY);
    items[i] = file.index;
    worlds[i] = world;
    if (onTerrain && file.followsTerrain) onTerrain[i] = 1;
    sides[i] = Math.sqrt((maxX - minX) * (maxY - minY));
  }
  tree.finish();

  const typicalSide = sides.sort()[sides.length >> 1];
  return {
    crs,
    transform,
    items,
    worlds,
    onTerrain,
    box: boxAround(cornersOfAll(files)),
    bounds: rectAround(tree),
    firstOverview: overviewLevelFor(typicalSide),
    firstCrowdedOverview: overviewLevelFor(Math.min(typicalSide, sides[CROWD] ?? Infinity)),
    coarsestScale: files[files.length - 1].resolution / files[0].resolution,
    tree: tree.data,
  };
}

/** The level at which overviews take over from a file that is this many of the grid's pixels across. */
export function overviewLevelFor(side: number): number {
  return Math.max(FIRST_POSSIBLE_OVERVIEW, Math.round(Math.log2(side / OVERVIEW_FILE_SIDE)));
}

function* cornersOfAll(files: readonly Placed[]): Iterable<[number, number]> {
  for (const { box } of files) {
    yield [box.minX, box.minY];
    yield [box.maxX, box.maxY];
  }
}

/** A file that reaches past the antimeridian is also a member one world back, where reprojected requests look for it. */
function worldsOf({ box, resolution }: Placed, period: number): number[] {
  const edge = period / 2 + resolution / 100;
  return period ? [0, ...(box.maxX > edge ? [-1] : []), ...(box.minX < -edge ? [1] : [])] : [0];
}

/**
 * The grid that most of the finest files lie on. It is anchored at the CRS's origin, plus those files' sub-pixel
 * phase, so it stays put when a file is added.
 */
function gridOf(finest: readonly Placed[]): Affine {
  const votes = new Map<string, { grid: Affine; count: number }>();
  let winner: { grid: Affine; count: number } | undefined;
  for (const { transform } of finest.toReversed()) {
    const [across, down] = stepSizes(transform).map((size) => Number(size.toPrecision(12)));
    const phase = (origin: number, size: number): number => {
      const steps = isAxisAligned(transform) ? Math.round((origin / size) * PHASE_STEPS) : 0;
      return ((((steps % PHASE_STEPS) + PHASE_STEPS) % PHASE_STEPS) / PHASE_STEPS) * size;
    };
    const grid: Affine = [phase(transform[0], across), across, 0, phase(transform[3], down), 0, -down];
    const key = grid.join();
    const vote = votes.get(key) ?? { grid, count: 0 };
    votes.set(key, vote);
    if (++vote.count > (winner?.count ?? 0)) winner = vote;
  }
  return (winner as { grid: Affine }).grid;
}
