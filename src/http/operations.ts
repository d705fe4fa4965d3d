import type { FastifyInstance } from "fastify";
import type { Engine } from "../render/engine.js";

/** The routes for load balancers and monitoring. */
export function operationRoutes(app: FastifyInstance, engine: Engine): void {
  app.get("/healthz", (_request, reply) => {
    reply.header("cache-control", "no-store");
    return engine.pipelines.isComplete
      ? reply.send("ok\n")
      : reply.code(503).header("retry-after", "1").send("scanning\n");
  });

  app.get("/metrics", async (_request, reply) => {
    const { registry } = engine.metrics;
    return reply
      .type(registry.contentType)
      .header("cache-control", "no-store")
      .send(await registry.metrics());
  });
}
