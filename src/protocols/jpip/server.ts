import { once } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import { messageOf } from "../../base/errors.js";
import { urlOf } from "../../base/urls.js";
import type { JpipSettings } from "../../config/settings/jpip.js";
import type { Engine } from "../../engine/engine.js";
import { answerAdmin } from "./admin.js";
import { COMMON_HEADERS, Exchange } from "./exchange.js";
import { Journal } from "./journal.js";
import { Listener } from "./listener.js";
import { Planner } from "./planner/planner.js";
import { Refusal, statusOf } from "./refusal.js";
import { Service } from "./service.js";

export interface JpipServer {
  /** With no slash at its end. */
  readonly url: string;
  close(): Promise<void>;
}

const PREFLIGHT = { "Access-Control-Allow-Methods": "GET, POST", "Access-Control-Allow-Headers": "*, Authorization" };

/** Serves the engine's JPEG 2000 items. */
export async function startJpip(engine: Engine, settings: JpipSettings): Promise<JpipServer> {
  const journal = new Journal(settings, engine.log);
  const planner = new Planner(journal.log);
  await planner.warmUp();
  const service = new Service(engine, settings, journal, planner);
  const record = settings.record ? (lines: string[]) => journal.recordHead(lines) : undefined;

  const onRequest = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const exchange = new Exchange(request, response, record);
    try {
      // A request that was sent before the last was answered waits here, and holds nothing.
      if (!response.socket) await once(response, "socket");
      if (request.method === "OPTIONS") return exchange.send(200, { ...COMMON_HEADERS, ...PREFLIGHT });
      if (request.method !== "GET" && request.method !== "POST") {
        response.setHeader("Allow", "GET, POST, OPTIONS");
        throw new Refusal(405, "A JPIP request is a GET or a POST.");
      }
      await (exchange.path === "/admin"
        ? answerAdmin(exchange, service.clients, settings.password)
        : service.answer(exchange));
    } catch (error) {
      if (statusOf(error) === 500 && !request.socket.destroyed)
        journal.log("error", `a JPIP request failed: ${messageOf(error)}`);
      exchange.fail(error);
    }
  };
  const listener = new Listener(settings, onRequest, (cid, socket) => {
    const channel = service.clients.find(cid);
    if (!channel?.link) return false;
    channel.session.noteConnection(socket);
    channel.link.attach(socket);
    return true;
  });
  engine.listJpipClients = () => Object.values(service.clients.records()).flat();
  const close = async (): Promise<void> => {
    engine.listJpipClients = undefined;
    service.close();
    await Promise.all([planner.close(), listener.close()]);
    await journal.close();
  };

  for (const name of [settings.rssRoot !== undefined && "rss_root", settings.rssDebug && "rss_debug"].filter(Boolean))
    engine.log("warning", `${name} has no effect: Express Server's order feeds are not served`);
  const url = urlOf(
    await listener.listen().catch(async (error) => {
      await close();
      throw error;
    }),
  );
  if (settings.log) journal.log("info", `serving JPIP at ${url}/`);
  return { url, close };
}
