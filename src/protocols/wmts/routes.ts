import type { FastifyInstance, FastifyReply } from "fastify";
import type { Engine } from "../../engine/engine.js";
import { type RouteRequest, sendDocument, XML_TYPE } from "../shared/answer.js";
import { badParameter, owsExceptionReport } from "../shared/ows-error.js";
import { formatOfMediaType, TILE_EXTENSIONS } from "../shared/picture-formats.js";
import type { Protocol } from "../shared/protocol.js";
import { publicUrl } from "../shared/public-url.js";
import { RequestContext } from "../shared/request-context.js";
import { sendTile } from "../shared/send-picture.js";
import { refuse } from "../shared/status.js";
import { capabilities } from "./capabilities.js";
import { wmtsJob } from "./get-tile.js";

type Handler = (request: RouteRequest, reply: FastifyReply) => Promise<FastifyReply> | FastifyReply;

export const wmts: Protocol = { name: "wmts", paths: /^\/+wmts\b/, register };

function register(app: FastifyInstance, engine: Engine): void {
  const route = (path: string, handle: Handler): void => {
    app.get(path, async (request: RouteRequest, reply) => {
      try {
        return await handle(request, reply);
      } catch (error) {
        return sendDocument(reply, { type: XML_TYPE, body: owsExceptionReport(refuse(reply, error, engine.log)) });
      }
    });
  };
  const sendCapabilities = async (
    request: RouteRequest,
    reply: FastifyReply,
    sections?: string,
  ): Promise<FastifyReply> => {
    const { state } = engine;
    const context = new RequestContext(state, reply);
    await engine.measure(context.listedLayers(), state);
    const body = capabilities(publicUrl(request, state.settings), context, sections);
    return sendDocument(reply, { type: "application/xml", body });
  };

  route("/wmts/1.0.0/WMTSCapabilities.xml", sendCapabilities);

  route("/wmts/1.0.0/:layer/:style/:set/:matrix/:row/:file", ({ params }, reply) => {
    const [column, format] = params.file.split(/\.(?=\w*$)/);
    return sendTile(
      engine,
      reply,
      wmtsJob({ ...params, column, format }, TILE_EXTENSIONS.get(format), new RequestContext(engine.state, reply)),
    );
  });

  route("/wmts", (request, reply) => {
    const context = new RequestContext(engine.state, reply);
    const { query } = context;
    const [service, operation] = [query.text("SERVICE"), query.text("REQUEST")];
    if (service && service.toUpperCase() !== "WMTS") throw badParameter("SERVICE", service, "WMTS");
    // A bare address is what people paste into a client.
    if (query.pairs.every(([name]) => /^(key|login)$/i.test(name)) || operation?.toLowerCase() === "getcapabilities") {
      const accepted = query.text("ACCEPTVERSIONS");
      if (accepted && !accepted.split(",").includes("1.0.0"))
        throw badParameter("ACCEPTVERSIONS", accepted, "1.0.0", "VersionNegotiationFailed");
      return sendCapabilities(request, reply, query.text("SECTIONS"));
    }
    if (operation?.toLowerCase() !== "gettile")
      throw badParameter("REQUEST", operation, "GetCapabilities or GetTile", "OperationNotSupported");
    const version = query.text("VERSION");
    if (version && version !== "1.0.0") throw badParameter("VERSION", version, "1.0.0");
    const asked = {
      layer: query.text("LAYER"),
      style: query.text("STYLE"),
      set: query.text("TILEMATRIXSET"),
      matrix: query.text("TILEMATRIX"),
      row: query.text("TILEROW"),
      column: query.text("TILECOL"),
      format: query.text("FORMAT"),
    };
    return sendTile(engine, reply, wmtsJob(asked, formatOfMediaType(asked.format), context));
  });
}
