import { getCrs } from "../geo/crs.js";
import { type TileGrid, tileBox } from "../geo/tile-grids.js";
import type { OutputFormat } from "./encode/formats.js";
import type { RenderJob } from "./job.js";
import { type Layer, watermarkOf } from "./layers.js";
import { outputFor } from "./selection.js";

export interface Tile {
  readonly level: number;
  readonly column: number;
  readonly row: number;
}

/** One job for a tile, whoever asks, so that XYZ, WMTS and seeding share their cached answers. */
export function tileJob(
  layer: Layer,
  grid: TileGrid,
  { level, column, row }: Tile,
  format: OutputFormat,
  density = 1,
): RenderJob {
  const size = grid.tileSize * density;
  return {
    view: { kind: "map", layers: layer.choices, crs: getCrs(grid.crs).id, box: tileBox(grid, level, column, row) },
    width: size,
    height: size,
    output: outputFor([layer], {
      format,
      quality: layer.settings.jpegQuality,
      background: 0xffffff,
      transparent: true,
    }),
    watermark: layer.watermarkPath ? watermarkOf([layer]) : undefined,
  };
}
