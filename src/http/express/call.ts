import type { FastifyReply, FastifyRequest } from "fastify";
import type { Engine } from "../../render/engine.js";
import type { Parameters } from "../parameters.js";
import type { Visit } from "../visit.js";

export const API_PATH = "/lizardtech/iserv";

/** One request to the Web API, in whichever form it came. */
export interface Call {
  readonly engine: Engine;
  readonly request: FastifyRequest;
  readonly reply: FastifyReply;
  readonly visit: Visit;
  readonly command: string;
  readonly query: Parameters;
}
