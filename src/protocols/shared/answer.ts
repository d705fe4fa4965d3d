import type { Socket } from "node:net";
import type { Readable } from "node:stream";
import type { FastifyReply, FastifyRequest } from "fastify";
import { hasCode } from "../../base/errors.js";
import type { ServerState } from "../../catalog/server-state.js";
import type { Engine } from "../../engine/engine.js";
import { cancelled } from "../../engine/pool/task-queue.js";
import type { TaskInput, TaskName, TaskResult } from "../../engine/tasks/tasks.js";
import type { Parameters } from "./parameters.js";
import { clientOf } from "./public-url.js";
import { RequestContext } from "./request-context.js";
import { refuse } from "./status.js";

export const TEXT_TYPE = "text/plain; charset=UTF-8";
export const XML_TYPE = "text/xml; charset=UTF-8";
export const JSON_TYPE = "application/json; charset=utf-8";

/** Any answer that is not a picture. */
export interface Document {
  readonly type: string;
  readonly body: string | Buffer | Readable;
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
  { raw, request }: FastifyReply,
  task: Name,
  input: TaskInput<Name>,
  { state = engine.state, pixels }: { readonly state?: ServerState; readonly pixels?: number } = {},
): Promise<TaskResult<Name>> {
  if (request.socket.destroyed) throw cancelled();
  const ticket = engine.pool.submit(task, input, state, { pixels, client: clientOf(request, state.settings) });
  raw.once("close", ticket.cancel);
  return (await ticket.done.finally(() => raw.off("close", ticket.cancel))).result;
}

/** If a file turns out to have changed, the work is done once more, with the catalog as it then is. */
export async function retryingOnChange<Result>(
  engine: Engine,
  reply: FastifyReply,
  work: (context: RequestContext) => Promise<Result>,
  query?: Parameters,
): Promise<Result> {
  const { state } = engine;
  try {
    return await work(new RequestContext(state, reply, query));
  } catch (error) {
    if (!hasCode(error, "changed")) throw error;
    await engine.awaitState((next) => next !== state);
    return work(new RequestContext(engine.state, reply, query));
  }
}

const waitingBehind = new WeakMap<Socket, Set<() => void>>();

/** Calls back once, when the answer has been sent or its client has left. */
export function onClosed({ raw, request }: FastifyReply, listener: () => void): void {
  const { socket } = request.raw;
  if (raw.destroyed || socket.destroyed) {
    listener();
    return;
  }
  // An answer that waits behind another on its connection is not told when that closes.
  let waiting = raw.socket ? undefined : waitingBehind.get(socket);
  if (!raw.socket && !waiting) {
    const listeners = new Set<() => void>();
    socket.once("close", () => {
      for (const one of listeners) one();
    });
    waitingBehind.set(socket, listeners);
    waiting = listeners;
  }
  const close = (): void => {
    waiting?.delete(close);
    raw.off("close", close);
    listener();
  };
  waiting?.add(close);
  raw.on("close", close);
}
