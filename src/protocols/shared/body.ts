import type { FastifyInstance, FastifyRequest } from "fastify";
import { hasCode, SkyquiltError } from "../../base/errors.js";
import { parseGeoJson } from "../../config/geojson.js";
import { sendDocument, TEXT_TYPE } from "./answer.js";

export const LARGEST_BODY: number = 2 * 2 ** 20;

/**
 * Adds routes that get their bodies as bytes, since clients send them under any type or none. They have a scope of their
 * own, so that a host application's parsers stay as they are.
 */
export function withBodies(app: FastifyInstance, register: (scope: FastifyInstance) => void): void {
  app.register(async (scope) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser("*", { parseAs: "buffer", bodyLimit: LARGEST_BODY }, (_request, body, done) =>
      done(null, body),
    );
    scope.setErrorHandler(({ statusCode = 500 }: { statusCode?: number }, _request, reply) => {
      const cause =
        statusCode === 413 ? `is too large; expected at most ${LARGEST_BODY / 2 ** 20} MiB` : "cannot be read";
      return sendDocument(reply.code(statusCode), { type: TEXT_TYPE, body: `The body ${cause}.\n` });
    });
    register(scope);
  });
}

export function jsonIn<Result>({ body }: FastifyRequest, read: (document: unknown) => Result): Result {
  if (!(body instanceof Uint8Array) || body.length === 0)
    throw new SkyquiltError("bad-argument", "The request has no body; expected JSON.");
  // A page can have a browser save an answer only by submitting a form.
  const field = String(body.subarray(0, 8)) === "geojson=" && new URLSearchParams(String(body)).get("geojson");
  return asArgument("The body", () => read(parseGeoJson(field ? Buffer.from(field) : body)));
}

/** What is a fault in a file is the client's mistake in a request. */
export function asArgument<Result>(name: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw hasCode(error, "bad-file")
      ? new SkyquiltError("bad-argument", `${name} cannot be used: ${error.message}.`)
      : error;
  }
}
