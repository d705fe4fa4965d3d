import type { TileGrid } from "../../geo/tile-grids.js";
import type { OutputFormat } from "../../render/encode/formats.js";
import { findGrid, gridsOf } from "../../render/grids.js";
import type { RenderJob } from "../../render/job.js";
import type { Layer } from "../../render/layers.js";
import type { Pipelines } from "../../render/pipelines.js";
import { atTime, inStyle, styleNames } from "../../render/selection.js";
import { tileJob } from "../../render/tile-job.js";
import { tileIndex } from "../tiles/send-tile.js";
import type { Visit } from "../visit.js";
import { OwsError } from "./exception.js";

/** Each media type with its extension. Clients take the first by default, so it is one that has transparency. */
export const TILE_TYPES: Readonly<Record<string, string>> = {
  "image/png": "png",
  "image/jpeg": "jpg",
  "image/webp": "webp",
  "image/jpgpng": "jpgpng",
};

/** As the client wrote it, in a query or in a path. */
export interface TileRequest {
  readonly layer?: string;
  readonly style?: string;
  readonly set?: string;
  readonly matrix?: string;
  readonly row?: string;
  readonly column?: string;
  readonly format?: string;
}

export function wmtsJob(asked: TileRequest, format: OutputFormat | undefined, visit: Visit): RenderJob {
  const layer = visit.findMapLayer(asked.layer ?? "");
  if (!layer) throw new OwsError("LAYER", asked.layer, "a layer that GetCapabilities lists");
  const styles = styleNames(layer);
  if (asked.style && !styles.includes(asked.style))
    throw new OwsError("STYLE", asked.style, `one of ${styles.join(", ")}`);
  if (!format) throw new OwsError("FORMAT", asked.format, `one of ${Object.keys(TILE_TYPES).join(", ")}`);
  const grid = gridOf(layer, asked.set, visit.pipelines);
  const { levelPrefix: prefix = "", levels } = grid;
  const level = tileIndex(
    asked.matrix?.startsWith(prefix) ? asked.matrix.slice(prefix.length) : asked.matrix,
    levels.length,
  );
  if (level === undefined)
    throw new OwsError("TILEMATRIX", asked.matrix, `a level from ${prefix}0 to ${prefix}${levels.length - 1}`);
  const { columns, rows } = levels[level];
  return tileJob(
    atTime(inStyle(layer, asked.style), visit.query.text("TIME")),
    grid,
    { level, row: index("TILEROW", asked.row, rows), column: index("TILECOL", asked.column, columns) },
    format,
  );
}

function gridOf(layer: Layer, name: string | undefined, pipelines: Pipelines): TileGrid {
  const grid = findGrid(layer, name, pipelines);
  if (grid) return grid;
  throw new OwsError(
    "TILEMATRIXSET",
    name,
    `one of ${gridsOf(layer, pipelines)
      .map((one) => one.name)
      .join(", ")}`,
  );
}

function index(name: string, text: string | undefined, count: number): number {
  const value = tileIndex(text, count);
  if (value !== undefined) return value;
  throw new OwsError(
    name,
    text,
    `a whole number from 0 to ${count - 1}`,
    /^\d+$/.test(text ?? "") ? "TileOutOfRange" : undefined,
  );
}
