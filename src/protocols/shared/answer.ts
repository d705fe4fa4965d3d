import type { FastifyReply, FastifyRequest } from "fastify";
import type { Engine } from "../../engine/engine.js";
import type { TaskInput, TaskName, TaskResult } from "../../engine/tasks/tasks.js";
import { refuse } from "./status.js";

export const TEXT_TYPE = "text/plain; charset=UTF-8";
export const XML_TYPE = "text/xml; charset=UTF-8";
export const JSON_TYPE = "application/json; charset=utf-8";

/** Any answer that is not a picture. */
export interface Document {
  readonly type: string;
  readonly body: string | Buffer;
}

export type RouteRequest = FastifyRequest<{ Params: Record<string, string> }>;

export function sendDocument(reply: FastifyReply, { type, body }: Document): FastifyReply {
  if (!reply.hasHeader("cache-control")) reply.header("cache-control", "no-cache");
  return reply.type(type).header("x-content-type-options", "nosniff").send(body);
}

export function sendJson(reply: FastifyReply, value: unknown, type: string = JSON_TYPE): FastifyReply {
  return sendDocument(reply, { type, body: JSON.stringify(value) });
}

/** A handler for a route that has no dialect for errors. */
export function refusingInText(
  engine: Engine,
  handle: (request: RouteRequest, reply: FastifyReply) => Promise<FastifyReply> | FastifyReply,
): (request: RouteRequest, reply: FastifyReply) => Promise<FastifyReply> {
  return async (request, reply) => {
    try {
      return await handle(request, reply);
    } catch (error) {
      return sendDocument(reply, { type: TEXT_TYPE, body: `${refuse(reply, error, engine.log).message}\n` });
    }
  };
}

/** Runs a task on a worker, unless the client leaves first. */
export async function runTask<Name extends TaskName>(
  engine: Engine,
  { raw }: FastifyReply,
  task: Name,
  input: TaskInput<Name>,
  pixels?: number,
): Promise<TaskResult<Name>> {
  const ticket = engine.pool.submit(task, input, engine.state, { pixels });
  raw.once("close", () => raw.writableEnded || ticket.cancel());
  return (await ticket.done).result;
}
