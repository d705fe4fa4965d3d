import type { ServerState } from "../../catalog/server-state.js";
import type { OutputFormat } from "../../encode/encoder.js";
import type { TileGrid } from "../../geo/tile-grids.js";
import { findGrid, gridsOf } from "../../layers/grids.js";
import type { Layer } from "../../layers/layers.js";
import { atTime, styleNames } from "../../layers/selection.js";
import type { RenderJob } from "../../pipeline/job.js";
import { tileJob } from "../../pipeline/tile-job.js";
import { badParameter, withOwsCode } from "../shared/ows-error.js";
import { tileIndex } from "../shared/parameters.js";
import type { RequestContext } from "../shared/request-context.js";
import { selectedLayer } from "../shared/selection.js";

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

export function wmtsJob(asked: TileRequest, format: OutputFormat | undefined, context: RequestContext): RenderJob {
  const layer = context.findMapLayer(asked.layer ?? "");
  if (!layer) throw badParameter("LAYER", asked.layer, "a layer that GetCapabilities lists");
  const styles = styleNames(layer);
  if (asked.style && !styles.includes(asked.style))
    throw badParameter("STYLE", asked.style, `one of ${styles.join(", ")}`);
  if (!format) throw badParameter("FORMAT", asked.format, `one of ${Object.keys(TILE_TYPES).join(", ")}`);
  const grid = gridOf(layer, asked.set, context.state);
  const { levelPrefix: prefix = "", levels } = grid;
  const level = tileIndex(
    asked.matrix?.startsWith(prefix) ? asked.matrix.slice(prefix.length) : asked.matrix,
    levels.length,
  );
  if (level === undefined)
    throw badParameter("TILEMATRIX", asked.matrix, `a level from ${prefix}0 to ${prefix}${levels.length - 1}`);
  const { columns, rows } = levels[level];
  withOwsCode("InvalidParameterValue", () => atTime(layer, context.query.text("time")), "Time");
  return tileJob(
    context.state,
    selectedLayer(layer, context, asked.style ?? ""),
    grid,
    { level, row: index("TILEROW", asked.row, rows), column: index("TILECOL", asked.column, columns) },
    format,
  );
}

function gridOf(layer: Layer, name: string | undefined, state: ServerState): TileGrid {
  const grid = findGrid(layer, name, state);
  if (grid) return grid;
  throw badParameter(
    "TILEMATRIXSET",
    name,
    `one of ${gridsOf(layer, state)
      .map((one) => one.name)
      .join(", ")}`,
  );
}

export function index(name: string, text: string | undefined, count: number, beyond = "TileOutOfRange"): number {
  const value = tileIndex(text, count);
  if (value !== undefined) return value;
  throw badParameter(name, text, `an integer from 0 to ${count - 1}`, /^\d+$/.test(text ?? "") ? beyond : undefined);
}
