import { timingSafeEqual } from "node:crypto";
import type { FastifyRequest } from "fastify";
import { hashOf } from "../../base/hash.js";
import { isLocalClient } from "../../base/local-client.js";
import type { Settings } from "../../config/settings/tables.js";

function tokenInQuery({ url }: FastifyRequest): string | undefined {
  return new URLSearchParams(url.slice(url.indexOf("?") + 1)).get("token") ?? undefined;
}

/** The status page shows paths. With a token set, everyone needs it; without one, only this machine may look. */
export function mayInspect(request: FastifyRequest, { http }: Settings): boolean {
  if (http.statusTokenHash === undefined) return isLocalClient(request.raw);
  const given = tokenInQuery(request) ?? /^Bearer +(.*)/i.exec(request.headers.authorization ?? "")?.[1] ?? "";
  return timingSafeEqual(Buffer.from(hashOf(given)), Buffer.from(http.statusTokenHash));
}
