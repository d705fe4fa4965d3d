import type { FastifyInstance } from "fastify";
import type { Engine } from "../engine/engine.js";
import { mayInspect } from "./status-page/guard.js";
import { statusRoutes } from "./status-page/routes.js";
import { Traffic } from "./traffic.js";

/** The routes for load balancers, monitoring and administrators. It records the routes that are added after it. */
export function operationRoutes(app: FastifyInstance, engine: Engine): void {
  const traffic = Traffic.of(engine);
  app.addHook("onResponse", ({ raw, url }, reply, done) => {
    traffic.record(
      raw,
      url.slice(app.prefix.length),
      reply.statusCode,
      Number(reply.getHeader("content-length") ?? 0),
      reply.elapsedTime,
    );
    done();
  });

  app.get("/healthz", (_request, reply) => {
    reply.header("cache-control", "no-store");
    const trouble = engine.state.hasStarted ? engine.pool.trouble() : "scanning";
    return trouble ? reply.code(503).header("retry-after", "1").send(`${trouble}\n`) : reply.send("ok\n");
  });

  app.get("/metrics", async (request, reply) => {
    const { registry, catalogRegistry } = engine.metrics;
    // These name every catalog, the hidden and the restricted too.
    const byCatalog = mayInspect(request, engine.state.settings) ? await catalogRegistry.metrics() : "";
    reply.type(registry.contentType).header("cache-control", "no-store").removeHeader("access-control-allow-origin");
    return reply.send((await registry.metrics()) + byCatalog);
  });

  statusRoutes(app, engine);
}
