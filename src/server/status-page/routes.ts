import type { FastifyInstance, FastifyRequest } from "fastify";
import { SkyquiltError } from "../../base/errors.js";
import type { Engine } from "../../engine/engine.js";
import { type Document, JSON_TYPE, refusingInText, sendDocument } from "../../protocols/shared/answer.js";
import { Traffic } from "../traffic.js";
import { mayInspect, tokenInQuery } from "./guard.js";
import { POLICY } from "./layout.js";
import { plotsPage, statusPage } from "./pages.js";
import { statusReport } from "./report.js";

const HTML_TYPE = "text/html; charset=UTF-8";

export function statusRoutes(app: FastifyInstance, engine: Engine): void {
  const guarded = (path: string, make: (request: FastifyRequest) => Document): void => {
    app.get(
      path,
      refusingInText(engine, (request, reply) => {
        // Or any page in a browser on this machine could read it.
        reply.removeHeader("access-control-allow-origin");
        if (!mayInspect(request, engine.state.settings)) {
          throw new SkyquiltError(
            "forbidden",
            "The status page is for the server's own machine, or for those who have its token: /status?token=…",
          );
        }
        return sendDocument(
          reply.headers({
            "cache-control": "no-store",
            "content-security-policy": POLICY,
            "referrer-policy": "no-referrer",
          }),
          make(request),
        );
      }),
    );
  };
  guarded("/status", (request) => {
    const token = tokenInQuery(request);
    const up = request.url.split("?")[0].endsWith("/") ? "../" : "";
    return {
      type: HTML_TYPE,
      body: statusPage(statusReport(engine), `${up}status/plots${token ? `?${new URLSearchParams({ token })}` : ""}`),
    };
  });
  guarded("/status/plots", () => ({ type: HTML_TYPE, body: plotsPage(Traffic.of(engine).history()) }));
  guarded("/status.json", () => ({ type: JSON_TYPE, body: JSON.stringify(statusReport(engine)) }));
}
