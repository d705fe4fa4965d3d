import type { FastifyReply } from "fastify";
import { type ErrorCode, messageOf, SkyquiltError } from "../../base/errors.js";
import type { Log } from "../../base/log.js";
import { RateLimited } from "../../layers/key-use.js";
import { KeyNeeded } from "./request-context.js";

const STATUSES: Readonly<Record<ErrorCode, number>> = {
  "bad-argument": 400,
  forbidden: 403,
  "not-found": 404,
  // nginx's code for a client that has left; no one receives it.
  aborted: 499,
  "bad-file": 500,
  "bad-config": 500,
  internal: 500,
  unsupported: 501,
  io: 503,
  changed: 503,
  overloaded: 503,
  timeout: 503,
};

/** For a protocol that has a status of its own for a picture that is too large. */
export class TooLarge extends SkyquiltError {
  constructor(message: string) {
    super("bad-argument", message);
  }
}

/** Sets the reply's status for an error, and returns what the client may be told. Each protocol words the body. */
export function refuse(reply: FastifyReply, thrown: unknown, log: Log): SkyquiltError {
  const error =
    thrown instanceof SkyquiltError
      ? thrown
      : new SkyquiltError("internal", "The server failed; its log has the cause.");
  if (error !== thrown) log("error", thrown instanceof Error && thrown.stack ? thrown.stack : messageOf(thrown));
  reply.code(STATUSES[error.code]).header("cache-control", "no-store").removeHeader("content-disposition");
  if (error instanceof RateLimited) reply.code(429).header("retry-after", error.seconds);
  if (error instanceof KeyNeeded) reply.code(401).header("www-authenticate", 'Basic realm="Skyquilt", charset="UTF-8"');
  if (error instanceof TooLarge) reply.code(413);
  if (reply.statusCode === 503) reply.header("retry-after", "1");
  return error;
}
