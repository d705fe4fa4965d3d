import type { FastifyInstance } from "fastify";
import { badArgument, quote, SkyquiltError } from "../../base/errors.js";
import { WEB_MERCATOR_GRID as GRID } from "../../geo/tile-grids.js";
import type { Engine } from "../../render/engine.js";
import type { Layer } from "../../render/layers.js";
import { atTime, exactFormat, inStyle } from "../../render/selection.js";
import { tileJob } from "../../render/tile-job.js";
import { refusingInText, sendJson } from "../answer.js";
import { TILE_EXTENSIONS } from "../picture-formats.js";
import { publicUrl } from "../public-url.js";
import { Visit } from "../visit.js";
import { sendTile, tileIndex } from "./send-tile.js";
import { tileJson } from "./tile-json.js";

const EXTENSIONS = `one of ${[...TILE_EXTENSIONS.keys()].join(", ")}`;

export function tileRoutes(app: FastifyInstance, engine: Engine): void {
  app.get(
    "/tiles/:layer/:z/:x/:file",
    refusingInText(engine, ({ params }, reply) => {
      const visit = new Visit(engine.pipelines, reply);
      const layer = selected(visit, params.layer);
      const [, y, dense, extension] = /^([^.@]*)(@2x)?\.(\w+)$/.exec(params.file) ?? [];
      const format = TILE_EXTENSIONS.get(extension?.toLowerCase());
      if (!format) throw badArgument("The tile's name", params.file, `{y} or {y}@2x, a dot, and ${EXTENSIONS}`);
      const level = index("z", params.z, GRID.levels.length);
      const { columns, rows } = GRID.levels[level];
      const tile = { level, column: index("x", params.x, columns), row: index("y", y, rows) };
      return sendTile(engine, reply, tileJob(layer, GRID, tile, format, dense ? 2 : 1));
    }),
  );

  app.get(
    "/tiles/:file",
    refusingInText(engine, (request, reply) => {
      const { pipelines } = engine;
      const { file } = request.params;
      if (!file.endsWith(".json"))
        throw new SkyquiltError(
          "not-found",
          `There is no ${quote(file)}; a layer's TileJSON is at /tiles/{layer}.json.`,
        );
      const visit = new Visit(pipelines, reply);
      const layer = selected(visit, file.slice(0, -".json".length));
      const extension = visit.query.parsed("format", EXTENSIONS, (value) =>
        TILE_EXTENSIONS.has(value) ? value : undefined,
      );
      if (layer.holdsHeights) exactFormat(TILE_EXTENSIONS.get(extension ?? "") ?? "png");
      return sendJson(reply, tileJson(layer, extension ?? "png", publicUrl(request, pipelines.settings), visit));
    }),
  );
}

function selected(visit: Visit, name: string): Layer {
  const layer = visit.requireMapLayer(name);
  return atTime(inStyle(layer, visit.query.text("style")), visit.query.text("time"));
}

function index(name: string, text: string, count: number): number {
  const value = tileIndex(text, count);
  if (value === undefined) throw badArgument(name, text, `a whole number from 0 to ${count - 1}`);
  return value;
}
