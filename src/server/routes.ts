import type { FastifyInstance } from "fastify";
import type { Engine } from "../engine/engine.js";
import { PROTOCOLS } from "../protocols/protocols.js";
import { operationRoutes } from "./operations.js";

/** Adds every protocol to an app. */
export function addRoutes(app: FastifyInstance, engine: Engine): void {
  allowReading(app);
  operationRoutes(app, engine);
  for (const { register } of PROTOCOLS) register(app, engine);
}

const DAY_SECONDS = "86400";

/** Any page may read any answer. No answer depends on the origin, so caches need no `Vary`. */
function allowReading(app: FastifyInstance): void {
  app.addHook("onRequest", (_request, reply, done) => {
    reply.header("access-control-allow-origin", "*").header("access-control-expose-headers", "ETag, Retry-After");
    done();
  });
  app.options("/*", (_request, reply) =>
    reply
      .code(204)
      .header("access-control-allow-methods", "GET, HEAD, POST")
      .header("access-control-allow-headers", "*, Authorization")
      .header("access-control-max-age", DAY_SECONDS)
      .send(),
  );
}
