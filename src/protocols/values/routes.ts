import type { FastifyInstance } from "fastify";
import { cutlineOf, lineOf } from "../../config/geojson.js";
import type { Engine } from "../../engine/engine.js";
import { type RouteRequest, refusingInText, retryingOnChange, sendJson } from "../shared/answer.js";
import { jsonIn, withBodies } from "../shared/body.js";
import type { Protocol } from "../shared/protocol.js";
import { selectedValues } from "../shared/selection.js";
import type { ValueCall } from "./call.js";
import { download } from "./download.js";
import { point, profile } from "./points.js";
import { statistics } from "./statistics.js";

export const values: Protocol = {
  name: "values",
  paths: /^\/+layers\/+[^/]+\/+(download|point|profile|statistics)\b/,
  register,
};

function register(app: FastifyInstance, engine: Engine): void {
  const answering = (
    answer: (call: ValueCall, request: RouteRequest) => Promise<object>,
  ): ReturnType<typeof refusingInText> =>
    refusingInText(engine, async (request, reply) => {
      const found = await retryingOnChange(engine, reply, (context) => {
        const layer = selectedValues(context.requireMapLayer(request.params.layer), context);
        return answer({ engine, reply, context, layer }, request);
      });
      return sendJson(reply, found);
    });

  const downloading = refusingInText(engine, (request, reply) =>
    retryingOnChange(engine, reply, (context) => {
      const layer = context.requireMapLayer(request.params.layer);
      return download(
        { engine, reply, context, layer },
        request.method === "POST" ? jsonIn(request, cutlineOf) : undefined,
      );
    }),
  );

  app.get("/layers/:layer/download", downloading);
  app.get("/layers/:layer/point", answering(point));
  withBodies(app, (scope) => {
    scope.post("/layers/:layer/download", downloading);
    scope.post(
      "/layers/:layer/profile",
      answering((call, request) => profile(call, jsonIn(request, lineOf))),
    );
    scope.post(
      "/layers/:layer/statistics",
      answering((call, request) => statistics(call, jsonIn(request, cutlineOf))),
    );
  });
}
