import { SkyquiltError } from "../../base/errors.js";
import type { ServerState } from "../../catalog/server-state.js";
import { getCrs } from "../../geo/crs.js";
import { widen } from "../../geo/rect.js";
import { WEB_MERCATOR_GRID as GRID, levelFor, tileBox } from "../../geo/tile-grids.js";
import { refuseRawValues } from "../../layers/access.js";
import type { Layer } from "../../layers/layers.js";
import { withOverrides, withoutStyle } from "../../layers/selection.js";
import { tileJob } from "../../pipeline/tile-job.js";
import { frameJob } from "../shared/layer-grid.js";
import { tileIndex } from "../shared/parameters.js";
import { selectedLayer } from "../shared/selection.js";
import { sendTile } from "../shared/send-picture.js";
import { describeLayer, sendValues, valuesJob } from "../shared/values.js";
import type { Call } from "./call.js";
import { DPI, scaleOf } from "./export.js";
import { referenceOf } from "./geometry.js";

/** In metres. */
const HEIGHT_TOLERANCE = 0.01;

/** Whether a layer looks like a model of heights, and so has a terrain service. */
export function hasHeights({ styles, choices }: Layer, state: ServerState): boolean {
  const { bands, hasScenes } = state.catalog(choices[0].catalog).bands;
  const isShaded = styles.some(
    ({ type, hillshade }) => hillshade || ["hillshade", "terrain-rgb", "slope", "contours"].includes(type),
  );
  return isShaded || (!hasScenes && bands.length === 1 && !bands[0].isCategorical && bands[0].type !== "uint8");
}

/** The last level is the first that shows every pixel. */
export function tileInfo({ metadata: { extent }, isTerrain }: Call): object {
  const crs = getCrs(GRID.crs);
  const levels = GRID.levels.slice(0, 1 + (extent.tiled ? levelFor(GRID, extent.tiled.pixelSize) : 0));
  return {
    ...{ rows: GRID.tileSize, cols: GRID.tileSize, dpi: DPI },
    ...(isTerrain ? { format: "LERC", lercError: HEIGHT_TOLERANCE } : { format: "MIXED" }),
    origin: { x: GRID.origin[0], y: GRID.origin[1] },
    spatialReference: referenceOf(crs),
    lods: levels.map(({ resolution }, level) => ({ level, resolution, scale: scaleOf(resolution, crs) })),
  };
}

export async function tile({ engine, reply, context, params, layer, isTerrain }: Call): Promise<undefined> {
  const { state } = context;
  const level = tileIndex(params.level, GRID.levels.length);
  const [row, column] = [params.row, params.column].map((text) => tileIndex(text, 2 ** (level ?? 0)));
  if (level === undefined || row === undefined || column === undefined)
    throw new SkyquiltError("not-found", "There is no such tile.");
  if (!isTerrain)
    return void (await sendTile(
      engine,
      reply,
      tileJob(state, selectedLayer(layer, context), GRID, { level, row, column }, "jpeg-png"),
    ));

  refuseRawValues(layer);
  const { bands: [band] = [1], zFactor = 1 } = layer.styles.find(({ type }) => type === "terrain-rgb") ?? {};
  const heights = withOverrides(
    withoutStyle(layer),
    { expression: `${typeof band === "number" ? `b${band}` : band} * ${zFactor}` },
    state,
  );
  // Samples lie on the tile's edges, and its neighbours share them.
  const box = widen(tileBox(GRID, level, column, row), GRID.levels[level].resolution / 2);
  const frame = { crs: getCrs(GRID.crs), box, width: GRID.tileSize + 1, height: GRID.tileSize + 1 };
  const job = valuesJob(frameJob(heights, frame), await describeLayer(engine, reply, heights, state));
  const lerc = { tolerance: HEIGHT_TOLERANCE, isFilled: true };
  await sendValues(engine, reply, layer, { ...job, lerc, meaning: { ...job.meaning, noData: undefined } }, true);
  return undefined;
}
