import type { FastifyInstance, FastifyReply } from "fastify";
import type { Engine } from "../../render/engine.js";
import { type RouteRequest, sendDocument, XML_TYPE } from "../answer.js";
import { formatOfMediaType, TILE_EXTENSIONS } from "../picture-formats.js";
import { publicUrl } from "../public-url.js";
import { refuse } from "../status.js";
import { sendTile } from "../tiles/send-tile.js";
import { Visit } from "../visit.js";
import { capabilities } from "./capabilities.js";
import { exceptionReport, OwsError } from "./exception.js";
import { wmtsJob } from "./get-tile.js";

type Handler = (request: RouteRequest, reply: FastifyReply) => Promise<FastifyReply> | FastifyReply;

export function wmtsRoutes(app: FastifyInstance, engine: Engine): void {
  const route = (path: string, handle: Handler): void => {
    app.get(path, async (request: RouteRequest, reply) => {
      try {
        return await handle(request, reply);
      } catch (error) {
        return sendDocument(reply, { type: XML_TYPE, body: exceptionReport(refuse(reply, error, engine.log)) });
      }
    });
  };
  const sendCapabilities = (request: RouteRequest, reply: FastifyReply, sections?: string): FastifyReply => {
    const { pipelines } = engine;
    const body = capabilities(publicUrl(request, pipelines.settings), new Visit(pipelines, reply), sections);
    return sendDocument(reply, { type: "application/xml", body });
  };

  route("/wmts/1.0.0/WMTSCapabilities.xml", sendCapabilities);

  route("/wmts/1.0.0/:layer/:style/:set/:matrix/:row/:file", ({ params }, reply) => {
    const [column, format] = params.file.split(/\.(?=\w*$)/);
    return sendTile(
      engine,
      reply,
      wmtsJob({ ...params, column, format }, TILE_EXTENSIONS.get(format), new Visit(engine.pipelines, reply)),
    );
  });

  route("/wmts", (request, reply) => {
    const visit = new Visit(engine.pipelines, reply);
    const { query } = visit;
    const [service, operation] = [query.text("SERVICE"), query.text("REQUEST")];
    if (service && service.toUpperCase() !== "WMTS") throw new OwsError("SERVICE", service, "WMTS");
    // A bare address is what people paste into a client.
    if (query.pairs.every(([name]) => /^(key|login)$/i.test(name)) || operation?.toLowerCase() === "getcapabilities") {
      const accepted = query.text("ACCEPTVERSIONS");
      if (accepted && !accepted.split(",").includes("1.0.0"))
        throw new OwsError("ACCEPTVERSIONS", accepted, "1.0.0", "VersionNegotiationFailed");
      return sendCapabilities(request, reply, query.text("SECTIONS"));
    }
    if (operation?.toLowerCase() !== "gettile")
      throw new OwsError("REQUEST", operation, "GetCapabilities or GetTile", "OperationNotSupported");
    const version = query.text("VERSION");
    if (version && version !== "1.0.0") throw new OwsError("VERSION", version, "1.0.0");
    const asked = {
      layer: query.text("LAYER"),
      style: query.text("STYLE"),
      set: query.text("TILEMATRIXSET"),
      matrix: query.text("TILEMATRIX"),
      row: query.text("TILEROW"),
      column: query.text("TILECOL"),
      format: query.text("FORMAT"),
    };
    return sendTile(engine, reply, wmtsJob(asked, formatOfMediaType(asked.format), visit));
  });
}
