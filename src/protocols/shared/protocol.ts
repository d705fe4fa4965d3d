import type { FastifyInstance } from "fastify";
import type { Engine } from "../../engine/engine.js";

/** A protocol over HTTP. */
export interface Protocol {
  /** Labels its requests in the metrics. */
  readonly name: string;
  /** Matches the paths of those requests. */
  readonly paths?: RegExp;
  register(app: FastifyInstance, engine: Engine): void;
}
