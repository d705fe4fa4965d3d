import type { FastifyRequest } from "fastify";

/** Where the client reached the service, with no slash at the end. It is the client's text, so it must be escaped. */
export function publicUrl(request: FastifyRequest): string {
  return `${request.protocol}://${request.host}`;
}
