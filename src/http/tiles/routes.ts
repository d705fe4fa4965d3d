import type { FastifyInstance } from "fastify";
import { badArgument } from "../../base/errors.js";
import { WEB_MERCATOR_GRID as GRID, tileBox } from "../../geo/tile-grids.js";
import type { Engine } from "../../render/engine.js";
import type { RenderJob } from "../../render/job.js";
import { sendPicture } from "../send-picture.js";
import { refuse } from "../status.js";

export function tileRoutes(app: FastifyInstance, engine: Engine): void {
  app.get<{ Params: Record<string, string> }>("/tiles/:layer/:z/:x/:file", async (request, reply) => {
    try {
      const { layer, z, x, file } = request.params;
      const [, y, dense, extension] = /^(\d+)(@2x)?\.(jpg|png)$/.exec(file) ?? [];
      const level = GRID.levels[Number(z)];
      if (!level || !(Number(x) < level.columns && Number(y) < level.rows))
        throw badArgument("The tile", `${z}/${x}/${file}`, "z/x/y.jpg or z/x/y.png");
      const size = GRID.tileSize * (dense ? 2 : 1);
      const { jpegQuality: quality } = engine.pipelines.catalog(layer).catalog;
      const job: RenderJob = {
        view: { kind: "map", layers: [{ catalog: layer }], crs: GRID.crs, box: tileBox(GRID, +z, +x, +y) },
        width: size,
        height: size,
        output: { format: extension === "png" ? "png" : "jpeg", quality, background: 0xffffff, transparent: true },
      };
      return await sendPicture(engine, reply, job, true);
    } catch (error) {
      return reply.send(`${refuse(reply, error, engine.log).message}\n`);
    }
  });
}
