import { Readable } from "node:stream";
import type { FastifyInstance, FastifyReply } from "fastify";
import type { Engine } from "../engine/engine.js";
import { onClosed } from "../protocols/shared/answer.js";
import { mayInspect } from "./status-page/guard.js";
import { statusRoutes } from "./status-page/routes.js";
import { Traffic } from "./traffic.js";

/** The routes for load balancers, monitoring and administrators. It records the routes that are added after it. */
export function operationRoutes(app: FastifyInstance, engine: Engine): void {
  const traffic = Traffic.of(engine);
  const record = ({ request: { raw, url, method }, statusCode, elapsedTime }: FastifyReply, bytes: number): void =>
    traffic.record(raw, url.slice(app.prefix.length), statusCode, method === "HEAD" ? 0 : bytes, elapsedTime);
  // A stream may have no Content-Length.
  const sentSince = new WeakMap<FastifyReply, () => number>();
  app.addHook("onSend", ({ raw: { socket } }, reply, payload, done) => {
    if (payload instanceof Readable) {
      const before = socket.bytesWritten;
      const sent = (): number => socket.bytesWritten - before || 0;
      sentSince.set(reply, sent);
      // Fastify tells only of answers that are sent to their end.
      onClosed(reply, () => sentSince.delete(reply) && record(reply, sent()));
    }
    done();
  });
  app.addHook("onResponse", (_request, reply, done) => {
    record(reply, Number(reply.getHeader("content-length") ?? sentSince.get(reply)?.() ?? 0));
    sentSince.delete(reply);
    done();
  });

  app.get("/healthz", (_request, reply) => {
    reply.header("cache-control", "no-store");
    const catalogs = [...engine.state.scanned.values()];
    const awaited = catalogs.reduce((sum, catalog) => sum + catalog.awaited, 0);
    const lack = awaited > 0 && `${awaited} files or folders could not be read, and are being tried again`;
    // Every node may lack the same file, so one that has anything to serve stays in service.
    const hasNothing = catalogs.every(({ files }) => files.items.length === 0);
    const trouble = engine.state.hasStarted ? engine.pool.trouble() || (hasNothing && lack) : "scanning";
    if (trouble) return reply.code(503).header("retry-after", "1").send(`${trouble}\n`);
    return reply.send(lack ? `degraded: ${lack}\n` : "ok\n");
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
