import Fastify, { type FastifyInstance } from "fastify";
import type { Engine } from "../render/engine.js";
import { addRoutes } from "./routes.js";

/** For a client to send its whole request. */
const REQUEST_TIMEOUT_MS = 15_000;

/** The standalone server, not yet listening. */
export function createServer(engine: Engine): FastifyInstance {
  const app = Fastify({
    requestTimeout: REQUEST_TIMEOUT_MS,
    http: { headersTimeout: REQUEST_TIMEOUT_MS, connectionsCheckingInterval: 2000 },
    // Each protocol reads its own parameters, so Fastify need not.
    routerOptions: {
      ignoreDuplicateSlashes: true,
      ignoreTrailingSlash: true,
      maxParamLength: 1024,
      querystringParser: () => ({}),
    },
  });
  addRoutes(app, engine);
  return app;
}
