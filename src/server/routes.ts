import type { FastifyInstance } from "fastify";
import type { Engine } from "../engine/engine.js";
import { PROTOCOLS } from "../protocols/protocols.js";
import { allowReading } from "./cors.js";
import { operationRoutes } from "./operations.js";

/** Adds every protocol to an app. */
export function addRoutes(app: FastifyInstance, engine: Engine): void {
  allowReading(app);
  operationRoutes(app, engine);
  for (const { register } of PROTOCOLS) register(app, engine);
}
