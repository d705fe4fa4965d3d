import type { FastifyInstance, FastifyReply } from "fastify";
import { SkyquiltError } from "../../base/errors.js";
import type { Engine } from "../../engine/engine.js";
import { refusingInText, sendJson } from "../../protocols/shared/answer.js";
import { sendPage } from "../../protocols/shared/html-page.js";
import { Traffic } from "../traffic.js";
import { mayInspect } from "./guard.js";
import { plotsPage, statusPage } from "./pages.js";
import { statusReport } from "./report.js";

export function statusRoutes(app: FastifyInstance, engine: Engine): void {
  const guarded = (path: string, send: (reply: FastifyReply) => FastifyReply): void => {
    app.get(
      path,
      refusingInText(engine, (request, reply) => {
        // Or any page in a browser on this machine could read it.
        reply.removeHeader("access-control-allow-origin");
        if (mayInspect(request, engine.state.settings)) return send(reply.header("cache-control", "no-store"));
        throw new SkyquiltError(
          "forbidden",
          "The status page is for the server's own machine, or for those who have its token: /status?token=…",
        );
      }),
    );
  };
  const traffic = Traffic.of(engine);
  guarded("/status", (reply) => sendPage(reply, statusPage(statusReport(engine), traffic.history())));
  guarded("/status/plots", (reply) => sendPage(reply, plotsPage(traffic.history())));
  guarded("/status.json", (reply) => sendJson(reply, statusReport(engine)));
}
