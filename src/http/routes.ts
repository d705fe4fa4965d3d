import type { FastifyInstance } from "fastify";
import type { Engine } from "../render/engine.js";
import { allowReading } from "./cors.js";
import { expressRoutes } from "./express/routes.js";
import { operationRoutes } from "./operations.js";
import { tileRoutes } from "./tiles/routes.js";
import { viewerRoutes } from "./viewer/routes.js";
import { wmsRoutes } from "./wms/routes.js";
import { wmtsRoutes } from "./wmts/routes.js";

/** Adds every protocol to an app. */
export function addRoutes(app: FastifyInstance, engine: Engine): void {
  allowReading(app);
  operationRoutes(app, engine);
  wmsRoutes(app, engine);
  wmtsRoutes(app, engine);
  tileRoutes(app, engine);
  expressRoutes(app, engine);
  viewerRoutes(app, engine);
}
