import type { FastifyInstance } from "fastify";
import { badArgument, quote, SkyquiltError } from "../../base/errors.js";
import type { Engine } from "../../engine/engine.js";
import { WEB_MERCATOR_GRID as GRID } from "../../geo/tile-grids.js";
import { refuseRawValues } from "../../layers/access.js";
import type { Layer } from "../../layers/layers.js";
import { exactFormat } from "../../layers/selection.js";
import type { RenderJob } from "../../pipeline/job.js";
import { tileJob } from "../../pipeline/tile-job.js";
import { refusingInText, retryingOnChange, sendJson } from "../shared/answer.js";
import { tileIndex } from "../shared/parameters.js";
import { TILE_EXTENSIONS } from "../shared/picture-formats.js";
import type { Protocol } from "../shared/protocol.js";
import { publicUrl } from "../shared/public-url.js";
import { RequestContext } from "../shared/request-context.js";
import { selectedLayer, selectedValues } from "../shared/selection.js";
import { sendTile } from "../shared/send-picture.js";
import { describeLayer, sendValues, valuesJob } from "../shared/values.js";
import { tileJson } from "./tile-json.js";

const EXTENSIONS = `one of ${[...TILE_EXTENSIONS.keys()].join(", ")}`;

export const tiles: Protocol = { name: "tiles", paths: /^\/+tiles\//, register };

function register(app: FastifyInstance, engine: Engine): void {
  app.get(
    "/tiles/:layer/:z/:x/:file",
    refusingInText(engine, ({ params }, reply) => {
      const context = new RequestContext(engine.state, reply);
      const layer = context.requireMapLayer(params.layer);
      const [, y, dense, extension] = /^([^.@]*)(@2x)?\.(\w+)$/.exec(params.file) ?? [];
      const format = TILE_EXTENSIONS.get(extension?.toLowerCase());
      if (!format && !/^tiff?$/i.test(extension))
        throw badArgument("The tile's name", params.file, `{y} or {y}@2x, a dot, and ${EXTENSIONS}, or tif for values`);
      const level = index("z", params.z, GRID.levels.length);
      const { columns, rows } = GRID.levels[level];
      const tile = { level, column: index("x", params.x, columns), row: index("y", y, rows) };
      const jobOf = (chosen: Layer): RenderJob =>
        tileJob(context.state, chosen, GRID, tile, format ?? "tiff", dense ? 2 : 1);
      if (format) return sendTile(engine, reply, jobOf(selectedLayer(layer, context)));
      refuseRawValues(layer);
      return retryingOnChange(engine, reply, async (current) => {
        const chosen = { ...selectedValues(layer, current), holdsHeights: false };
        const job = valuesJob(jobOf(chosen), await describeLayer(engine, reply, chosen, current.state));
        return sendValues(engine, reply, layer, job, true);
      });
    }),
  );

  app.get(
    "/tiles/:file",
    refusingInText(engine, async (request, reply) => {
      const { state } = engine;
      const { file } = request.params;
      if (!file.endsWith(".json"))
        throw new SkyquiltError(
          "not-found",
          `There is no ${quote(file)}; a layer's TileJSON is at /tiles/{layer}.json.`,
        );
      const context = new RequestContext(state, reply);
      const layer = selectedLayer(context.requireMapLayer(file.slice(0, -".json".length)), context);
      const extension = context.query.parsed("format", EXTENSIONS, (value) =>
        TILE_EXTENSIONS.has(value) ? value : undefined,
      );
      if (layer.holdsHeights) exactFormat(TILE_EXTENSIONS.get(extension ?? "") ?? "png");
      await engine.measure([layer], state);
      return sendJson(reply, tileJson(layer, extension ?? "png", publicUrl(request, state.settings), context));
    }),
  );
}

function index(name: string, text: string, count: number): number {
  const value = tileIndex(text, count);
  if (value === undefined) throw badArgument(name, text, `an integer from 0 to ${count - 1}`);
  return value;
}
