import { type Crs, getCrs, HALF_WORLD, WEB_MERCATOR, WGS84 } from "./crs.js";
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

export const WGS84_GRID: TileGrid = {
  name: "WorldCRS84Quad",
  crs: WGS84,
  origin: [-180, 90],
  tileSize: TILE_SIZE,
  levels: halvings(24, 180 / TILE_SIZE, 2),
};

/** The finest level has the pixels of an image whose top left corner is that of `box`. */
export function gridOver(name: string, crs: string, box: Box, finest: number): TileGrid {
  const tiles = (span: number, resolution: number): number =>
    Math.max(1, Math.ceil(span / resolution / TILE_SIZE - 1e-9));
  const levels: TileLevel[] = [];
  for (let resolution = finest; levels.length === 0 || levels[0].columns * levels[0].rows > 1; resolution *= 2) {
    levels.unshift({
      resolution,
      columns: tiles(box.maxX - box.minX, resolution),
      rows: tiles(box.maxY - box.minY, resolution),
    });
  }
  return { name, crs, origin: [box.minX, box.maxY], tileSize: TILE_SIZE, levels };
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

export function scaleDenominator(resolution: number, crs: Crs | string): number {
  return (resolution * (typeof crs === "string" ? getCrs(crs) : crs).metresPerUnit) / STANDARD_PIXEL;
}
