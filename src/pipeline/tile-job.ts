import type { ServerState } from "../catalog/server-state.js";
import type { OutputFormat } from "../encode/encoder.js";
import { getCrs } from "../geo/crs.js";
import { type TileGrid, tileBox } from "../geo/tile-grids.js";
import type { Layer } from "../layers/layers.js";
import { outputFor } from "../layers/selection.js";
import { watermarkOf } from "../layers/watermark.js";
import type { RenderJob } from "./job.js";

export interface Tile {
  readonly level: number;
  readonly column: number;
  readonly row: number;
}

/** One job for a tile, whoever asks, so that XYZ, WMTS and seeding share their cached answers. */
export function tileJob(
  state: ServerState,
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
    output: outputFor(
      [layer],
      {
        format,
        quality: layer.settings.jpegQuality,
        background: 0xffffff,
        transparent: true,
      },
      state,
    ),
    watermark: layer.watermarkPath ? watermarkOf([layer]) : undefined,
  };
}
