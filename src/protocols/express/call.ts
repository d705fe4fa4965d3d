import type { FastifyReply, FastifyRequest } from "fastify";
import type { Engine } from "../../engine/engine.js";
import type { Parameters } from "../shared/parameters.js";
import type { RequestContext } from "../shared/request-context.js";

export const API_PATH = "/lizardtech/iserv";

/** One request to the Web API, in whichever form it came. */
export interface Call {
  readonly engine: Engine;
  readonly request: FastifyRequest;
  readonly reply: FastifyReply;
  readonly context: RequestContext;
  readonly command: string;
  readonly query: Parameters;
  /** Whether it is a browser's, which is to get no XSL sheet. */
  readonly wantsPage: boolean;
}
