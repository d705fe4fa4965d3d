import { applyToBox, scaling } from "../../geo/affine.js";
import type { Projector } from "../../geo/crs.js";
import {
  area,
  boxAround,
  boxOf,
  cellsTouching,
  cornersOf,
  intersect,
  type Point,
  pad,
  type Rect,
  rectAround,
  union,
} from "../../geo/rect.js";
import { Raster } from "../../raster/raster.js";
import { type Kernels, type MeshCell, WARP_RADIUS } from "../../raster/resampling.js";
import { chooseLevel, EVERYWHERE, fingerprintLevel, type Level } from "../levels.js";
import { opsFor } from "../ops-for.js";
import type { ReadContext } from "../read-context.js";
import { NOTHING, type Stage, stamped } from "../stage.js";
import { type Drawing, drawPadded, fingerprintPadded, imageryAt, prefetchPadded, reducedBy } from "./drawing.js";
import { isSpline, meshKernelsFor, type Sampling } from "./kernel-choice.js";
import { MESH_SIZE, meshOf, meshSizeWithin, type Patch, roughLanding } from "./mesh.js";

/** The kernels count source pixels in 16 bits. */
const LONGEST_READ = 16384;
const LARGEST_READ = 1 << 23;
/** Only past the last level can a source shrink more than this; it is then far smaller than a pixel. */
const MOST_SHRINKAGE = 8;

/** More than the kernels move a position, in source pixels. */
const ROUNDING = 1 / 64;
/** How many more pixels of longitude than of latitude fall in one of the target's, from about 75° on. */
const POLAR_STRETCH = 4;

/** Where a mapping is tame, no patch shrinks the source this much more than the region does as a whole. */
const SPAN_DRIFT = 1.25;

export interface Mapping {
  /** From the target's pixels to the source's at level 0. */
  readonly project: Projector;
  /** Differs whenever `project` does. */
  readonly stamp: string;
  /** The target's pixels outside which there is no imagery, where that is known. */
  readonly reach?: Rect;
  /** For a source in degrees, the pixels of level 0 in a whole parallel. */
  readonly parallel?: number;
  /** In the target's pixels: a larger square could hide a bend between the points at which the mesh tests it. */
  readonly square?: number;
  /** For all patches. Over relief their own spans vary, and would pick a patchwork of levels. */
  readonly span?: Point;
}

type LevelChoice = typeof chooseLevel;

/** One patch's share of the work. */
interface Piece {
  readonly part: Rect;
  readonly cell: MeshCell;
  readonly needs: Rect;
  readonly level: number;
  readonly kernels: Kernels;
  readonly span: number;
}

/** Pieces that share one read of the source. */
interface Read {
  readonly rect: Rect;
  readonly pieces: readonly Piece[];
}

/** Resamples through any mapping, by a mesh that is anchored to the target's grid. Each patch picks its own level. */
export class MeshDrawing implements Drawing {
  private readonly source: Stage;
  private readonly mapping: Mapping;
  private readonly sampling: Sampling;

  constructor(source: Stage, mapping: Mapping, sampling: Sampling) {
    this.source = source;
    this.mapping = mapping;
    this.sampling = sampling;
  }

  async draw(target: Raster, context: ReadContext): Promise<void> {
    const reads = this.plan(target, chooseLevel);
    const covered = reads.flatMap(({ pieces }) => pieces).reduce((sum, { part }) => sum + area(part), 0);
    if (covered < area(target)) target.clear();
    const ops = opsFor(this.source.info);
    for (const { rect, pieces } of reads) {
      context.check();
      const [{ level, span }] = pieces;
      using pixels = Raster.allocate(rect, this.source.info);
      await drawPadded(this.source, pixels, level, reducedBy(context, span));
      for (const { part, cell, kernels } of pieces) ops.warp(pixels, target.window(part), cell, kernels);
    }
  }

  prefetch(region: Rect, context: ReadContext): void {
    for (const { rect, pieces } of this.plan(region, chooseLevel))
      prefetchPadded(this.source, rect, pieces[0].level, reducedBy(context, pieces[0].span));
  }

  fingerprint(region: Rect): string {
    const { reads, isSmoothed } = this.reachedBy(region);
    const parts = reads.map(({ rect, level }) => fingerprintPadded(this.source, rect, level));
    const stamp = `${isSmoothed ? "spline" : this.sampling.resampling} ${this.mapping.stamp}`;
    return stamped(parts.filter((part) => part !== NOTHING).join(), stamp);
  }

  /** At least what a draw reads. The main thread asks this for every request, so a mesh is built only if it must be. */
  private reachedBy(region: Rect): { reads: { rect: Rect; level: number }[]; isSmoothed?: boolean } {
    const { source, sampling } = this;
    if (!intersect(region, this.mapping.reach ?? EVERYWHERE)) return { reads: [] };
    const landing = roughLanding(region, this.mapping.project);
    if (!landing) {
      const reads = this.plan(region, fingerprintLevel);
      return {
        reads: reads.map(({ rect, pieces }) => ({ rect, level: pieces[0].level })),
        isSmoothed: reads.some(({ pieces }) => pieces.some(({ kernels }) => isSpline(kernels))),
      };
    }
    const [across, down] = landing.span;
    const level = fingerprintLevel(source, across * SPAN_DRIFT, down * SPAN_DRIFT, sampling.resampling);
    const { scaleX, scaleY } = source.levels[level];
    return {
      reads: [{ rect: pad(rectAround(applyToBox(scaling(1 / scaleX, 1 / scaleY), landing.box)), WARP_RADIUS), level }],
      isSmoothed: isSpline(meshKernelsFor(sampling, source, 0, across, down)),
    };
  }

  private plan(region: Rect, choose: LevelChoice): Read[] {
    const wanted = intersect(region, this.mapping.reach ?? EVERYWHERE);
    if (!wanted) return [];
    const patches: Patch[] = [];
    const imagery = boxOf(this.source.bounds);
    const { project, span, square: most = MESH_SIZE } = this.mapping;
    const size = meshSizeWithin(most);
    for (const square of cellsTouching(wanted, size, size)) meshOf(square, project, wanted, imagery, patches);

    const alike = new Map<number, Piece[]>();
    for (const patch of patches) {
      const piece = this.pieceOf(span ? { ...patch, span } : patch, wanted, choose);
      if (!piece) continue;
      const group = alike.get(piece.level);
      if (group) group.push(piece);
      else alike.set(piece.level, [piece]);
    }
    return [...alike.values()].flatMap(gather);
  }

  private pieceOf(patch: Patch, wanted: Rect, choose: LevelChoice): Piece | undefined {
    const part = intersect(patch, wanted);
    if (!part) return undefined;
    const usual = choose(this.source, ...patch.span, this.sampling.resampling);
    const level = this.polarLevel(patch, usual, choose);
    const { scaleX, scaleY, lag = 0 } = this.source.levels[level];
    const [across, down] = [patch.span[0] / scaleX, patch.span[1] / scaleY];
    if (!(Math.max(level < usual ? 0 : across, down) <= MOST_SHRINKAGE)) return undefined;
    const corners = patch.corners.map(([x, y]): Point => [(x + lag) / scaleX, (y + lag) / scaleY]);
    if (this.mapping.parallel) this.keepInWorld(corners, patch.width, this.source.levels[level]);
    const cell = { x: patch.x, y: patch.y, width: patch.width, height: patch.height, corners };
    const landed =
      area(part) === area(cell) ? cell.corners : cornersOf(boxOf(part)).map((corner) => placeIn(cell, corner));
    const needs = pad(rectAround(boxAround(landed)), WARP_RADIUS);
    if (!intersect(needs, imageryAt(this.source, level))) return undefined;
    const kernels = meshKernelsFor(this.sampling, this.source, level, across, down);
    return { part, cell, needs, level, kernels, span: Math.min(...patch.span) };
  }

  /** Imagery that goes right round the world has no edge at its cut or its pole, so rounding must not find one. */
  private keepInWorld(corners: Point[], size: number, { scaleX, scaleY }: Level): void {
    const { x, y, width, height } = this.source.bounds;
    if (!(Math.abs(width - (this.mapping.parallel ?? Number.NaN)) < 2)) return;
    const [west, east] = [Math.ceil(x / scaleX) + 0.5, Math.floor((x + width) / scaleX) - 0.5];
    const south = (y + height) / scaleY;
    for (const [i, [u, v]] of corners.entries()) {
      corners[i] = [
        size === 1 && west <= east ? Math.min(Math.max(u, west), east) : u,
        Math.abs(v - south) < ROUNDING ? south - ROUNDING : v,
      ];
    }
  }

  /**
   * Near a pole one pixel spans many degrees of longitude, which hold no detail. A level chosen for them would blur the
   * latitudes and leave a hole, so the latitudes choose, among the levels whose rows are short enough to read whole.
   */
  private polarLevel({ span: [across, down] }: Patch, usual: number, choose: LevelChoice): number {
    const { parallel } = this.mapping;
    if (!parallel || across <= POLAR_STRETCH * down) return usual;
    const { levels } = this.source;
    let level = choose(this.source, down, down, this.sampling.resampling);
    while (level < usual && parallel / levels[level].scaleX > LONGEST_READ / 2) level++;
    return level;
  }
}

function placeIn(cell: MeshCell, [x, y]: Point): Point {
  const [u, v] = [(x - cell.x) / cell.width, (y - cell.y) / cell.height];
  const [a, b, c, d] = cell.corners;
  const along = (axis: 0 | 1): number =>
    (a[axis] * (1 - u) + b[axis] * u) * (1 - v) + (c[axis] * (1 - u) + d[axis] * u) * v;
  return [along(0), along(1)];
}

/** One read where the pieces lie together; either side of the antimeridian, or around a pole, they do not. */
function gather(pieces: Piece[]): Read[] {
  const rect = pieces.map(({ needs }) => needs).reduce(union);
  const needed = pieces.reduce((sum, { needs }) => sum + area(needs), 0);
  const fits =
    area(rect) <= Math.min(LARGEST_READ, 3 * needed + 65536) && Math.max(rect.width, rect.height) <= LONGEST_READ;
  if (fits || pieces.length === 1) return [{ rect, pieces }];
  const axis = rect.width > rect.height ? "x" : "y";
  const sorted = pieces.toSorted((a, b) => a.needs[axis] - b.needs[axis]);
  const middle = sorted.length >> 1;
  return [...gather(sorted.slice(0, middle)), ...gather(sorted.slice(middle))];
}
