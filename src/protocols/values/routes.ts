import type { FastifyInstance } from "fastify";
import { hasCode, SkyquiltError } from "../../base/errors.js";
import { cutlineOf, lineOf, parseGeoJson } from "../../config/geojson.js";
import type { Engine } from "../../engine/engine.js";
import {
  type RouteRequest,
  refusingInText,
  retryingOnChange,
  sendDocument,
  sendJson,
  TEXT_TYPE,
} from "../shared/answer.js";
import type { Protocol } from "../shared/protocol.js";
import { selectedValues } from "../shared/selection.js";
import type { ValueCall } from "./call.js";
import { point, profile } from "./points.js";
import { statistics } from "./statistics.js";

const LARGEST_BODY = 2 * 2 ** 20;

export const values: Protocol = {
  name: "values",
  paths: /^\/+layers\/+[^/]+\/+(point|profile|statistics)\b/,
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

  app.get("/layers/:layer/point", answering(point));
  // In a scope of their own, so that a host application's parsers stay as they are.
  app.register(async (scope) => {
    takeAnyBody(scope);
    scope.post(
      "/layers/:layer/profile",
      answering((call, request) => profile(call, geometryIn(request, lineOf))),
    );
    scope.post(
      "/layers/:layer/statistics",
      answering((call, request) => statistics(call, geometryIn(request, cutlineOf))),
    );
  });
}

/** Clients send GeoJSON under any type, or none. */
function takeAnyBody(scope: FastifyInstance): void {
  scope.removeAllContentTypeParsers();
  scope.addContentTypeParser("*", { parseAs: "buffer", bodyLimit: LARGEST_BODY }, (_request, body, done) =>
    done(null, body),
  );
  scope.setErrorHandler(({ statusCode = 500 }: { statusCode?: number }, _request, reply) => {
    const cause =
      statusCode === 413 ? `is too large; expected at most ${LARGEST_BODY / 2 ** 20} MiB` : "cannot be read";
    return sendDocument(reply.code(statusCode), { type: TEXT_TYPE, body: `The body ${cause}.\n` });
  });
}

function geometryIn<Geometry>({ body }: RouteRequest, read: (document: unknown) => Geometry): Geometry {
  if (!(body instanceof Uint8Array) || body.length === 0)
    throw new SkyquiltError("bad-argument", "The request has no body; expected GeoJSON.");
  try {
    return read(parseGeoJson(body));
  } catch (error) {
    throw hasCode(error, "bad-file")
      ? new SkyquiltError("bad-argument", `The body cannot be used: ${error.message}.`)
      : error;
  }
}
