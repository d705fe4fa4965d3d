import type { FastifyInstance } from "fastify";
import type { Engine } from "../render/engine.js";
import { expressRoutes } from "./express/routes.js";
import { operationRoutes } from "./operations.js";
import { tileRoutes } from "./tiles/routes.js";
import { wmsRoutes } from "./wms/routes.js";

/** Adds every protocol to an app. */
export function addRoutes(app: FastifyInstance, engine: Engine): void {
  operationRoutes(app, engine);
  wmsRoutes(app, engine);
  tileRoutes(app, engine);
  expressRoutes(app, engine);
}
