import type { Affine } from "./affine.js";
import { getCrs, HALF_WORLD, WEB_MERCATOR } from "./crs.js";
import type { Box, Point } from "./rect.js";

export interface TileLevel {
  /** The CRS's units for each pixel. */
  readonly resolution: number;
  readonly columns: number;
  readonly rows: number;
}

/** Square tiles that count right and down from one corner. */
export interface TileGrid {
  readonly name: string;
  readonly crs: string;
  readonly origin: Point;
  readonly tileSize: number;
  /** Coarsest first. */
  readonly levels: readonly TileLevel[];
  /** OGC's name for these scales. */
  readonly scaleSet?: string;
  /** What comes before the number in a level's name. */
  readonly levelPrefix?: string;
}

/** A grid as a person gives it: with an origin, an extent, or both. */
export interface GridDefinition extends Pick<TileGrid, "name" | "crs" | "tileSize" | "levelPrefix"> {
  readonly origin?: readonly number[];
  readonly extent?: readonly number[];
  readonly resolutions: readonly number[];
}

const TILE_SIZE = 256;
/** The pixel by which OGC's standards turn a resolution into a scale, in metres. */
const STANDARD_PIXEL = 0.00028;

function halvings(count: number, resolution: number, columns: number): TileLevel[] {
  return Array.from({ length: count }, (_, z) => ({
    resolution: resolution / 2 ** z,
    columns: columns * 2 ** z,
    rows: 2 ** z,
  }));
}

export const WEB_MERCATOR_GRID: TileGrid = {
  name: "WebMercatorQuad",
  crs: WEB_MERCATOR,
  origin: [-HALF_WORLD, HALF_WORLD],
  tileSize: TILE_SIZE,
  levels: halvings(25, (2 * HALF_WORLD) / TILE_SIZE, 1),
  scaleSet: "urn:ogc:def:wkss:OGC:1.0:GoogleMapsCompatible",
};

const WGS84_GRID: TileGrid = {
  name: "WorldCRS84Quad",
  crs: "CRS:84",
  origin: [-180, 90],
  tileSize: TILE_SIZE,
  levels: halvings(24, 180 / TILE_SIZE, 2),
};

/** Those that every layer has. */
export const SHARED_GRIDS: readonly TileGrid[] = [WEB_MERCATOR_GRID, WGS84_GRID];

function halfWorld(crs: string): Point {
  const { geographic, metresPerUnit } = getCrs(crs);
  return geographic ? [180, 90] : [HALF_WORLD / metresPerUnit, HALF_WORLD / metresPerUnit];
}

export function definedGrid({ origin, extent, resolutions, ...named }: GridDefinition): TileGrid {
  const [across, down] = halfWorld(named.crs);
  const [minX, minY, maxX, maxY] = extent ?? [-across, -down, across, down];
  const [left, top] = origin ?? [minX, maxY];
  // Resolutions are often written with few digits, which must not add a column.
  const tiles = (span: number, resolution: number): number =>
    Math.max(1, Math.ceil(span / resolution / named.tileSize - 0.001));
  const levels = resolutions.map((resolution) => ({
    resolution,
    columns: tiles(maxX - left, resolution),
    rows: tiles(top - minY, resolution),
  }));
  return { ...named, origin: [left, top], levels };
}

/**
 * A grid whose finest level has the very pixels that `pixels` places, and which reaches over `box`. It starts at the
 * corner of the world, not of the imagery, so that a tile keeps its place when files are added.
 */
export function gridOnPixels(name: string, crs: string, pixels: Affine, box: Box): TileGrid {
  const { geographic } = getCrs(crs);
  const finest = Math.min(pixels[1], -pixels[5]);
  const [across, down] = halfWorld(crs);
  // A coarse step keeps the coarser levels on the imagery's pixels too, but degrees have no room for it.
  const step = geographic ? finest : finest * 4096;
  const left = pixels[0] + Math.floor((-across - pixels[0]) / step + 1e-6) * step;
  const top = pixels[3] + Math.ceil((down - pixels[3]) / step - 1e-6) * step;
  const [width, height] = [Math.max(across, box.maxX) - left, top - Math.min(-down, box.minY)];
  const tiles = (span: number, resolution: number): number => Math.ceil(span / resolution / TILE_SIZE - 1e-9);
  const levels: TileLevel[] = [];
  for (let resolution = finest; levels.length === 0 || levels[0].columns * levels[0].rows > 1; resolution *= 2)
    levels.unshift({ resolution, columns: tiles(width, resolution), rows: tiles(height, resolution) });
  return { name, crs, origin: [left, top], tileSize: TILE_SIZE, levels };
}

export function tileBox({ origin, tileSize, levels }: TileGrid, level: number, column: number, row: number): Box {
  const span = levels[level].resolution * tileSize;
  return {
    minX: origin[0] + column * span,
    minY: origin[1] - (row + 1) * span,
    maxX: origin[0] + (column + 1) * span,
    maxY: origin[1] - row * span,
  };
}

/** The first level that is as fine as `resolution`, or else the last. */
export function levelFor({ levels }: TileGrid, resolution: number): number {
  const level = levels.findIndex((candidate) => candidate.resolution <= resolution * 1.01);
  return level < 0 ? levels.length - 1 : level;
}

export function scaleDenominator(resolution: number, crs: string): number {
  return (resolution * getCrs(crs).metresPerUnit) / STANDARD_PIXEL;
}
