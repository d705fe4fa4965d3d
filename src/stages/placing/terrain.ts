import { type Affine, apply, chain, invert, scaling, stepSizes } from "../../geo/affine.js";
import type { Crs, Projector } from "../../geo/crs.js";
import { interpolated } from "../../geo/fit/interpolated.js";
import { type Box, boxAround, intersect, type Point, pad, type Rect, rectAround, widen } from "../../geo/rect.js";
import { projector } from "../../geo/reproject.js";
import { Raster } from "../../raster/raster.js";
import type { TerrainView } from "../placement.js";
import type { ReadContext } from "../read-context.js";
import { imageryAt } from "../resample/drawing.js";
import { meshSizeWithin } from "../resample/mesh.js";
import { georeferenceOf } from "../resample/resample.js";
import { NOTHING, type Stage } from "../stage.js";
import { HeightWindow } from "./height-window.js";
import { outlineOf } from "./warped-placement.js";

/** Mesh points lie two pixels apart or more, so the terrain is read no finer than this many. */
const FINEST_CELL = 1.5;
/** In the terrain's pixels: the neighbour that interpolation needs, and room for a region's sides to bulge. */
const MARGIN = 3;
const STRAIGHT_PIXELS = 32;

/** One mosaic of heights at one level. */
interface Surface {
  readonly stage: Stage;
  readonly level: number;
  /** From the grid's pixels to the level's. */
  readonly project: Projector;
  /** In the level's pixels, where x repeats. */
  readonly period: number | undefined;
  /** In the grid's pixels at level 0. */
  readonly cell: number;
  readonly stamp: string;
}

/** Heights beneath a mosaic's grid. */
export class Terrain {
  private readonly heights: readonly Stage[];
  private readonly crs: Crs;
  private readonly grid: Affine;
  private readonly offset: number;
  private readonly levels: Map<number, TerrainLevel> = new Map();

  /** `heights` are mosaics of one band of floats, the top one first. `offset` is added to them. */
  constructor(heights: readonly Stage[], crs: Crs, grid: Affine, offset: number) {
    this.heights = heights;
    this.crs = crs;
    this.grid = grid;
    this.offset = offset;
  }

  /** For pixels that are `scale` times the grid's. What it reads depends on that alone, never on the region. */
  at(scale: number): TerrainLevel {
    if (!this.levels.has(scale)) {
      const surfaces = this.heights.map((stage) => this.surfaceOf(stage, scale));
      this.levels.set(scale, new TerrainLevel(surfaces, scale, this.offset));
    }
    return this.levels.get(scale) as TerrainLevel;
  }

  private surfaceOf(stage: Stage, scale: number): Surface {
    const { crs, grid } = this;
    const { sourceCrs, transform } = georeferenceOf(stage);
    const finest = (stepSizes(transform)[1] * sourceCrs.metresPerUnit) / (stepSizes(grid)[1] * crs.metresPerUnit);
    const level = Math.max(0, Math.min(stage.levels.length - 1, Math.floor(Math.log2((FINEST_CELL * scale) / finest))));
    const toLevel = chain(invert(transform), scaling(2 ** -level, 2 ** -level));
    const toTerrainCrs = projector(crs, sourceCrs);
    return {
      stage,
      level,
      project(x, y) {
        const point = toTerrainCrs(...apply(grid, x, y));
        return point && apply(toLevel, point[0], point[1]);
      },
      period: sourceCrs.period && sourceCrs.period * toLevel[1],
      cell: finest * 2 ** level,
      stamp: `${crs.definition} ${sourceCrs.definition}`,
    };
  }
}

export class TerrainLevel implements TerrainView {
  readonly square: number;
  readonly straight: number;
  private readonly surfaces: readonly Surface[];
  private readonly offset: number;

  constructor(surfaces: readonly Surface[], scale: number, offset: number) {
    // A square is tested at its middle too, so this puts a point in every cell.
    this.square = scale * meshSizeWithin((2 * Math.min(...surfaces.map(({ cell }) => cell))) / scale);
    this.straight = STRAIGHT_PIXELS * scale;
    this.surfaces = surfaces;
    this.offset = offset;
  }

  async read(region: Box, outer: ReadContext): Promise<(x: number, y: number) => number | undefined> {
    // The heights are copied once, which is not worth filling a pixel cache's blocks for.
    const context = { ...outer, magnification: Infinity };
    const windows: [Projector, HeightWindow][] = [];
    for (const surface of this.surfaces) {
      const project = interpolated(surface.project, this.straight);
      for (const rect of this.windowsOf(surface, region)) {
        using values = Raster.allocate(rect, surface.stage.info);
        await surface.stage.draw(values, surface.level, context);
        windows.push([project, new HeightWindow(values)]);
      }
    }
    return (x, y) => {
      for (const [project, window] of windows) {
        const point = project(x, y);
        const height = point && window.heightAt(point[0], point[1]);
        if (height !== undefined) return height + this.offset;
      }
      return undefined;
    };
  }

  /** Covers all that `read` reads. */
  fingerprint(region: Box): string {
    const prints = this.surfaces.flatMap((surface) =>
      this.windowsOf(surface, region).flatMap((rect) => {
        const print = surface.stage.fingerprint(rect, surface.level);
        return print === NOTHING ? [] : [`${print} ${surface.stamp} ${this.offset}`];
      }),
    );
    return `terrain ${this.square} ${prints}`;
  }

  /** Two where the region lies across the antimeridian. */
  private windowsOf({ stage, level, project, period }: Surface, region: Box): Rect[] {
    const { minX, minY, maxX, maxY } = widen(region, this.square);
    const points = outlineOf(maxX - minX, maxY - minY, 4).flatMap(([x, y]): Point[] => {
      const point = project(minX + x, minY + y);
      return point ? [point] : [];
    });
    if (points.length === 0) return [];
    const plain = boxAround(points);
    const middle = (plain.minX + plain.maxX) / 2;
    const joined = period && boxAround(points.map(([x, y]): Point => [x < middle ? x + period : x, y]));
    const boxes =
      joined && joined.maxX - joined.minX < (plain.maxX - plain.minX) / 2
        ? [joined, { ...joined, minX: joined.minX - period, maxX: joined.maxX - period }]
        : [plain];
    return boxes.flatMap((box) => intersect(pad(rectAround(box), MARGIN), imageryAt(stage, level)) ?? []);
  }
}
