import { createServer as createHttpServer } from "node:http";
import Fastify, { type FastifyInstance } from "fastify";
import type { Engine } from "../engine/engine.js";
import { watchConnections } from "./connections.js";
import { HotAnswers } from "./hot-answers.js";
import { addRoutes } from "./routes.js";
import { addShortcut } from "./shortcut.js";

/** For a client to send its whole request. */
const REQUEST_TIMEOUT_MS = 10_000;
/** For a client to take any more of its answer. */
const STALLED_MS = 30_000;
/** Longer than the 60 s of most load balancers, so that they close a connection before we do. */
const KEEP_ALIVE_MS = 72_000;

const NO_SUCH_ROUTE =
  "There is no such route. Paths are in lower case: / (the viewer), /wms, /wmts, /wcs, /tiles, /arcgis/rest/services, /ogcapi, /stac and /lizardtech/iserv.";

function noSchemas(): never {
  throw new Error("No route of this server has a schema.");
}

/** The standalone server, not yet listening. */
export function createServer(engine: Engine): FastifyInstance {
  const hotAnswers = new HotAnswers(engine);
  const timeouts = {
    requestTimeout: REQUEST_TIMEOUT_MS,
    headersTimeout: REQUEST_TIMEOUT_MS,
    keepAliveTimeout: KEEP_ALIVE_MS,
    connectionsCheckingInterval: 1000,
  };
  const app = Fastify({
    serverFactory: (route) =>
      createHttpServer(timeouts, (request, response) => {
        if (!hotAnswers.answer(request, response)) route(request, response);
      }),
    // Each protocol reads its own parameters, so Fastify need not, nor load its schema compilers, which is slow.
    schemaController: { compilersFactory: { buildValidator: noSchemas, buildSerializer: noSchemas } },
    routerOptions: {
      ignoreDuplicateSlashes: true,
      ignoreTrailingSlash: true,
      maxParamLength: 1024,
      querystringParser: () => ({}),
    },
  });
  app.decorate("hotAnswers", hotAnswers);
  addShortcut(app.server, hotAnswers, () => engine.state.settings.http.shortcut);
  const connections = watchConnections(app.server, REQUEST_TIMEOUT_MS, STALLED_MS);
  app.addHook("preClose", async () => {
    hotAnswers.close();
    connections.closeWhenIdle();
  });
  addRoutes(app, engine);
  app.setNotFoundHandler((_request, reply) =>
    reply.code(404).send({ statusCode: 404, error: "Not Found", message: NO_SUCH_ROUTE }),
  );
  return app;
}
