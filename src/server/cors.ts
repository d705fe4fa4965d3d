import type { FastifyInstance } from "fastify";

const DAY_SECONDS = "86400";

/** Any page may read any answer. No answer depends on the origin, so caches need no `Vary`. */
export function allowReading(app: FastifyInstance): void {
  app.addHook("onRequest", (_request, reply, done) => {
    reply.header("access-control-allow-origin", "*").header("access-control-expose-headers", "ETag, Retry-After");
    done();
  });
  app.options("/*", (_request, reply) =>
    reply
      .code(204)
      .header("access-control-allow-methods", "GET, HEAD")
      .header("access-control-allow-headers", "*, Authorization")
      .header("access-control-max-age", DAY_SECONDS)
      .send(),
  );
}
